//! A `#` at the start of a row. The fast path and the general reader both find it here.

use super::encoding::is_blank;

/// Whether `row` has the mark before anything but blanks. `row` may go on past the row's end.
#[inline(always)]
pub(super) fn is_marked(row: &[u8], delimiter: u8) -> bool {
    // Digits and letters come after the space and the mark.
    !matches!(row.first(), Some(b'$'..=b'~' | b'"')) && has_mark_after_blanks(row, delimiter)
}

fn has_mark_after_blanks(mut row: &[u8], delimiter: u8) -> bool {
    loop {
        let start = row[..row.len().min(4)].utf8_chunks().next();
        match start.and_then(|start| start.valid().chars().next()) {
            Some('\r' | '\n') => return false,
            Some('\t') if delimiter == b'\t' => return false,
            Some(blank) if is_blank(blank) => row = &row[blank.len_utf8()..],
            first => return first == Some('#'),
        }
    }
}
