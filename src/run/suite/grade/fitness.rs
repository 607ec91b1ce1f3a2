//! The sentence on what a generator is fit for.

use super::record::{Cause, Width};
use crate::spec::number::compact;

/// About the pixels of a frame, and those of a small texture.
const FRAME: u64 = 1 << 20;
const TEXTURE: u64 = 1 << 14;

/// `widths` has the fewest bits first.
pub(super) fn sentence(widths: &[Width]) -> String {
    let (narrowest, all) = (&widths[0], &widths[widths.len() - 1]);
    let holds = |width: &Width| compact(width.endurance.holds_for);
    let lasting = widths.iter().rfind(|width| width.endurance.holds_for >= FRAME);
    let fit = match (lasting, &all.endurance.flaw, &narrowest.endurance.flaw) {
        (Some(_), None, _) => {
            format!(
                "Fit for noise, sampling and simulation: no flaw shows in any bit of {} samples",
                holds(all)
            )
        }
        (None, _, None) if narrowest.endurance.holds_for == 0 => {
            format!("Too little was tested to say: no test ran on its top {} bits", narrowest.bits)
        }
        (None, _, None) => format!(
            "Too few samples to say: its top {} bits show no flaw in {}",
            narrowest.bits,
            holds(narrowest)
        ),
        (Some(width), ..) if width.bits == all.bits => {
            format!("Fit for noise and for sampling, up to {} samples that must be independent", holds(all))
        }
        // Its low bits are then no worse than the others.
        (Some(width), ..) if width.bits >= 16 && all.cause == Some(Cause::Bijection) => format!(
            "Fit for noise and for sampling: its top {} bits hold for {} samples, and all its bits for {}",
            width.bits,
            holds(width),
            holds(all)
        ),
        (Some(width), ..) if width.bits >= 16 => format!(
            "Fit for noise and for sampling through its top {} bits, up to {} samples; take them by a shift or a float, never by % or &",
            width.bits,
            holds(width)
        ),
        (Some(width), ..) => format!(
            "Fit for visible noise and dithering through its top {} bits, up to {} samples, and not for sampling",
            width.bits,
            holds(width)
        ),
        (None, ..) if narrowest.endurance.holds_for >= TEXTURE => format!(
            "Fit only for small textures and jitter: even its top {} bits hold for just {} samples",
            narrowest.bits,
            holds(narrowest)
        ),
        (None, _, Some(flaw)) => format!(
            "Fit only where a pattern does no harm: even its top {} bits fail within {} samples",
            narrowest.bits,
            compact(flaw.samples)
        ),
    };
    match all.cause {
        Some(Cause::Bijection) => format!(
            "{fit}. Its first failure only shows that it is a bijection: it never repeats a value, as random words would"
        ),
        Some(Cause::SmallState) => format!(
            "{fit}. Its first failure only shows a 32-bit state: at that size the streams of any such generator run into each other"
        ),
        None => fit,
    }
}
