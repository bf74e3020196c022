//! A `#` at the start of a row. The fast path and the general reader both find it here.

/// What follows the mark, if `row` has one outside quotes. `row` may go on past the row's end.
#[inline(always)]
pub(super) fn after_mark(row: &[u8]) -> Option<&[u8]> {
    // Digits and letters come after the space and the mark.
    if *row.first()? > b'#' {
        return None;
    }
    row[row.iter().take_while(|&&byte| byte == b' ').count()..].strip_prefix(b"#")
}
