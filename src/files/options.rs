//! What a caller may choose about reading.

use std::collections::BTreeMap;

/// How to read a file. The default takes whole costs, and integers as ids.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The number of decimals that a cost may have. It counts units of the last: at 2, `12.5` is 1250.
    pub cost_decimals: u8,
    /// What a table's ids are.
    pub ids: IdKind,
    /// Ids that the reader keeps are not checked for repeats, which saves time.
    pub trust_ids: bool,
    /// The column that has a table's ids. By default that is `id`, or else `plan_id`, or else a first
    /// column whose name ends in the word id, no, number, key or code.
    pub id_column: Option<String>,
    /// Without an `id_column`, only the column `id` has ids. Saved answers are read that way.
    pub ignores_other_ids: bool,
    /// The table's own names for any of the columns `direction`, `x`, `y` and `cost`.
    pub columns: BTreeMap<String, String>,
    /// The file's encoding, such as `shift_jis` or `windows-1251`, if it is not UTF-8. A byte-order
    /// mark overrides it.
    pub encoding: Option<String>,
}

/// What a table's ids are. Where the reader keeps the ids, the plans come without them, and
/// [`TextIds`](super::TextIds) has them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdKind {
    /// 64-bit integers, also as `7.0`. One that would not be printed as it was written, such as
    /// `007`, is refused.
    #[default]
    Numbers,
    /// Text, even `7`. The reader keeps them.
    Text,
    /// Numbers in any spelling if the first is one, so that `007` is 7, or else text. This reads the
    /// ids of a saved answer that does not say that they are text.
    LikeTheFirst,
    /// Integers if all are, or else text as it was written. Only the last row settles that, so the
    /// reader keeps them.
    AsWritten,
    /// There are none, whatever the columns are called.
    None,
}
