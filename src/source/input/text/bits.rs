//! The characters 0 and 1, as the NIST Statistical Test Suite reads them: blanks mean nothing, and
//! lines may have any length. Each output is made of consecutive bits, the most significant first.

use std::io::{BufRead, BufReader};

use super::super::{Bytes, Decoder, Stop, unreadable};
use super::lines::{LONGEST_LINE, excerpt, is_idle};
use crate::error::{Error, Result};
use crate::math::limbs;

/// So many digits of another radix are never all 0 or 1.
const FEWEST_TO_DETECT: usize = 64;

pub(super) fn is_bits(head: &[u8]) -> bool {
    let lines = head.split(|byte| b"\n\r".contains(byte)).filter(|line| !is_idle(line));
    let digits: Vec<u8> = lines.flatten().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    // A stray character is then named with its line.
    let strays = digits.iter().filter(|digit| !b"01".contains(digit)).count();
    !digits.starts_with(b"type:") && digits.len() >= FEWEST_TO_DETECT && 100 * strays < digits.len()
}

pub(super) struct BitDecoder {
    text: BufReader<Bytes>,
    width: u32,
    /// The bits of the output under way, and their number.
    word: u64,
    held: u32,
    line: u64,
    previous: u8,
    in_comment: bool,
    /// The bytes since the latest bit.
    idle: usize,
}

impl BitDecoder {
    pub fn new(text: Bytes, width: u32) -> Self {
        let text = BufReader::with_capacity(1 << 16, text);
        Self { text, width, word: 0, held: 0, line: 1, previous: 0, in_comment: false, idle: 0 }
    }
}

impl Decoder for BitDecoder {
    fn decode(&mut self, out: &mut [u32]) -> Result<(), Stop> {
        let (size, mut filled) = (self.width.div_ceil(32) as usize, 0);
        while filled < out.len() {
            let text = match self.text.fill_buf() {
                Ok([]) => {
                    let remark = (self.held > 0).then(|| {
                        format!(
                            "it ends in a partial word, {} of {} bits, which is left out",
                            self.held, self.width
                        )
                    });
                    return Err(Stop { limbs: filled, cause: Ok(remark) });
                }
                Ok(text) => text,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(Stop { limbs: filled, cause: Err(unreadable(error)) }),
            };
            let mut used = 0;
            while used < text.len() && filled < out.len() {
                let byte = text[used];
                self.idle = if matches!(byte, b'0' | b'1') && !self.in_comment { 0 } else { self.idle + 1 };
                let refuse = |line: u64, cause: &str| {
                    let error = Error::usage(format!("line {line}: {cause}; remove it, or correct --format"));
                    Err(Stop { limbs: filled, cause: Err(error) })
                };
                match byte {
                    _ if self.idle > LONGEST_LINE => {
                        return refuse(self.line, "text with no bit is past the limit of 1 MiB");
                    }
                    b'\n' | b'\r' => {
                        self.line += u64::from((self.previous, byte) != (b'\r', b'\n'));
                        self.in_comment = false;
                    }
                    _ if self.in_comment => {}
                    b'0' | b'1' => {
                        (self.word, self.held) = (self.word << 1 | u64::from(byte & 1), self.held + 1)
                    }
                    b'#' | b'%' => self.in_comment = true,
                    b' ' | b'\t' | b',' | 0x1a => {}
                    _ => return refuse(self.line, &format!("{} is no bit", excerpt(&[byte]))),
                }
                if self.held == self.width {
                    limbs::write(self.word.into(), &mut out[filled..][..size]);
                    (self.word, self.held, filled) = (0, 0, filled + size);
                }
                (self.previous, used) = (byte, used + 1);
            }
            self.text.consume(used);
        }
        Ok(())
    }
}
