//! Splits input into requests as it arrives, in UTF-8 or UTF-16.

use std::io::{BufRead, Result};

/// The longest request. Of a longer one, the rest is dropped.
pub(crate) const MAX_REQUEST_BYTES: usize = 16 << 20;

pub(crate) struct Input<R> {
    source: R,
    /// The bytes of a line's end, once the start of the input has told them.
    line_end: Option<&'static [u8]>,
    lines_read: usize,
}

impl<R: BufRead> Input<R> {
    pub(crate) fn new(source: R) -> Self {
        Self { source, line_end: None, lines_read: 0 }
    }

    /// The number of the next request's first line, and its bytes. A request is one line, or
    /// several if the first breaks where an editor would break it.
    pub(crate) fn next(&mut self) -> Result<Option<(usize, Vec<u8>)>> {
        let (number, mut bytes, mut nesting) =
            (self.lines_read + 1, Vec::new(), Nesting::default());
        self.read_line(&mut bytes, &mut nesting)?;
        if matches!(nesting.last, b'{' | b'[' | b',') {
            while nesting.depth > 0 && self.goes_on(&nesting)? {
                self.read_line(&mut bytes, &mut nesting)?;
            }
        }
        Ok((!bytes.is_empty()).then_some((number, bytes)))
    }

    /// An object that was cut short ends where the next starts. An array does not, since a part of
    /// a transaction must not run alone.
    fn goes_on(&mut self, nesting: &Nesting) -> Result<bool> {
        let next = self.source.fill_buf()?.iter().find(|&&byte| byte != 0);
        Ok(next.is_some_and(|byte| nesting.is_array || !b"{[".contains(byte)))
    }

    fn read_line(&mut self, bytes: &mut Vec<u8>, nesting: &mut Nesting) -> Result<()> {
        let start = self.source.fill_buf()?;
        let end = *self.line_end.get_or_insert(match start {
            [0xFF, 0xFE, ..] | [_, 0, ..] => b"\n\0",
            [0xFE, 0xFF, ..] | [0, _, ..] => b"\0\n",
            _ => b"\n",
        });
        let mut unit = Vec::with_capacity(2);
        self.lines_read += 1;
        while let Some(&byte) = self.source.fill_buf()?.first() {
            self.source.consume(1);
            bytes.extend((bytes.len() <= MAX_REQUEST_BYTES).then_some(byte));
            unit.push(byte);
            match (end, &unit[..]) {
                _ if unit == end => break,
                _ if unit.len() < end.len() => continue,
                ([_], &[low]) | ([_, 0], &[low, 0]) | ([0, _], &[0, low]) => nesting.read(low),
                _ => {}
            }
            unit.clear();
        }
        Ok(())
    }
}

/// Where the JSON that was read so far stands.
#[derive(Default)]
struct Nesting {
    depth: usize,
    /// Whether it can be an array of requests.
    is_array: bool,
    is_in_text: bool,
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
