//! Keeps users' text from acting on a terminal.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

/// Whether a terminal obeys `character`, or breaks or reorders its line for it.
pub fn is_active(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// With active characters as JSON's escapes, such as `\u001b`. Tabs and line ends stay as they are.
pub fn lines(text: &str) -> Cow<'_, str> {
    if !text.contains(|character| is_active(character) && character != '\n') {
        return text.into();
    }
    let escape = |(at, character): (usize, char)| {
        let is_layout = matches!(character, '\t' | '\n') || text[at..].starts_with("\r\n");
        if is_active(character) && !is_layout { as_json(character) } else { character.into() }
    };
    text.char_indices().map(escape).collect::<String>().into()
}

/// The escape of an active `character`.
pub fn as_json(character: char) -> String {
    format!("\\u{:04x}", u32::from(character))
}

/// One line of JSON. By itself, serde_json escapes only the characters below the space.
pub fn write_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    struct Escaping;

    impl Formatter for Escaping {
        fn write_string_fragment<W: Write + ?Sized>(
            &mut self,
            out: &mut W,
            text: &str,
        ) -> io::Result<()> {
            out.write_all(lines(text).as_bytes())
        }
    }

    value.serialize(&mut Serializer::with_formatter(&mut *out, Escaping))?;
    writeln!(out)
}
