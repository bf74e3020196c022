//! What a caller may choose about reading.

/// How to read a file. The default takes whole costs, and numbers as ids.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The number of decimals that a cost may have. It counts units of the last: at 2, `12.5` is 1250.
    pub cost_decimals: u8,
    /// What a table's ids are.
    pub ids: IdKind,
    /// Text ids are not checked for repeats, and so take no memory for each plan.
    pub trust_ids: bool,
    /// The column that has a table's ids, in place of the one named `id`.
    pub id_column: Option<String>,
    /// The file's encoding, such as `shift_jis` or `windows-1251`, unless it has a byte-order mark.
    /// Without one, text that is neither UTF-8 nor UTF-16 is read as Windows-1252.
    pub encoding: Option<String>,
}

/// What a table's ids are. Plans with text as their id come without one;
/// [`TextIds`](super::TextIds) has the text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdKind {
    /// 64-bit integers.
    #[default]
    Numbers,
    /// Text, even `007`.
    Text,
    /// Numbers if the first is one, or else text.
    LikeTheFirst,
}
