//! Notes and errors for the user.

use std::io::{self, Write};

use scarecrow::Shortfall;

use super::escape::is_active;

pub fn note_shortfall(Shortfall { max_coverage, x, y }: &Shortfall, coverage: u64) {
    note(&format!(
        "infeasible: at ({x}, {y}) all plans together give coverage {max_coverage}, not {coverage}"
    ));
}

/// One line on stderr. It may quote a file or a server, so control characters are escaped.
pub fn note(message: &str) {
    let escape = |character: char| match is_active(character) {
        true => character.escape_default().to_string(),
        false => character.to_string(),
    };
    // With stderr gone, there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{}", message.chars().map(escape).collect::<String>());
}
