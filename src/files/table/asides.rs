//! Rows that are no plans, and could not be damaged ones: a table's units, total, rule, fence
//! and comments.

use super::currency::is_currency;
use super::header::{Header, ID};
use super::records::Records;
use crate::files::cell;
use crate::files::encoding::narrowed;
use crate::model::Field;

const TOTALS: [&str; 9] =
    ["total", "totals", "sum", "subtotal", "summe", "gesamt", "totale", "合計", "合计"];
const LENGTHS: [&str; 8] = ["m", "km", "cm", "mm", "ft", "yd", "mi", "in"];
const MISSING: [&str; 7] = ["na", "n/a", "nan", "null", "none", "inf", "missing"];

/// In the order in which they come below a header.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Aside {
    Rule,
    Units,
    Total,
    Fence,
}

impl Aside {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fence => "a Markdown fence",
            Self::Rule => "the rule under the header",
            Self::Units => "a row of units",
            Self::Total => "the row of the total",
        }
    }

    /// What the current row looks like, wherever it stands.
    pub fn of(rows: &Records, header: &Header) -> Option<Self> {
        let word = |column| narrowed(&rows.cell(column)).to_lowercase();
        let filled: Vec<_> = (0..rows.width()).map(word).filter(|cell| !cell.is_empty()).collect();
        let [direction, x, y, cost, id] = header.columns.map(|at| at.map(word).unwrap_or_default());
        let is_rule = |cell: &String| {
            cell.len() >= 2 && cell.contains('-') && cell.chars().all(|mark| "-:".contains(mark))
        };
        let has_place = [&x, &y].iter().any(|cell| !cell.is_empty() && !is_total(cell));
        if is_fence(&filled) {
            Some(Self::Fence)
        } else if cell::value(Field::Direction, &direction).is_ok() {
            None
        } else if filled.len() >= 4 && filled.iter().all(is_rule) {
            Some(Self::Rule)
        } else if is_total(&direction)
            || direction.is_empty() && is_total(&word(0))
            || direction.is_empty() && !has_place && filled.iter().any(|cell| is_total(cell))
        {
            Some(Self::Total)
        } else {
            (direction.parse::<f64>().is_err() && !has_digit(&id) && are_units([&x, &y, &cost]))
                .then_some(Self::Units)
        }
    }
}

/// A row that begins with `#`. It may stand anywhere.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Comment {
    Text,
    /// It would be a plan without its mark.
    Plan,
}

impl Comment {
    pub fn of(rows: &Records, header: &Header) -> Option<Self> {
        let first = rows.cell(0);
        let unmarked =
            first.strip_prefix('#').filter(|_| !rows.spans_lines())?.trim_start_matches(['#', ' ']);
        let holds = |field: Field, column: Option<usize>| {
            let text = column
                .filter(|&column| column > 0)
                .map_or(unmarked.into(), |column| rows.cell(column));
            cell::value(field, &text).is_ok()
        };
        let [direction, x, y, ..] = header.columns;
        let values = [(Field::Direction, direction), (Field::X, x), (Field::Y, y)];
        let good_values =
            values.into_iter().filter(|&(field, column)| holds(field, column)).count();
        let first_is_read = header.columns.contains(&Some(0));
        // A spreadsheet writes `#N/A`, `#REF!` or `####` for a value that it lacks.
        let is_lacking = rows.width() == header.width
            && !first.contains(|mark: char| mark == ' ' || mark.is_lowercase())
            && unmarked.parse::<i64>().is_err();
        match good_values {
            _ if header.delimiter == b' ' && first == "#" => Some(Self::Text),
            3 if first_is_read
                && (header.columns[ID] != Some(0) || unmarked.parse::<i64>().is_ok()) =>
            {
                Some(Self::Plan)
            }
            0 | 1 if !is_lacking => Some(Self::Text),
            // It may be a damaged plan whose first cell begins with `#`.
            _ => None,
        }
    }
}

/// With the name of a language, perhaps.
fn is_fence(cells: &[String]) -> bool {
    let [only] = cells else { return false };
    (only.starts_with("```") || only.starts_with("~~~"))
        && only.trim_start_matches(['`', '~', ' ']).chars().all(char::is_alphabetic)
}

fn is_total(cell: &str) -> bool {
    let mut words = cell.split(|mark: char| !mark.is_alphabetic()).filter(|word| !word.is_empty());
    words.find(|&word| word != "grand").is_some_and(|word| TOTALS.contains(&word))
}

fn has_digit(cell: &str) -> bool {
    cell.contains(char::is_numeric)
}

/// Words without numbers, of which those for x and y agree, as units would.
fn are_units(cells @ [x, y, _]: [&str; 3]) -> bool {
    let is_named = |cell: &&str| cell.contains(char::is_alphabetic) || is_currency(bare(cell));
    let is_doubtful =
        |cell: &&str| has_digit(cell) || MISSING.contains(cell) || cell.starts_with('#');
    let is_length = |cell: &str| LENGTHS.contains(&cell) || bare(cell) != cell;
    let agree = x.split(' ').next() == y.split(' ').next() || is_length(x) && is_length(y);
    agree && cells.iter().any(is_named) && !cells.iter().any(is_doubtful)
}

fn bare(cell: &str) -> &str {
    cell.trim_matches(['(', ')', '[', ']', '<', '>'])
}
