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

/// The words of a name such as `plan_id`, `Plan ID` or `planId`, in lower case and without a unit.
fn words(name: &str) -> Vec<String> {
    let name = narrowed(name);
    let mut spaced = String::new();
    for letter in before_unit(&name).unwrap_or(&name).chars() {
        if letter.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if letter.is_alphanumeric() { letter } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

pub(super) fn is_plan_id(name: &str) -> bool {
    words(name).concat() == "planid"
}

/// Whether a first column of this name has the ids. `grid` and `PAID` do not.
pub(super) fn ends_as_ids_do(name: &str) -> bool {
    words(name).last().is_some_and(|word| ["id", "no", "number", "key", "code"].contains(&&**word))
}

/// Whether it stands for no name, as above the index that pandas writes, and may read again.
pub(super) fn is_unnamed(name: &str) -> bool {
    name.is_empty() || name.strip_prefix("Unnamed: ").is_some_and(|at| at.parse::<u32>().is_ok())
}
