//! Rows that begin with `#`: comments, plans that are commented out, and plans with such a name.
//!
//! Before a direction or a number, the mark comments a plan out. In a first column of text it may as
//! well begin a name, so such a row is refused, unless the cell is quoted or every row is marked.

use super::currency;
use super::header::{Header, ID, REQUIRED};
use super::records::Records;
use crate::files::buffered::BufferedText;
use crate::files::hash_mark::is_marked;
use crate::files::number::{NumberError, Style, parse};
use crate::files::{FileError, cell};
use crate::model::Field;

/// What a marked row is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Marked {
    Comment,
    CommentedPlan,
    /// A row like any other, which may be damaged.
    Row,
}

/// What the rows of plans hold in a first column that is not required.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FirstColumn {
    Numbers,
    Text,
    /// Every row begins with the mark.
    Marks,
}

pub(super) struct Comments {
    /// The start of the file, which shows what the first column holds.
    opening: Vec<u8>,
    /// That, and the line of the first marked row that looked like a plan.
    first_column: Option<(FirstColumn, u64)>,
}

impl Comments {
    pub fn new(opening: Vec<u8>) -> Self {
        Self { opening, first_column: None }
    }

    /// Whether the plans begin with the mark.
    pub fn marks_plans(&self) -> bool {
        matches!(self.first_column, Some((FirstColumn::Marks, _)))
    }

    /// What the current row is, which begins with the mark.
    pub fn judge(&mut self, rows: &Records, header: &Header) -> Result<Marked, FileError> {
        let (value, good_values) = (first_value(rows, header), good_values(rows, header));
        let is_tight = !has_blank_after_mark(rows, header);
        let is_full = header.delimiter != b' ' && rows.width() >= header.width;
        let is_like_a_plan = good_values + usize::from(is_tight) + usize::from(is_full) >= 2
            && rows.cells().skip(1).any(|cell| !cell.is_empty());
        let verdict = if header.columns[..REQUIRED].contains(&Some(0)) {
            // A spreadsheet writes `#N/A`, `#REF!` or `####` for a value that it lacks.
            let is_value = is_number(&value) || cell::value(Field::Direction, &value).is_ok();
            let is_lacking = good_values >= 2 || is_full && !value.contains(char::is_lowercase);
            match is_like_a_plan {
                true if is_tight && !is_value && is_lacking => Marked::Row,
                true if good_values >= 2 => Marked::CommentedPlan,
                _ => Marked::Comment,
            }
        } else if !is_like_a_plan {
            Marked::Comment
        } else if !is_marked(&rows.raw, header.delimiter) {
            // Within quotes, the mark is part of a name.
            Marked::Row
        } else {
            let surveyed = || (survey(&self.opening, header, rows.line), rows.line);
            match self.first_column.get_or_insert_with(surveyed).0 {
                FirstColumn::Marks => Marked::Row,
                FirstColumn::Numbers if is_number(&value) => Marked::CommentedPlan,
                _ => return Err(doubt(rows.line)),
            }
        };
        // A quote in a comment has joined later lines to it, which may hold plans.
        if verdict != Marked::Row && rows.spans_lines() {
            Err(doubt(rows.line))
        } else {
            Ok(verdict)
        }
    }

    /// Refuses the marked plans so far if the current row is a plan without a mark.
    pub fn check_plan(&self, rows: &Records) -> Result<(), FileError> {
        match self.first_column {
            Some((FirstColumn::Marks, line)) if !rows.cell(0).starts_with('#') => Err(doubt(line)),
            _ => Ok(()),
        }
    }

    /// Refuses a plan that was skipped among integer ids. Call it if the ids have turned out to be text.
    pub fn check_among_text_ids(&self, header: &Header) -> Result<(), FileError> {
        match self.first_column {
            Some((FirstColumn::Numbers, line)) if header.columns[ID] == Some(0) => Err(doubt(line)),
            _ => Ok(()),
        }
    }
}

fn doubt(line: u64) -> FileError {
    let cause = "the row begins with #, so it may be a plan or a comment; \
                 quote the cell to keep the plan, or remove the row";
    FileError::at(line, cause)
}

/// What the plans in `opening` have in their first column. The row at `line` is marked.
fn survey(opening: &[u8], header: &Header, line: u64) -> FirstColumn {
    let mut rows = Records::new(BufferedText::of_bytes(opening), header.delimiter);
    let mut has_numbers = false;
    while rows.advance().unwrap_or(false) {
        header.mend(&mut rows);
        if rows.line > header.line
            && !rows.cell(0).starts_with('#')
            && good_values(&rows, header) >= 2
        {
            if !is_number(&rows.cell(0)) {
                return FirstColumn::Text;
            }
            has_numbers = true;
        }
    }
    match has_numbers {
        true => FirstColumn::Numbers,
        false if rows.line >= line => FirstColumn::Marks,
        false => FirstColumn::Text,
    }
}

/// Whether the current row begins with the mark, even within quotes, as a spreadsheet saves a comment.
pub(super) fn has_mark(rows: &Records, header: &Header) -> bool {
    is_marked(&rows.raw, header.delimiter) || rows.cell(0).starts_with('#')
}

/// Whether the current row begins as people begin a comment.
pub(super) fn has_blank_after_mark(rows: &Records, header: &Header) -> bool {
    let mut after = rows.raw.iter().skip_while(|&&byte| byte != b'#');
    let is_blank = |&next: &u8| next == b' ' || next == b'\t' && header.delimiter != b'\t';
    has_mark(rows, header) && after.find(|&&byte| byte != b'#').is_some_and(is_blank)
}

/// Between spaces, the mark may be a cell of its own.
fn cells_of_mark(rows: &Records, header: &Header) -> usize {
    let first = rows.cell(0);
    usize::from(header.delimiter == b' ' && !first.is_empty() && unmarked(&first).is_empty())
}

fn first_value(rows: &Records, header: &Header) -> String {
    unmarked(&rows.cell(cells_of_mark(rows, header))).into()
}

fn unmarked(cell: &str) -> &str {
    cell.trim_start_matches(['#', ' ', '\t'])
}

fn is_number(cell: &str) -> bool {
    let amount = currency::split(cell).map_or(cell, |(_, amount)| amount);
    parse(amount, Style::WHOLE) != Err(NumberError::NotANumber)
}

/// How many of the direction, x and y are valid without the mark.
fn good_values(rows: &Records, header: &Header) -> usize {
    let shift = cells_of_mark(rows, header);
    let fields = [Field::Direction, Field::X, Field::Y].into_iter().zip(header.required_columns());
    let is_good = |&(field, column): &(Field, usize)| match column {
        0 => cell::value(field, &first_value(rows, header)).is_ok(),
        _ => cell::value(field, &rows.cell(column + shift)).is_ok(),
    };
    fields.filter(is_good).count()
}
