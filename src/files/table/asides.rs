//! Rows that are no plans, and could not be damaged ones: a table's units, total, lines and
//! footer, and what stands around it.

use super::currency::is_currency;
use super::header::Header;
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
    /// A line such as `---+---`, as database shells draw them. It may stand anywhere.
    Border,
    Rule,
    Units,
    Total,
    /// A count such as `(2 rows)` or `2 rows in set`.
    Footer,
    Fence,
}

impl Aside {
    pub fn name(self) -> &'static str {
        match self {
            Self::Border => "the lines that are drawn in the table",
            Self::Footer => "the count of the rows",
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
        // Between commas, a single dash stands for a missing value.
        let shortest_rule = if b"| ".contains(&header.delimiter) { 1 } else { 2 };
        let is_rule = |cell: &String| {
            cell.len() >= shortest_rule
                && cell.contains('-')
                && cell.chars().all(|mark| "-:".contains(mark))
        };
        let has_place = [&x, &y].iter().any(|cell| !cell.is_empty() && !is_total(cell));
        if is_fence(&filled) {
            Some(Self::Fence)
        } else if is_border(&filled) {
            Some(Self::Border)
        } else if is_footer(&filled.join(" ")) {
            Some(Self::Footer)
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

/// With the name of a language, perhaps.
fn is_fence(cells: &[String]) -> bool {
    let [only] = cells else { return false };
    (only.starts_with("```") || only.starts_with("~~~"))
        && only.trim_start_matches(['`', '~', ' ']).chars().all(char::is_alphabetic)
}

fn is_border(cells: &[String]) -> bool {
    let [only] = cells else { return false };
    only.matches('+').count() >= 3 && only.chars().all(|mark| "-=+".contains(mark))
}

/// As psql, MySQL, sqlcmd and SQL*Plus write it, perhaps with the time taken.
fn is_footer(row: &str) -> bool {
    let words: Vec<_> = row.split(['(', ')', ' ', '.']).filter(|word| !word.is_empty()).collect();
    match words[..] {
        [count, "row" | "rows", ref rest @ ..] if count.parse::<u64>().is_ok() => {
            matches!(rest, [] | ["affected" | "selected"] | ["in", "set", ..])
        }
        _ => false,
    }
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
