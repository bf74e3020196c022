//! Rows that begin with `#`: comments, plans that are commented out, and plans with such a name.

use super::header::{Header, ID};
use super::notes::{Doubt, Notes};
use super::records::Records;
use crate::files::cell;
use crate::files::hash_mark::HashMark;
use crate::model::Field;

/// A row to skip. It may stand anywhere.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comment {
    Text,
    /// Without its mark it would be a plan, or something like one.
    Plan,
}

/// How the rows of the plans so far have begun.
#[derive(Default)]
pub(super) struct MarkedPlans {
    /// The line of the first that began with `#`.
    first_marked: Option<u64>,
    has_unmarked: bool,
}

impl MarkedPlans {
    /// Notes a table in which only some plans begin with `#`, since those may be meant as comments.
    pub fn add(&mut self, mark: HashMark, line: u64, notes: &mut Notes) {
        match mark {
            HashMark::None => self.has_unmarked = true,
            _ => self.first_marked = self.first_marked.or(Some(line)),
        }
        if let Some(line) = self.first_marked.filter(|_| self.has_unmarked) {
            notes.doubt(Doubt::MarkedPlan, || {
                format!(
                    "line {line}: this row and any others that begin with # and a name count as plans; \
                     to comment a plan out, put a space after the #"
                )
            });
        }
    }

    /// The marks with which a further plan would need no note.
    pub fn known(&self) -> &'static [HashMark] {
        match (self.has_unmarked, self.first_marked.is_some()) {
            (true, true) => &[HashMark::None, HashMark::OfName],
            (false, true) => &[HashMark::OfName],
            (_, false) => &[HashMark::None],
        }
    }
}

impl Comment {
    /// For a row that has the mark of a comment.
    pub fn of_marked(rows: &Records, header: &Header) -> Self {
        // Between spaces, the mark is a cell of its own.
        let shifts = 0..=usize::from(header.delimiter == b' ');
        match shifts.map(|shift| good_values(rows, header, shift)).max() {
            Some(2..) => Self::Plan,
            _ => Self::Text,
        }
    }

    /// For any other row that does not read as a plan. Gives none if it may be a damaged one.
    pub fn of_refused(
        rows: &Records,
        header: &Header,
        ids_may_be_text: bool,
        plans: &MarkedPlans,
    ) -> Option<Self> {
        let first = rows.cell(0);
        let unmarked = unmarked(&first).filter(|_| !rows.spans_lines())?;
        let first_is_id = header.columns[ID] == Some(0);
        let may_be_a_name = !header.columns.contains(&Some(0)) || first_is_id && ids_may_be_text;
        let is_number = unmarked.parse::<i64>().is_ok();
        let is_full = rows.width() >= header.width;
        // A spreadsheet writes `#N/A`, `#REF!` or `####` for a value that it lacks.
        let is_lacking = rows.width() == header.width
            && !first.contains(|mark: char| mark == ' ' || mark.is_lowercase())
            && !is_number;
        let good_values = good_values(rows, header, 0);
        let has_numbers = header.columns[..ID].iter().flatten().any(|&column| {
            rows.cell(column)
                .trim_start_matches('-')
                .starts_with(|mark: char| mark.is_ascii_digit())
        });
        let looks_like_a_plan = may_be_a_name && (is_full || plans.first_marked.is_some());
        match good_values {
            _ if header.delimiter == b' ' && first == "#" => Some(Self::Text),
            3 if !may_be_a_name && (!first_is_id || is_number) => Some(Self::Plan),
            2.. => None,
            _ if is_lacking => None,
            _ if looks_like_a_plan && (good_values > 0 || has_numbers) => None,
            _ if looks_like_a_plan || is_full && good_values > 0 => Some(Self::Plan),
            _ => Some(Self::Text),
        }
    }
}

fn unmarked(cell: &str) -> Option<&str> {
    cell.strip_prefix('#').map(|rest| rest.trim_start_matches(['#', ' ', '\t']))
}

/// How many of the direction, x and y are valid without the mark, `shift` columns to the right.
fn good_values(rows: &Records, header: &Header, shift: usize) -> usize {
    let fields = [Field::Direction, Field::X, Field::Y].into_iter().zip(header.columns);
    let is_good = |&(field, column): &(Field, Option<usize>)| {
        let column = column.expect("the header is whole") + shift;
        let text = rows.cell(column);
        cell::value(field, unmarked(&text).filter(|_| column == 0).unwrap_or(&text)).is_ok()
    };
    fields.filter(is_good).count()
}
