//! The letters, numbers and names of a file, in either of its encodings.

use qfrac_model::InputError;

pub type Read<T> = Result<T, InputError>;

/// A message quotes at most this many bytes of the file.
const QUOTED: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

pub struct Scanner<'a> {
    bytes: &'a [u8],
    at: usize,
    pub encoding: Encoding,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, encoding: Encoding::Text }
    }

    pub fn remaining(&self) -> usize {
        self.bytes.len() - self.at
    }

    pub fn error(&self, cause: impl Into<String>) -> InputError {
        let place = match self.encoding {
            Encoding::Text => format!("line {}", 1 + self.bytes[..self.at].iter().filter(|&&b| b == b'\n').count()),
            _ => format!("byte {}", self.at),
        };
        InputError::new(place, cause)
    }

    /// The character that begins the next record, or `None` at the end of the file.
    pub fn letter(&mut self) -> Option<u8> {
        while self.encoding == Encoding::Text && self.remaining() > 0 && self.at_line_end() {
            self.skip_line();
        }
        self.take(1).ok().map(|letter| letter[0])
    }

    /// Whether only blanks and a comment are left on this line of text.
    pub fn at_line_end(&mut self) -> bool {
        self.take_while(|b| b == b' ' || b == b'\t');
        matches!(self.bytes.get(self.at), None | Some(b'\n' | b'\r' | b'#'))
    }

    pub fn skip_line(&mut self) {
        self.take_while(|b| b != b'\n' && b != b'\r');
        let ending = if self.bytes[self.at..].starts_with(b"\r\n") { 2 } else { 1 };
        self.at += ending.min(self.remaining());
    }

    /// Ends a record. In text, only a comment may be left on its line.
    pub fn end(&mut self) -> Read<()> {
        if self.encoding == Encoding::Text {
            if !self.at_line_end() {
                let word = self.word();
                return Err(self.unexpected(word, "the end of the line"));
            }
            self.skip_line();
        }
        Ok(())
    }

    pub fn integer(&mut self) -> Read<i32> {
        if self.encoding == Encoding::Text {
            self.parse("a whole number")
        } else {
            self.fixed().map(i32::from_le_bytes)
        }
    }

    pub fn short_integer(&mut self) -> Read<i32> {
        if self.encoding == Encoding::Text { self.integer() } else { Ok(i16::from_le_bytes(self.fixed()?).into()) }
    }

    pub fn count(&mut self) -> Read<usize> {
        let count = self.integer()?;
        usize::try_from(count).map_err(|_| self.error(format!("a count or an index is negative: {count}")))
    }

    /// The position of one of `limit` things of some kind.
    pub fn index(&mut self, limit: usize, kind: &str) -> Read<usize> {
        let index = self.count()?;
        if index >= limit {
            return Err(self.error(format!("there is no {kind} {index}: the header counts {limit}, numbered from 0")));
        }
        Ok(index)
    }

    /// A number that may be infinite.
    pub fn bound(&mut self) -> Read<f64> {
        let value = match self.encoding {
            Encoding::Text => self.parse("a number")?,
            _ => f64::from_le_bytes(self.fixed()?),
        };
        if value.is_nan() { Err(self.error("a number is NaN")) } else { Ok(value) }
    }

    pub fn number(&mut self) -> Read<f64> {
        let value = self.bound()?;
        if value.is_finite() { Ok(value) } else { Err(self.error("a number is infinite")) }
    }

    /// The name of a suffix or a function.
    pub fn name(&mut self) -> Read<String> {
        if self.encoding == Encoding::Text { Ok(String::from_utf8_lossy(self.word()).into()) } else { self.string() }
    }

    /// A length and that many bytes, with a colon between them in text.
    pub fn string(&mut self) -> Read<String> {
        let length = self.count()?;
        if self.encoding == Encoding::Text && self.take(1)? != b":" {
            return Err(self.error("expected a colon after a string's length"));
        }
        Ok(String::from_utf8_lossy(self.take(length)?).into())
    }

    pub fn cut_short(&self) -> InputError {
        self.error("the file ends too early")
    }

    fn parse<T: std::str::FromStr>(&mut self, expected: &str) -> Read<T> {
        let word = self.word();
        str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| self.unexpected(word, expected))
    }

    fn unexpected(&self, word: &[u8], expected: &str) -> InputError {
        match word {
            [] if self.remaining() == 0 => self.cut_short(),
            [] => self.error(format!("expected {expected}, but the line has no more")),
            _ => {
                let found = String::from_utf8_lossy(&word[..word.len().min(QUOTED)]);
                self.error(format!("expected {expected}, but found {found:?}"))
            }
        }
    }

    fn word(&mut self) -> &'a [u8] {
        self.at_line_end();
        self.take_while(|b| !b" \t\r\n#:".contains(&b))
    }

    /// The bytes of a binary number, least significant first.
    fn fixed<const N: usize>(&mut self) -> Read<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        if self.encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn take(&mut self, length: usize) -> Read<&'a [u8]> {
        if length > self.remaining() {
            return Err(self.cut_short());
        }
        self.at += length;
        Ok(&self.bytes[self.at - length..self.at])
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let start = self.at;
        self.at += self.bytes[start..].iter().take_while(|&&b| wanted(b)).count();
        &self.bytes[start..self.at]
    }
}
