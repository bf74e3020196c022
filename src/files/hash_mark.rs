//! A `#` at the start of a row. The fast path and the general reader both judge it here.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HashMark {
    None,
    /// It may begin a name, as in `#7`, or within quotes.
    OfName,
    /// A blank follows it, so the row is a comment.
    OfComment,
}

impl HashMark {
    /// `row` may go on past the row's end.
    #[inline(always)]
    pub fn of(row: &[u8], delimiter: u8) -> Self {
        // Digits and letters come after the space, the quote and the mark.
        if row.first().is_none_or(|&first| first > b'#') {
            return Self::None;
        }
        let indent = row.iter().take_while(|&&byte| byte == b' ').count();
        let row = &row[indent..];
        let marks = row.iter().take_while(|&&byte| byte == b'#').count();
        match row.get(marks) {
            _ if row.starts_with(b"\"#") => Self::OfName,
            _ if marks == 0 => Self::None,
            Some(b' ') => Self::OfComment,
            Some(b'\t') if delimiter != b'\t' => Self::OfComment,
            _ => Self::OfName,
        }
    }
}
