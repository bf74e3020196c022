//! From the bytes of a file to text.

use std::borrow::Cow;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::error::quoted;
use super::{FileError, Text};

pub(super) const NAME_THE_ENCODING: &str =
    "give the file's encoding with --encoding, such as windows-1252, shift_jis or utf-16le";

/// Converts what has a byte-order mark, or else the encoding with this `name`, to UTF-8. Other text
/// passes unchecked, so that bytes in ignored columns do not matter.
pub(super) fn decode(file: Text, name: Option<&str>) -> Result<Text, FileError> {
    let named = name.map(encoding_named).transpose()?;
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(named).bom_override(true).utf8_passthru(named.is_none()).strip_bom(true);
    Ok(Box::new(decoder.build(file)))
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

/// What to add to the refusal of `text`, if its bytes may be in another encoding.
pub(super) fn cure(text: &str) -> String {
    match text.contains([char::REPLACEMENT_CHARACTER, '\0']) {
        true => format!("; {NAME_THE_ENCODING}"),
        false => String::new(),
    }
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
