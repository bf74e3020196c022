//! Notes and errors for the user.

use std::io::{self, Write};

/// One line on stderr. It may quote a file or a server, so control characters are escaped.
pub fn note(message: &str) {
    let escape = |character: char| match character.is_control() {
        true => character.escape_default().to_string(),
        false => character.to_string(),
    };
    // With stderr gone, there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{}", message.chars().map(escape).collect::<String>());
}
