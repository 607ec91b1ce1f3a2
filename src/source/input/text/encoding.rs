//! Whatever encoding text was saved in, as UTF-8. Numerals are ASCII in every 8-bit encoding.

use std::io::{self, Read};

use super::super::Bytes;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The length of the byte-order mark, and for UTF-16, whether it is big-endian.
fn detect(head: &[u8]) -> (usize, Option<bool>) {
    let mostly_zero = |first: usize| {
        let zeros = head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
        zeros > 0 && 10 * zeros >= 9 * (head.len() / 2)
    };
    match head {
        [0xff, 0xfe, ..] => (2, Some(false)),
        [0xfe, 0xff, ..] => (2, Some(true)),
        _ if head.starts_with(UTF8_MARK) => (UTF8_MARK.len(), None),
        _ => (0, (mostly_zero(0) != mostly_zero(1)).then(|| mostly_zero(0))),
    }
}

/// The text that starts with `head` and goes on with `rest`.
pub(super) fn decoded(mut head: Vec<u8>, rest: Bytes) -> Bytes {
    let (mark, utf16) = detect(&head);
    let bytes = Box::new(io::Cursor::new(head.split_off(mark)).chain(rest));
    match utf16 {
        Some(big_endian) => Box::new(Utf16 { bytes, big_endian, odd: None, text: io::Cursor::default() }),
        None => bytes,
    }
}

fn decoded_head(head: &[u8]) -> Vec<u8> {
    let mut text = Vec::new();
    decoded(head.to_vec(), Box::new(io::empty())).read_to_end(&mut text).expect("memory can be read");
    text
}

fn is_control(byte: u8) -> bool {
    byte < b' ' && !b"\t\n\r\x0c\x1a".contains(&byte)
}

/// The text of `head`, if it surely is text.
pub(in super::super) fn sample(head: &[u8]) -> Option<Vec<u8>> {
    let text = decoded_head(head);
    let (controls, ascii) =
        (text.iter().filter(|&&byte| is_control(byte)), text.iter().filter(|byte| byte.is_ascii()));
    // A stray byte in much text is better named with its line than taken for a sign of binary words.
    (1000 * controls.count() <= text.len() && 4 * ascii.count() >= 3 * text.len()).then_some(text)
}

/// Whether `head` surely is no text.
pub(in super::super) fn is_binary(head: &[u8]) -> bool {
    let text = decoded_head(head);
    20 * text.iter().filter(|&&byte| is_control(byte)).count() > text.len().max(64)
}

struct Utf16 {
    bytes: Bytes,
    big_endian: bool,
    /// The first half of a unit.
    odd: Option<u8>,
    text: io::Cursor<Vec<u8>>,
}

impl Read for Utf16 {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.text.position() == self.text.get_ref().len() as u64 {
            let mut bytes = [0; 1 << 13];
            let count = self.bytes.read(&mut bytes)?;
            let mut text = String::new();
            for &byte in &bytes[..count] {
                match self.odd.take() {
                    None => self.odd = Some(byte),
                    Some(first) => {
                        let unit =
                            u16::from_le_bytes(if self.big_endian { [byte, first] } else { [first, byte] });
                        text.push(char::from_u32(unit.into()).unwrap_or(char::REPLACEMENT_CHARACTER));
                    }
                }
            }
            match (count, self.odd) {
                (0, None) => return Ok(0),
                (0, Some(_)) => (self.odd, text) = (None, char::REPLACEMENT_CHARACTER.into()),
                _ => {}
            }
            self.text = io::Cursor::new(text.into_bytes());
        }
        self.text.read(out)
    }
}
