//! Rows that span lines. Most hold a long note, but a stray quote makes one too, and swallows plans.

use super::header::Header;
use super::splitter::is_line_end;
use crate::files::cell;
use crate::files::encoding::is_blank;
use crate::model::Field;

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
    let line = String::from_utf8_lossy(line);
    let mut pieces: Vec<_> = line.split(char::from(header.delimiter)).collect();
    if header.is_aligned {
        pieces.retain(|piece| !piece.is_empty());
    }
    // Of a cell with sound quotes of its own, such as `"a,b"`, only the first piece counts.
    let last_closing = pieces.iter().rposition(|piece| piece.ends_with('"'));
    let mut cells = Vec::new();
    let mut is_open = false;
    for (at, piece) in pieces.into_iter().enumerate() {
        cells.extend((!is_open).then_some(piece));
        let opens = piece.starts_with('"') && Some(at) < last_closing;
        is_open = (is_open || opens) && !piece.ends_with('"');
    }
    let [direction, x, y, cost, _] = header.columns.map(|column| {
        let cell = column.and_then(|column| cells.get(column)).unwrap_or(&"");
        cell.trim_matches(|mark| mark == '"' || is_blank(mark))
    });
    let values = [(Field::Direction, direction), (Field::X, x), (Field::Y, y)];
    values.iter().all(|&(field, text)| cell::value(field, text).is_ok())
        && cost.contains(char::is_numeric)
}
