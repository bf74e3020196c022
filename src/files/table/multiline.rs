//! Rows that span lines. Most hold a long note, but a stray quote makes one too, and swallows plans.

use super::header::Header;
use crate::files::cell;
use crate::files::encoding::{is_blank, to_str};
use crate::model::Field;

fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

/// Whether a quoted cell of `row` spans lines, and has more than blanks after its closing quote.
pub(super) fn closes_badly(mut row: &[u8], delimiter: u8) -> bool {
    while !row.is_empty() {
        let (quoted, rest) = row.split_at(quoted_len(row));
        let end = rest.iter().position(|&byte| byte == delimiter).unwrap_or(rest.len());
        if quoted.iter().any(is_line_end) && !to_str(&rest[..end]).chars().all(is_blank) {
            return true;
        }
        row = rest.get(end + 1..).unwrap_or_default();
    }
    false
}

/// The length of the quoted text that `cell` starts with, its quotes included.
fn quoted_len(cell: &[u8]) -> usize {
    let mut len = 0;
    // A doubled quote ends one quoted piece and begins the next.
    while let Some(rest) = cell[len..].strip_prefix(b"\"") {
        len += 1 + rest.iter().position(|&byte| byte == b'"').map_or(rest.len(), |at| at + 1);
    }
    len
}

/// Whether the lines of `row` would give a plan beside its own, if quotes meant nothing.
pub(super) fn swallows_a_plan(row: &[u8], header: &Header) -> bool {
    let lines = row.trim_ascii_end().split(is_line_end);
    let plans: Vec<bool> = lines.map(|line| reads_as_plan(line, header)).collect();
    // The row's own values may stand on its first line or on its last.
    match &plans[..] {
        [first, inner @ .., last] => *first && *last || inner.contains(&true),
        _ => false,
    }
}

fn reads_as_plan(line: &[u8], header: &Header) -> bool {
    let cells: Vec<_> = line.split(|&byte| byte == header.delimiter).collect();
    let [direction, x, y, cost, _] = header.columns.map(|column| {
        let cell = to_str(column.and_then(|column| cells.get(column)).copied().unwrap_or_default());
        cell.trim_matches(|mark| mark == '"' || is_blank(mark)).to_owned()
    });
    let values = [(Field::Direction, direction), (Field::X, x), (Field::Y, y)];
    values.iter().all(|(field, text)| cell::value(*field, text).is_ok())
        && cost.contains(char::is_numeric)
}
