//! Lines and numbers, as spreadsheets and editors of any system and country save them.

use std::io::{self, BufRead, BufReader, Read};
use std::str::FromStr;

use super::limits::MAX_LINE_BYTES;
use crate::formats::error::{FormatError, Result};
use crate::formats::text_encoding::{from_bytes, utf16_unit};

/// The lines of a text in UTF-8, UTF-16 or a code page, ended by LF, CRLF or CR.
pub(super) struct Lines<'a> {
    source: Box<dyn BufRead + 'a>,
    line: String,
    number: u64,
    after_cr: bool,
}

impl<'a> Lines<'a> {
    pub(super) fn new(mut source: impl BufRead + 'a) -> io::Result<Self> {
        let source: Box<dyn BufRead> = match utf16_unit(source.fill_buf()?) {
            Some(unit) => Box::new(BufReader::new(Utf16 { source, unit })),
            None => Box::new(source),
        };
        Ok(Self { source, line: String::new(), number: 0, after_cr: false })
    }

    /// The line that `advance` reached, without a byte-order mark or a DOS end-of-file mark.
    pub(super) fn line(&self) -> &str {
        self.line.trim_matches(['\u{FEFF}', '\u{1A}'])
    }

    /// Counted from 1.
    pub(super) fn number(&self) -> u64 {
        self.number
    }

    /// Blames the current line.
    pub(super) fn error(&self, cause: impl Into<String>) -> FormatError {
        FormatError::Line { line: self.number, cause: cause.into() }
    }

    /// Moves to the next line that is not empty, nor a row of empty cells. False at the end.
    pub(super) fn advance(&mut self) -> Result<bool> {
        while self.read_line()? {
            let is_filler = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '|' | '"');
            if self.line().chars().any(|c| !is_filler(c)) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `advance`, past comments too. A header may look like one, and `#N/A` is a cell.
    pub(super) fn advance_in_body(&mut self) -> Result<bool> {
        while self.advance()? {
            if !self.line().starts_with("# ") {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_line(&mut self) -> Result<bool> {
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.clear();
        if self.after_cr && self.source.fill_buf()?.first() == Some(&b'\n') {
            self.source.consume(1);
        }
        self.number += 1;
        loop {
            let chunk = self.source.fill_buf()?;
            if chunk.is_empty() && bytes.is_empty() {
                return Ok(false);
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, chunk);
            let (length, ending) = (end.unwrap_or(chunk.len()), end.map(|end| chunk[end]));
            if ending == Some(0) {
                return Err(self.error("binary data, where SDIF, ATS, SPEAR text or CSV should be"));
            }
            if bytes.len() + length > MAX_LINE_BYTES {
                return Err(self.error("the line is longer than 256 MiB"));
            }
            bytes.extend_from_slice(&chunk[..length]);
            self.source.consume(length + usize::from(ending.is_some()));
            if ending.is_some() || length == 0 {
                self.after_cr = ending == Some(b'\r');
                break;
            }
        }
        self.line = from_bytes(bytes);
        Ok(true)
    }
}

/// UTF-16 as UTF-8, with U+FFFD for each half of a surrogate pair.
struct Utf16<R> {
    source: R,
    unit: fn([u8; 2]) -> u16,
}

impl<R: BufRead> Read for Utf16<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (mut written, mut bytes) = (0, [0; 2]);
        while written + 3 <= buffer.len() {
            match self.source.read_exact(&mut bytes) {
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break,
                result => result?,
            }
            let character = char::from_u32((self.unit)(bytes).into()).unwrap_or('\u{FFFD}');
            written += character.encode_utf8(&mut buffer[written..]).len();
        }
        Ok(written)
    }
}

/// Reads the numbers of one file. Either `.` or `,` is its decimal mark: where both appear, one
/// may group thousands, and a guess would be wrong by a factor of 1000.
#[derive(Default)]
pub(super) struct Numbers {
    mark: Option<u8>,
}

impl Numbers {
    /// The error is a cause without a place.
    pub(super) fn parse<T: FromStr>(&mut self, field: &str, name: &str) -> Result<T, String> {
        if self.mark == Some(b'.')
            && let Ok(number) = field.parse()
        {
            return Ok(number);
        }
        let quoted = || format!("the {name} {:?}", field.chars().take(40).collect::<String>());
        let plain = field.replace(',', ".").replace('\u{2212}', "-");
        let grouped = plain.replace(['.', ' ', '\'', '\u{A0}', '\u{202F}', '\u{2019}'], "");
        let number = match plain.parse() {
            Ok(number) => number,
            Err(_) if field.is_empty() => return Err(format!("the {name} is missing")),
            Err(_) if grouped.parse::<f64>().is_ok() => {
                return Err(format!("{} has thousands separators; save it without", quoted()));
            }
            Err(_) => return Err(format!("{} is not a number", quoted())),
        };
        if let Some(mark) = field.bytes().find(|byte| matches!(byte, b'.' | b','))
            && *self.mark.get_or_insert(mark) != mark
        {
            return Err(format!(
                "{} is ambiguous, as the file has both \".\" and \",\" in numbers; \
                 save it with one decimal mark and no thousands separators",
                quoted()
            ));
        }
        Ok(number)
    }
}
