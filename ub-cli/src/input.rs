//! Splits input into requests as it arrives, in UTF-8 or UTF-16.
//!
//! A request is usually one line. But people also paste indented JSON, so a line that ends in `{`,
//! `[` or `,` goes on until its brackets are closed. Nothing is parsed or decoded here. The reader
//! only counts brackets outside of texts, and hands on the bytes as they came.
//!
//! A line that closes its brackets is handed on without waiting for more input, so that a program
//! can send one request and wait for its answer.

use std::io::{BufRead, Result};

/// The longest request. Of a longer one, the rest is dropped.
pub(crate) const MAX_REQUEST_BYTES: usize = 16 << 20;

pub(crate) struct Input<R> {
    source: R,
    /// Known once the first bytes have arrived.
    encoding: Option<Encoding>,
    lines_read: usize,
}

impl<R: BufRead> Input<R> {
    pub(crate) fn new(source: R) -> Self {
        Self { source, encoding: None, lines_read: 0 }
    }

    /// The number of the next request's first line, and the request's bytes.
    pub(crate) fn next(&mut self) -> Result<Option<(usize, Vec<u8>)>> {
        let number = self.lines_read + 1;
        let mut bytes = Vec::new();
        let mut nesting = Nesting::default();
        self.read_line(&mut bytes, &mut nesting)?;
        if matches!(nesting.last, b'{' | b'[' | b',') {
            while nesting.depth > 0 && self.goes_on(&nesting)? {
                self.read_line(&mut bytes, &mut nesting)?;
            }
        }
        Ok((!bytes.is_empty()).then_some((number, bytes)))
    }

    /// Whether the next line belongs to the request whose brackets are still open.
    ///
    /// A line that starts with a bracket starts a new request, so that an object that was cut short
    /// does not swallow the requests after it. Inside an array it does not: the array is one
    /// transaction, and none of its requests may run alone.
    fn goes_on(&mut self, nesting: &Nesting) -> Result<bool> {
        // In UTF-16 a zero byte may come before the character.
        let next = self.source.fill_buf()?.iter().find(|&&byte| byte != 0);
        Ok(next.is_some_and(|byte| nesting.is_array || !b"{[".contains(byte)))
    }

    fn read_line(&mut self, bytes: &mut Vec<u8>, nesting: &mut Nesting) -> Result<()> {
        let start = self.source.fill_buf()?;
        let encoding = *self.encoding.get_or_insert(Encoding::of(start));
        self.lines_read += 1;
        let mut unit = Vec::with_capacity(2);
        while let Some(&byte) = self.source.fill_buf()?.first() {
            self.source.consume(1);
            // One byte more than the limit is kept, by which the caller sees that it was exceeded.
            if bytes.len() <= MAX_REQUEST_BYTES {
                bytes.push(byte);
            }
            unit.push(byte);
            if unit.len() < encoding.unit_bytes() {
                continue;
            }
            match encoding.as_byte(&unit) {
                Some(b'\n') => break,
                Some(character) => nesting.read(character),
                None => {}
            }
            unit.clear();
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16LittleEndian,
    Utf16BigEndian,
}

impl Encoding {
    /// JSON starts with an ASCII character, so UTF-16 shows by a byte-order mark or a zero byte.
    fn of(start: &[u8]) -> Self {
        match start {
            [0xFF, 0xFE, ..] | [_, 0, ..] => Self::Utf16LittleEndian,
            [0xFE, 0xFF, ..] | [0, _, ..] => Self::Utf16BigEndian,
            _ => Self::Utf8,
        }
    }

    /// The length of one code unit.
    fn unit_bytes(self) -> usize {
        match self {
            Self::Utf8 => 1,
            Self::Utf16LittleEndian | Self::Utf16BigEndian => 2,
        }
    }

    /// The value of a code unit, if it fits in a byte, as all of JSON's punctuation does.
    fn as_byte(self, unit: &[u8]) -> Option<u8> {
        match (self, unit) {
            (Self::Utf8, &[byte])
            | (Self::Utf16LittleEndian, &[byte, 0])
            | (Self::Utf16BigEndian, &[0, byte]) => Some(byte),
            _ => None,
        }
    }
}

/// Where the JSON that was read so far stands.
#[derive(Default)]
struct Nesting {
    /// The brackets that are open.
    depth: usize,
    /// Whether it can be an array of requests.
    is_array: bool,
    is_in_text: bool,
    /// Whether the last character was a backslash that escapes the next.
    is_escaped: bool,
    /// The last character that is neither blank nor inside a text.
    last: u8,
}

impl Nesting {
    fn read(&mut self, byte: u8) {
        if self.is_in_text {
            self.is_in_text = self.is_escaped || byte != b'"';
            self.is_escaped = !self.is_escaped && byte == b'\\';
        } else if !byte.is_ascii_whitespace() {
            self.last = byte;
            match byte {
                b'"' => self.is_in_text = true,
                b'{' | b'[' => {
                    // An array directly inside the outermost one is no request, so that one is
                    // not a batch.
                    if byte == b'[' && self.depth <= 1 {
                        self.is_array = self.depth == 0;
                    }
                    self.depth += 1;
                }
                b'}' | b']' => self.depth = self.depth.saturating_sub(1),
                _ => {}
            }
        }
    }
}
