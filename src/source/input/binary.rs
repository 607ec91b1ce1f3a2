//! Words of a fixed size: integers and reals, in either byte order.

use super::declared::Declared;
use super::integers::{self, Container};
use super::precision::Precision;
use super::reals;
use super::scheme::{Scheme, Value};
use super::{Bytes, Decoder, Stop, broken_promise, read_fully};
use crate::error::Result;
use crate::math::limbs;
use crate::source::Storage;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Unsigned,
    Signed,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word {
    pub kind: Kind,
    pub bytes: usize,
    pub big_endian: bool,
}

impl Word {
    pub const RAW32: Self = Self { kind: Kind::Unsigned, bytes: 4, big_endian: false };

    #[inline(always)]
    fn pattern(self, bytes: &[u8]) -> u64 {
        let mut padded = [0; 8];
        padded[..bytes.len()].copy_from_slice(bytes);
        if self.big_endian {
            u64::from_be_bytes(padded) >> (64 - 8 * bytes.len())
        } else {
            u64::from_le_bytes(padded)
        }
    }

    #[inline(always)]
    pub fn real(self, bytes: &[u8]) -> f64 {
        let pattern = self.pattern(bytes);
        match bytes.len() {
            2 => half::f16::from_bits(pattern as u16).into(),
            4 => f32::from_bits(pattern as u32).into(),
            _ => f64::from_bits(pattern),
        }
    }

    #[inline(always)]
    pub fn integer(self, bytes: &[u8]) -> i128 {
        let (pattern, spare) = (self.pattern(bytes), 64 - 8 * bytes.len());
        if self.kind == Kind::Signed { ((pattern << spare) as i64 >> spare).into() } else { pattern.into() }
    }

    #[inline(always)]
    fn value(self, bytes: &[u8]) -> Value {
        if self.kind == Kind::Real {
            Value::Real(self.real(bytes))
        } else {
            Value::Integer(self.integer(bytes))
        }
    }

    /// The format that reads it in the other byte order.
    pub fn swapped(self) -> Option<&'static str> {
        let names =
            if self.big_endian { ["raw16", "raw32", "raw64"] } else { ["raw16be", "raw32be", "raw64be"] };
        names.get((self.bytes.ilog2() as usize).checked_sub(1)?).copied()
    }
}

impl std::fmt::Display for Word {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let kind = match self.kind {
            Kind::Unsigned => "raw",
            Kind::Signed => "int",
            Kind::Real => "f",
        };
        write!(f, "{kind}{}{}", 8 * self.bytes, if self.big_endian && self.bytes > 1 { "be" } else { "" })
    }
}

/// Words with their meaning.
#[derive(Clone, Copy)]
pub(super) struct Words {
    pub word: Word,
    pub scheme: Scheme,
}

impl Words {
    /// For an input whose words start with `head`. `swapped` is the format to suggest for the other byte order.
    pub fn new(
        mut word: Word,
        swapped: Option<&'static str>,
        head: &[u8],
        declared: &Declared,
        remarks: &mut Vec<String>,
    ) -> Result<Self> {
        let words = head.chunks_exact(word.bytes);
        if word.kind == Kind::Real || declared.law.is_some() {
            let head: Vec<f64> = words.map(|bytes| word.value(bytes).real()).collect();
            let precision = match (word.kind, word.bytes) {
                (Kind::Real, 2) => Precision::HALF,
                (Kind::Real, 4) => Precision::SINGLE,
                _ => Precision::DOUBLE,
            };
            return Ok(Self { word, scheme: reals::scheme(&head, precision, declared, remarks)? });
        }
        // A signed type is often just a default, and says nothing of the range.
        let container =
            (word.kind == Kind::Unsigned).then_some(Container { width: 8 * word.bytes as u32, swapped });
        if declared.integers()?.is_some_and(|(least, _)| least < 0) {
            word.kind = Kind::Signed;
        }
        let head: Vec<i128> = words.map(|bytes| word.integer(bytes)).collect();
        Ok(Self {
            word,
            scheme: integers::scheme(&head, container, declared, &|value| value.to_string(), remarks)?,
        })
    }

    /// For words that follow a header of so many bytes.
    pub fn storage(&self, header: usize) -> Storage {
        let Word { kind, bytes, big_endian } = self.word;
        let bits = 8 * bytes as u32;
        let is_verbatim =
            kind != Kind::Real && [Scheme::of_bits(bits), Scheme::Signed { bits }].contains(&self.scheme);
        Storage {
            first_byte: is_verbatim.then_some(header as u64),
            high_first: is_verbatim && big_endian,
            ..Storage::default()
        }
    }

    pub fn limbs(&self) -> usize {
        self.scheme.output().limbs()
    }

    /// Fills `out` with the outputs from number `first` on. `read` fills a buffer with their bytes,
    /// and says how many there were. Returns that too.
    pub fn decode(
        &self,
        first: u64,
        out: &mut [u32],
        spare: &mut Vec<u8>,
        read: impl FnOnce(&mut [u8]) -> Result<usize>,
    ) -> Result<usize, Stop> {
        let Word { kind, bytes: size, big_endian } = self.word;
        let failed = |error| Stop { limbs: 0, cause: Err(error) };
        let is_native = kind == Kind::Unsigned && size >= 4 && !big_endian && cfg!(target_endian = "little");
        if is_native && self.scheme == Scheme::of_bits(8 * size as u32) {
            return read(bytemuck::cast_slice_mut(out)).map_err(failed);
        }
        spare.resize(out.len() / self.limbs() * size, 0);
        let count = read(spare).map_err(failed)?;
        let bytes = &spare[..count];
        let all_valid = match (size, self.limbs()) {
            _ if matches!(self.scheme, Scheme::Variates(_)) => self.convert_variates(first, bytes, out),
            (1, 1) => self.convert::<1, 1>(bytes, out),
            (1, _) => self.convert::<1, 2>(bytes, out),
            (2, 1) => self.convert::<2, 1>(bytes, out),
            (2, _) => self.convert::<2, 2>(bytes, out),
            (4, 1) => self.convert::<4, 1>(bytes, out),
            (4, _) => self.convert::<4, 2>(bytes, out),
            (_, 1) => self.convert::<8, 1>(bytes, out),
            _ => self.convert::<8, 2>(bytes, out),
        };
        let mut values = bytes.chunks_exact(size).map(|bytes| self.word.value(bytes)).enumerate();
        match (!all_valid).then(|| values.find(|&(_, value)| self.scheme.apply(value, 0).is_none())).flatten()
        {
            None => Ok(count),
            Some((index, value)) => {
                let error = self
                    .scheme
                    .refusal(value, &value.to_string())
                    .about(format_args!("value {}", first + index as u64 + 1));
                Err(Stop { limbs: index * self.limbs(), cause: Err(error) })
            }
        }
    }

    /// Returns whether all were valid. Only these outputs depend on their position.
    fn convert_variates(&self, first: u64, bytes: &[u8], out: &mut [u32]) -> bool {
        let words = (first..).zip(bytes.chunks_exact(self.word.bytes));
        words.zip(out.chunks_exact_mut(self.limbs())).all(|((position, word), place)| {
            let output = self.scheme.apply(self.word.value(word), position);
            output.map(|output| limbs::write(output.into(), place)).is_some()
        })
    }

    /// Returns whether all were valid. Each arm compiles to a loop of its own, with no way out, which vectorises.
    fn convert<const BYTES: usize, const LIMBS: usize>(&self, bytes: &[u8], out: &mut [u32]) -> bool {
        #[inline(always)]
        fn each<const BYTES: usize, const LIMBS: usize>(
            bytes: &[u8],
            out: &mut [u32],
            output: impl Fn(&[u8; BYTES]) -> Option<u64>,
        ) -> bool {
            let mut all_valid = true;
            for (place, word) in out.as_chunks_mut::<LIMBS>().0.iter_mut().zip(bytes.as_chunks().0) {
                let output = output(word);
                all_valid &= output.is_some();
                *place = std::array::from_fn(|limb| (output.unwrap_or(0) >> (32 * limb)) as u32);
            }
            all_valid
        }
        let word = self.word;
        let (little, big) = (Word { big_endian: false, ..word }, Word { big_endian: true, ..word });
        let is_whole_word = word.kind == Kind::Unsigned && self.scheme == Scheme::of_bits(8 * BYTES as u32);
        match self.scheme {
            _ if is_whole_word && word.big_endian => {
                each::<BYTES, LIMBS>(bytes, out, |bytes| Some(big.pattern(bytes)))
            }
            _ if is_whole_word => each::<BYTES, LIMBS>(bytes, out, |bytes| Some(little.pattern(bytes))),
            Scheme::Integers { least: least @ 0.., largest } if word.kind == Kind::Unsigned => {
                let output =
                    |pattern: u64| pattern.checked_sub(least as u64).filter(|&output| output <= largest);
                match word.big_endian {
                    true => each::<BYTES, LIMBS>(bytes, out, |bytes| output(big.pattern(bytes))),
                    false => each::<BYTES, LIMBS>(bytes, out, |bytes| output(little.pattern(bytes))),
                }
            }
            Scheme::Leading { width, largest } if word.kind == Kind::Unsigned && width <= 32 => {
                each::<BYTES, LIMBS>(bytes, out, |bytes| {
                    Some((word.pattern(bytes) * (largest + 1) + largest) >> width)
                })
            }
            Scheme::Reals(grid) => each::<BYTES, LIMBS>(bytes, out, |bytes| grid.output(word.real(bytes))),
            scheme => each::<BYTES, LIMBS>(bytes, out, |bytes| scheme.apply(word.value(bytes), 0)),
        }
    }

    /// The remark on an input that ends after so many bytes of words.
    pub fn remark_on_end(&self, bytes: u64, promised: Option<u64>) -> Option<String> {
        let size = self.word.bytes as u64;
        broken_promise(promised, bytes / size).or_else(|| {
            (!bytes.is_multiple_of(size)).then(|| {
                format!(
                    "it ends in a partial word, {} of {size} bytes, which is left out; check --format",
                    bytes % size
                )
            })
        })
    }
}

pub(super) struct WordDecoder {
    bytes: Bytes,
    words: Words,
    promised: Option<u64>,
    bytes_read: u64,
    spare: Vec<u8>,
}

impl WordDecoder {
    pub fn new(bytes: Bytes, words: Words, promised: Option<u64>) -> Self {
        Self { bytes, words, promised, bytes_read: 0, spare: Vec::new() }
    }
}

impl Decoder for WordDecoder {
    fn decode(&mut self, out: &mut [u32]) -> Result<(), Stop> {
        let (size, width) = (self.words.word.bytes, self.words.limbs());
        let first = self.bytes_read / size as u64;
        let count =
            self.words.decode(first, out, &mut self.spare, |buffer| read_fully(&mut self.bytes, buffer))?;
        self.bytes_read += count as u64;
        match count / size * width {
            limbs if limbs == out.len() => Ok(()),
            limbs => Err(Stop { limbs, cause: Ok(self.words.remark_on_end(self.bytes_read, self.promised)) }),
        }
    }
}
