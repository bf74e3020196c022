//! Rows that span lines. Most hold a long note, but a stray quote makes one too, and swallows plans.

use super::header::Header;
use super::splitter::is_line_end;
use crate::files::cell;
use crate::files::encoding::{is_blank, to_str};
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
    let cells: Vec<_> = line.split(|&byte| byte == header.delimiter).collect();
    let [direction, x, y, cost, _] = header.columns.map(|column| {
        let cell = to_str(column.and_then(|column| cells.get(column)).copied().unwrap_or_default());
        cell.trim_matches(|mark| mark == '"' || is_blank(mark)).to_owned()
    });
    let values = [(Field::Direction, direction), (Field::X, x), (Field::Y, y)];
    values.iter().all(|(field, text)| cell::value(*field, text).is_ok())
        && cost.contains(char::is_numeric)
}
