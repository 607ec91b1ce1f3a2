//! How a shader's floats become outputs. Mirrors `word_of` in `sweep.wgsl`.

use crate::gpu::Shader;
use crate::math::modular::Modulus;
use crate::source::Output;

/// A float in [0.5, 1) has no more bits.
const MOST_BITS: u32 = 24;
const GRID: f32 = (1 << MOST_BITS) as f32;
/// Up to this many steps above the top come from a scale that was rounded up, and not from another range.
const MOST_STEPS_ABOVE_TOP: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Reals {
    /// Whether they lie in [-top, top], and not in [0, top].
    is_signed: bool,
    /// 1, or for signed floats perhaps 0.5.
    top: f32,
    levels: Levels,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Levels {
    /// So many leading bits count. A 1 counts as 0, with which it shares a rounding interval.
    Bits(u32),
    /// Likewise 23 bits, since the floats were rounded from more. Ties go to the even neighbour, so the
    /// 24th bit is biased whatever the generator.
    Rounded,
    /// They are whole numbers up to `largest`, over `denominator`.
    Fractions { denominator: u32, largest: u32 },
}

/// What can be wrong with a float, the lesser first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Oddity {
    ReachesOne,
    OutOfRange,
}

impl Reals {
    const PLAIN: Self = Self { is_signed: false, top: 1.0, levels: Levels::Bits(MOST_BITS) };

    /// From the bits of the first floats. Unless it `measures`, each counts for 24 bits.
    pub fn of(floats: &[u32], measures: bool) -> Self {
        let values = || floats.iter().map(|&bits| f32::from_bits(bits));
        let negative = values().filter(|&value| value < 0.0).count();
        let fills = |&top: &f32| {
            8 * negative > floats.len()
                && values().all(|value| value.abs() < 1.001 * top)
                && [-1.0, 1.0].iter().all(|sign| values().any(|value| sign * value > 0.9 * top))
        };
        let signed_top = [1.0, 0.5].into_iter().find(fills);
        let (is_signed, top) = (signed_top.is_some(), signed_top.unwrap_or(1.0));
        let plain = Self { is_signed, top, ..Self::PLAIN };
        if !measures {
            return plain;
        }
        let units: Vec<f64> = floats.iter().map(|&bits| plain.unit(bits).into()).collect();
        // A quarter of the floats have a 25th bit, if the number that they were rounded from had one.
        let finer = units
            .iter()
            .filter(|&&unit| (0.25..0.5).contains(&unit) && (unit * f64::from(GRID)).fract() > 0.0)
            .count();
        let used_bits = floats.iter().fold(1 << (MOST_BITS - 1), |used, &bits| used | plain.word(bits));
        let is_denominator = |&denominator: &u32| {
            let is_whole = |&unit: &f64| {
                let (scaled, error) = (
                    unit * f64::from(denominator),
                    if is_signed { 1.0 } else { unit } * f64::from(f32::EPSILON),
                );
                (scaled - scaled.round()).abs() <= error * f64::from(denominator)
            };
            units.iter().all(is_whole)
        };
        let masks = (1..=22).map(|bits| (1 << bits) - 1).find(is_denominator).map(|mask| (mask, mask));
        let decimals =
            || (1..=6).map(|digits| 10_u32.pow(digits)).find(is_denominator).map(|power| (power, power - 1));
        let levels = match masks.or_else(decimals) {
            _ if finer == 0 && used_bits & 1 == 0 && units.iter().any(|&unit| unit.fract() > 0.0) => {
                Levels::Bits(MOST_BITS - used_bits.trailing_zeros())
            }
            Some((denominator, largest)) => Levels::Fractions { denominator, largest },
            None if 20 * finer > floats.len() => Levels::Rounded,
            None => plain.levels,
        };
        Self { levels, ..plain }
    }

    pub fn output(self) -> Output {
        match self.levels {
            Levels::Bits(bits) => Output::of_bits(bits),
            Levels::Rounded => Output::of_bits(MOST_BITS - 1),
            Levels::Fractions { largest, .. } => Output::below(Modulus { largest: largest.into() }),
        }
    }

    #[inline]
    fn unit(self, bits: u32) -> f32 {
        if self.is_signed { f32::from_bits(bits) * (0.5 / self.top) + 0.5 } else { f32::from_bits(bits) }
    }

    fn dropped_bits(self) -> u32 {
        MOST_BITS.saturating_sub(self.output().range.largest.count_ones())
    }

    #[inline]
    fn word(self, bits: u32) -> u32 {
        match self.levels {
            Levels::Fractions { denominator, largest } => {
                ((self.unit(bits) * denominator as f32).round_ties_even() as u32).min(largest)
            }
            _ => ((self.unit(bits) * GRID) as u32 & (GRID as u32 - 1)) >> self.dropped_bits(),
        }
    }

    #[inline]
    fn oddity(self, bits: u32) -> Option<Oddity> {
        let (one, is_negative) = (self.top.to_bits(), bits >> 31 == 1);
        match bits & !(1 << 31) {
            size if size > one + MOST_STEPS_ABOVE_TOP => Some(Oddity::OutOfRange),
            size if is_negative => {
                (size > if self.is_signed { one } else { 0 }).then_some(Oddity::OutOfRange)
            }
            size => (size >= one).then_some(Oddity::ReachesOne),
        }
    }

    /// Turns the bits of floats into outputs. Returns the first of the worst oddities, with its index and its float.
    pub fn convert(self, words: &mut [u32]) -> Option<(Oddity, usize, f32)> {
        let is_plain =
            |bits: u32| (if self.is_signed { bits & !(1 << 31) } else { bits }) < self.top.to_bits();
        let mut worst = None;
        if !words.iter().fold(true, |all, &bits| all & is_plain(bits)) {
            let oddities = words
                .iter()
                .enumerate()
                .filter_map(|(index, &bits)| Some((self.oddity(bits)?, index, f32::from_bits(bits))));
            worst = oddities.min_by_key(|&(oddity, index, _)| (std::cmp::Reverse(oddity), index));
        }
        words.iter_mut().for_each(|word| *word = self.word(*word));
        worst
    }

    pub fn range(self) -> String {
        format!("[{}, {}]", if self.is_signed { -self.top } else { 0.0 }, self.top)
    }

    pub fn is_signed(self) -> bool {
        self.is_signed
    }

    /// What the user should know of how they are read.
    pub fn remarks(self) -> impl Iterator<Item = String> {
        let levels = match self.levels {
            Levels::Bits(MOST_BITS) => None,
            Levels::Bits(23) => Some("the floats have 23 bits, as the mantissa trick gives, and the tests read those".to_owned()),
            Levels::Bits(bits) => Some(format!("the floats have only {bits} bits, and the tests read those")),
            Levels::Rounded => Some(
                "the floats are rounded from more bits, which makes their last bit even too often, so the tests read the top 23".to_owned(),
            ),
            Levels::Fractions { denominator, .. } => {
                Some(format!("the floats are whole numbers over {denominator}, and the tests read those numbers"))
            }
        };
        self.is_signed
            .then(|| format!("the floats lie in {}, and are mapped to [0, 1]", self.range()))
            .into_iter()
            .chain(levels)
    }

    /// The constants of `word_of`. Without `reals`, a kernel leaves its words as they are.
    pub fn shader(reals: Option<Self>) -> Shader {
        let own = reals.unwrap_or(Self::PLAIN);
        let denominator =
            if let Levels::Fractions { denominator, .. } = own.levels { denominator } else { 0 };
        Shader::default()
            .constant("REALS", reals.is_some())
            .constant("SIGNED", own.is_signed)
            .constant("TOP_BITS", own.top.to_bits())
            .constant("DENOMINATOR", denominator)
            .constant("LARGEST_WORD", own.output().range.largest as u32)
            .constant("DROPPED_BITS", own.dropped_bits())
            .constant("MOST_STEPS_ABOVE_TOP", MOST_STEPS_ABOVE_TOP)
    }
}
