//! Chooses and reverses bits: `bits`, `top` and `reverse`.

use fearless_simd::Level;
use num_bigint::BigUint;

use crate::error::{Error, Result};
use crate::gpu::{Shader, wgsl};
use crate::math::limbs;
use crate::source::cursor::Cursor;
use crate::source::{Output, Scale};
use crate::spec::{Spec, number};

#[derive(Clone, Copy)]
pub(in crate::source) struct Bits {
    /// If the range is no power of two, its integers' bits are biased, so the leading bits of u stand in.
    scale: Option<Scale>,
    low: u32,
    count: u32,
    reversed: bool,
}

impl Bits {
    pub(super) fn parse(spec: &Spec, output: Output) -> Result<Option<Self>> {
        let whole = output.range.is_power_of_two();
        let width = (output.native_bits().round() as u32).min(if whole { 128 } else { 32 });
        let reversed = spec.flag("reverse")?;
        let top = spec.number("top", 1..=width.into())?;
        if top.is_some() && spec.value("bits").is_some() {
            return Err(Error::usage("top and bits each choose the bits; give one of them"));
        }
        let usual = format!("{}..{}", top.map_or(0, |top| u64::from(width) - top), width - 1);
        let (low, high) = spec.read("bits", Some(&usual), |text| {
            let (low, high) = text.split_once("..").unwrap_or((text, text));
            let high = number::within(high, 0..=u64::from(width) - 1)?;
            Ok((number::within(low, 0..=high)? as u32, high as u32))
        })?;
        Ok((reversed || top.is_some() || spec.value("bits").is_some()).then(|| Self {
            scale: (!whole).then(|| Scale::new(output, 1 << width)),
            low: low + output.extra_bits,
            count: high - low + 1,
            reversed,
        }))
    }

    /// The leading 32 bits of u.
    pub fn leading_word(output: Output) -> Self {
        match output.range.log2() as u32 {
            width @ 32.. if output.range.is_power_of_two() => Self::word_at(width - 32, false),
            _ => Self { scale: Some(Scale::new(output, 1 << 32)), ..Self::word_at(0, false) },
        }
    }

    /// The 32 bits from bit `low` up.
    pub fn word_at(low: u32, reversed: bool) -> Self {
        Self { scale: None, low, count: 32, reversed }
    }

    pub fn output(self) -> Output {
        Output::of_bits(self.count)
    }

    #[inline(always)]
    fn of_word(self, word: u128) -> u128 {
        let chosen = word >> self.low & limbs::mask(self.count);
        if self.reversed { chosen.reverse_bits() >> (128 - self.count) } else { chosen }
    }

    fn of_output(self, output: u128) -> u128 {
        self.of_word(self.scale.map_or(output, |scale| scale.digit(output).into()))
    }

    pub(super) fn wrap(self, inner: Box<dyn Cursor>) -> Box<dyn Cursor> {
        Box::new(Chosen { inner, bits: self })
    }

    /// Defines `chosen_bits(output)`.
    pub fn shader(self) -> Shader {
        Shader::of(wgsl!("source/bits"))
            .join(self.scale.map(|scale| scale.shader(1)).unwrap_or_default())
            .constant("BITS_SCALED", self.scale.is_some())
            .constant("BITS_LOW", self.low)
            .constant("BITS_COUNT", self.count)
            .constant("BITS_REVERSED", self.reversed)
    }
}

struct Chosen {
    inner: Box<dyn Cursor>,
    bits: Bits,
}

impl Cursor for Chosen {
    fn fork(&self) -> Box<dyn Cursor> {
        self.bits.wrap(self.inner.fork())
    }

    fn limbs(&self) -> usize {
        self.bits.output().limbs()
    }

    fn next(&mut self) -> u128 {
        self.bits.of_output(self.inner.next())
    }

    fn fill(&mut self, level: Level, out: &mut [u32]) {
        let Bits { scale, low, count, reversed } = self.bits;
        let (from, to) = (self.inner.limbs(), self.limbs());
        if from == 1 {
            self.inner.fill(level, out);
            scale.inspect(|scale| scale.apply(level, out));
            for word in out.iter_mut().filter(|_| reversed || count < 32) {
                let topmost = *word << (32 - low - count);
                *word = if reversed {
                    topmost.reverse_bits() & limbs::mask(count) as u32
                } else {
                    topmost >> (32 - count)
                };
            }
        } else {
            let mut outputs = vec![0; out.len() / to * from];
            self.inner.fill(level, &mut outputs);
            if (from, count, scale.is_some()) == (2, 32, false) {
                let chosen = |&[first, second]: &[u32; 2]| {
                    ((u64::from(second) << 32 | u64::from(first)) >> low) as u32
                };
                out.iter_mut().zip(outputs.as_chunks().0).for_each(|(word, output)| *word = chosen(output));
                return out.iter_mut().filter(|_| reversed).for_each(|word| *word = word.reverse_bits());
            }
            for (place, output) in out.chunks_exact_mut(to).zip(outputs.chunks_exact(from)) {
                limbs::write(self.bits.of_output(limbs::read(output)), place);
            }
        }
    }

    fn skip(&mut self, outputs: &BigUint) {
        self.inner.skip(outputs);
    }
}
