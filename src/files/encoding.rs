//! From the bytes of a file to text.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::container::SAVE_AS_CSV;
use super::error::quoted;
use super::{FileError, Text, peek};

/// Drops a byte-order mark, and converts UTF-16 or the encoding with this `name` to UTF-8. Other
/// text passes as it is.
pub(super) fn decode(file: Text, name: Option<&str>) -> Result<Text, FileError> {
    let named = name.map(encoding_named).transpose()?;
    let (start, mut file) = peek(file, 64)?;
    // Digits and separators leave every other byte of UTF-16 zero.
    let zeros = |offset| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let encoding = match start[..] {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(FileError::at(1, format_args!("this is UTF-32; {SAVE_AS_CSV}")));
        }
        [0xFF, 0xFE, ..] => UTF_16LE,
        [0xFE, 0xFF, ..] => UTF_16BE,
        [0xEF, 0xBB, 0xBF, ..] => {
            file.read_exact(&mut [0; 3]).map_err(|error| FileError::unreadable(1, &error))?;
            return Ok(file);
        }
        _ if let Some(named) = named => named,
        _ if zeros(1) > start.len() / 4 && zeros(0) < start.len() / 8 + 1 => UTF_16LE,
        _ if zeros(0) > start.len() / 4 && zeros(1) < start.len() / 8 + 1 => UTF_16BE,
        _ => return Ok(file),
    };
    Ok(Box::new(
        DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(file),
    ))
}

fn encoding_named(name: &str) -> Result<&'static Encoding, FileError> {
    // Windows calls Shift JIS by a name that the web's list lacks.
    let other_spelling = name.to_lowercase().replace([' ', '_'], "-").replace("cp932", "ms932");
    let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    find(name).or_else(|| find(&other_spelling)).ok_or_else(|| {
        let cure = "give a name such as utf-8, shift_jis, gbk or windows-1251";
        FileError::at(1, format_args!("no encoding is named {}; {cure}", quoted(name)))
    })
}

/// UTF-8 if it is valid as that, or else Windows' Western code page.
pub(super) fn to_str(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// With full-width digits, letters and marks in their plain forms.
pub(super) fn narrowed(text: &str) -> Cow<'_, str> {
    let narrow = |character| match character {
        '！'..='～' => char::from((u32::from(character) - 0xFEE0) as u8),
        '￥' => '¥',
        _ => character,
    };
    if text.is_ascii() { text.into() } else { text.chars().map(narrow).collect() }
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
