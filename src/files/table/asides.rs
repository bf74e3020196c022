//! Rows that are no plans, and could not be damaged ones: a table's units, total, lines and
//! footer, and what stands around it.

use super::currency::is_currency;
use super::header::Header;
use super::records::{BOX, Records};
use crate::files::cell;
use crate::files::encoding::narrowed;
use crate::model::Field;

const TOTALS: [&str; 9] =
    ["total", "totals", "sum", "subtotal", "summe", "gesamt", "totale", "合計", "合计"];
const LENGTHS: [&str; 8] = ["m", "km", "cm", "mm", "ft", "yd", "mi", "in"];
pub(super) const MISSING: [&str; 7] = ["na", "n/a", "nan", "null", "none", "inf", "missing"];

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
            Self::Units => "a row of units or types",
            Self::Total => "the row of the total",
        }
    }

    /// What the current row looks like, wherever it stands.
    pub fn of(rows: &Records, header: &Header) -> Option<Self> {
        let word = |column| narrowed(&rows.cell(column)).to_lowercase();
        let filled: Vec<_> = (0..rows.width()).map(word).filter(|cell| !cell.is_empty()).collect();
        let [direction, x, y, cost, id] = header.columns.map(|at| at.map(word).unwrap_or_default());
        // Between commas, a single dash stands for a missing value.
        let is_long = b"| ".contains(&header.delimiter) || filled.iter().any(|cell| cell.len() > 1);
        let is_rule =
            |cell: &String| cell.contains('-') && cell.chars().all(|mark| "-:".contains(mark));
        let has_place = [&x, &y].iter().any(|cell| !cell.is_empty() && !is_total(cell));
        if is_fence(&filled) {
            Some(Self::Fence)
        } else if is_border(&filled) {
            Some(Self::Border)
        } else if counted_rows(rows).is_some() {
            Some(Self::Footer)
        } else if cell::value(Field::Direction, &direction).is_ok() {
            None
        } else if filled.len() >= 4 && is_long && filled.iter().all(is_rule) {
            Some(Self::Rule)
        } else if is_total(&direction)
            || direction.is_empty() && is_total(&word(0))
            || direction.is_empty() && !has_place && filled.iter().any(|cell| is_total(cell))
        {
            Some(Self::Total)
        } else if header.delimiter == BOX {
            // DuckDB names each column's type.
            let is_type = |cell: &String| {
                cell.starts_with(char::is_alphabetic) && !MISSING.contains(&&**cell)
            };
            [direction, x, y, cost].iter().all(is_type).then_some(Self::Units)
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
        || only.chars().all(|mark| matches!(mark, '─'..='╿'))
}

fn words(rows: &Records) -> Vec<String> {
    let row = rows.cells().collect::<Vec<_>>().join(" ").to_lowercase();
    let words = row.split(['(', ')', '[', ']', ' ', '.', ',', ':']);
    words.filter(|word| !word.is_empty()).map(str::to_owned).collect()
}

/// The count in a footer, as psql, MySQL, sqlcmd, SQL*Plus, DuckDB and pandas write one.
pub(super) fn counted_rows(rows: &Records) -> Option<u64> {
    let words = words(rows);
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let [count, "row" | "rows", rest @ ..] = &words[..] else { return None };
    let is_footer = matches!(
        rest,
        [] | ["affected" | "selected"] | ["in", "set", ..] | [_, "columns"] | ["x", _, "columns"]
    );
    count.parse().ok().filter(|_| is_footer)
}

/// Whether the current row stands for rows or columns that a program has left out of its print: a
/// row of dots, a tibble's `# ℹ 20 more rows`, DuckDB's `(40 shown)` or Spark's `top 20 rows`.
pub(super) fn marks_a_gap(rows: &Records) -> bool {
    let is_dots = |cell: &str| cell.chars().all(|mark| "·….".contains(mark));
    let is_count = |word: &str| word.parse::<u64>().is_ok();
    let words = words(rows);
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    rows.cells().all(|cell| is_dots(&cell))
        || words.windows(3).any(|three| match *three {
            [before, "more", "row" | "rows" | "variable" | "variables"] => {
                is_count(before) || ["ℹ", "i", "with"].contains(&before)
            }
            ["rows" | "columns", count, "shown"] | ["showing", "top", count] => is_count(count),
            _ => false,
        })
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
