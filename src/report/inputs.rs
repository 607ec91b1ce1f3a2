//! What a report says of an input besides its tests, as labelled lines.

use super::figures::significant;
use crate::run::{PlainFigures, Report};

/// The text report and the page both show these.
pub(super) fn lines(report: &Report) -> Vec<(&'static str, String)> {
    let mut lines = report.figures.as_ref().map(figures).unwrap_or_default();
    lines.extend(report.other_reading.as_ref().map(|other| ("try", other.command.clone())));
    lines
}

fn figures(figures: &PlainFigures) -> Vec<(&'static str, String)> {
    let PlainFigures { values, count, mean, entropy, commonest, min_entropy, .. } = *figures;
    let (unit, name) = match (values, commonest) {
        (256, 0..=255) => ("byte", format!("0x{commonest:02X}")),
        _ => ("value", commonest.to_string()),
    };
    let ones =
        figures.ones.map(|ones| format!("{:.4}% of the bits are ones; ", 100.0 * ones)).unwrap_or_default();
    let correlation = figures.serial_correlation.map_or("none".to_owned(), |value| format!("{value:.6}"));
    let (most, share) = (significant(libm::log2(values as f64), 7), 100.0 * figures.commonest_share);
    let most = most.trim_end_matches('0').trim_end_matches('.');
    vec![
        ("figures", format!("of the first {count} {unit}s; they are no SP 800-90B assessment")),
        ("bias", format!("{ones}the mean is {mean:.4}; the serial correlation is {correlation}")),
        (
            "entropy",
            format!(
                "{entropy:.6} of {most} bits a {unit}; the commonest is {name}, at {share:.4}%, which gives a \
                 min-entropy of {min_entropy:.4} bits"
            ),
        ),
    ]
}

/// The opening of the verdict's reason, if another reading explains the failure.
pub(super) fn doubt(report: &Report) -> String {
    let doubt = report.other_reading.as_ref().map(|other| {
        format!(
            "the input may be misread, since its first {} outputs pass with {}. As it was read: ",
            other.samples, other.flags
        )
    });
    doubt.unwrap_or_default()
}
