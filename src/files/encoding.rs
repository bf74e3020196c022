//! From the bytes of a file to text.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{FileError, Text, peek};

const SAVE_AS_CSV: &str = "save it as CSV in UTF-8";

/// Drops a byte-order mark and converts UTF-16. Other text passes as it is.
pub(super) fn decode(file: Text) -> Result<Text, FileError> {
    let (start, mut file) = peek(file, 64)?;
    let refuse =
        |what: &str, fix: &str| Err(FileError::at(1, format_args!("this is {what}; {fix}")));
    // Digits and separators leave every other byte of UTF-16 zero.
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let wide = match start[..] {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            return refuse("a workbook, not text", SAVE_AS_CSV);
        }
        [0x1F, 0x8B, ..] | [0x28, 0xB5, 0x2F, 0xFD, ..] => {
            return refuse("a compressed file", "decompress it first");
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => return refuse("UTF-32", SAVE_AS_CSV),
        [0xFF, 0xFE, ..] => UTF_16LE,
        [0xFE, 0xFF, ..] => UTF_16BE,
        [0xEF, 0xBB, 0xBF, ..] => {
            file.read_exact(&mut [0; 3]).map_err(|error| FileError::unreadable(1, &error))?;
            return Ok(file);
        }
        _ if zeros(1) > start.len() / 4 && zeros(0) < start.len() / 8 + 1 => UTF_16LE,
        _ if zeros(0) > start.len() / 4 && zeros(1) < start.len() / 8 + 1 => UTF_16BE,
        _ => return Ok(file),
    };
    Ok(Box::new(DecodeReaderBytesBuilder::new().encoding(Some(wide)).strip_bom(true).build(file)))
}

/// UTF-8 if it is valid as that, or else a Windows code page. Which page does not matter: the
/// only other character that a value may hold, the non-breaking space, is the same in all.
pub(super) fn to_str(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// Spaces of every kind, the invisible ones included, and the end mark of DOS.
pub(super) fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{200B}' | '\u{FEFF}' | '\u{1A}')
}

/// Counts lines that end in LF, CR or both.
pub(super) struct LineCounter {
    pub line: u64,
    after_carriage_return: bool,
}

impl LineCounter {
    pub const START: Self = Self { line: 1, after_carriage_return: false };

    #[inline]
    pub fn pass(&mut self, byte: u8) {
        self.line += u64::from((byte == b'\r') | ((byte == b'\n') & !self.after_carriage_return));
        self.after_carriage_return = byte == b'\r';
    }
}
