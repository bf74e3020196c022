//! What the names of columns mean.

use crate::files::encoding::{is_blank, narrowed};

/// As names are compared: in any case and width.
pub(super) fn plain(name: &str) -> String {
    narrowed(name).trim_matches(is_blank).to_lowercase()
}

/// What stands before a unit, as in `X (m)` or `cost[$]`. It is empty for a unit alone.
pub(super) fn before_unit(name: &str) -> Option<&str> {
    [('(', ')'), ('[', ']')].into_iter().find_map(|(open, close)| {
        let (before, _unit) = name.strip_suffix(close)?.split_once(open)?;
        Some(before.trim_end_matches(is_blank))
    })
}

/// Whether a name such as `plan_id`, `Plan ID` or `planId` suggests ids. `grid` and `PAID` do not.
pub(super) fn suggests_ids(name: &str) -> bool {
    narrowed(name).split(|mark: char| !mark.is_alphanumeric()).any(|word| {
        let before_id = word.strip_suffix("Id").or(word.strip_suffix("ID"));
        before_id.is_some_and(|before| before.ends_with(char::is_lowercase))
            || ["id", "ids", "planid", "uuid"].contains(&&word.to_lowercase()[..])
    })
}
