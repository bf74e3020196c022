//! Finds the header of a table, and with it the delimiter.

use super::records::Records;
use crate::files::FileError;
use crate::files::encoding::{is_blank, narrowed};
use crate::files::source::Source;

/// The columns that matter. All but the last are required.
pub(super) const NAMES: [&str; 5] = ["direction", "x", "y", "cost", "id"];
const REQUIRED: usize = 4;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub(in crate::files) struct Header {
    pub(super) delimiter: u8,
    /// The rows up to and including the header.
    pub(super) rows: usize,
    pub(super) width: usize,
    /// Where each of `NAMES` stands.
    pub(super) columns: [Option<usize>; 5],
    line: u64,
    /// Whether it begins with `#`, as numpy writes it. A plain header below makes that a comment.
    is_comment: bool,
    repeated: Option<(usize, &'static str)>,
}

impl Header {
    /// The first row of `opening` that names every required column. A row that names only some is
    /// an error; with no such row at all, the file is not a table.
    pub fn find(opening: &[u8]) -> Result<Option<Self>, FileError> {
        // Full-width letters begin with the second.
        if !opening.iter().any(|&byte| byte.is_ascii_alphabetic() || byte == 0xEF) {
            return Ok(None);
        }
        let delimiters = match opening.strip_prefix(b"\"").unwrap_or(opening) {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] => {
                std::slice::from_ref(delimiter)
            }
            _ => &DELIMITERS,
        };
        let candidates =
            delimiters.iter().filter_map(|&delimiter| Self::likeliest(opening, delimiter));
        let best = candidates.min_by_key(|header| (header.faults(), header.line));
        // Titles are words with spaces between too, so spaces come last.
        let spaced = || Self::likeliest(opening, b' ').filter(|header| header.missing().is_empty());
        let is_complete = best.as_ref().is_some_and(|header| header.missing().is_empty());
        let Some(header) = (if is_complete { best } else { spaced().or(best) }) else {
            return Ok(None);
        };
        match (&header.missing()[..], header.repeated) {
            ([], None) => Ok(Some(header)),
            ([], Some((column, name))) => Err(FileError::in_column(
                header.line,
                column,
                name,
                "the header names this column twice",
            )),
            (missing, _) => Err(FileError::at(
                header.line,
                format_args!(
                    "the header has no column named {}; it needs direction, x, y and cost",
                    missing.join(" or ")
                ),
            )),
        }
    }

    /// The first row with the most required names, if any has one.
    fn likeliest(opening: &[u8], delimiter: u8) -> Option<Self> {
        let mut records = Records::new(Source::of_bytes(opening), delimiter);
        let mut best = None;
        let mut fewest = (REQUIRED, false);
        let mut rows = 0;
        // The opening may end anywhere, so an error here says nothing about the file.
        while fewest != (0, false) && records.advance().unwrap_or(false) {
            rows += 1;
            let header = Self::of_row(&records, delimiter, rows);
            // A lone "x" on a line is more likely a typo in the contest format.
            if let Some(header) =
                header.filter(|header| header.width > 1 && header.faults() < fewest)
            {
                fewest = header.faults();
                best = Some(header);
            }
        }
        best.filter(|header| fewest.0 < REQUIRED - 1 || header.rows == 1)
    }

    fn of_row(records: &Records, delimiter: u8, rows: usize) -> Option<Self> {
        let known =
            |cell: &str| NAMES.iter().position(|name| narrowed(cell).eq_ignore_ascii_case(name));
        let first = records.cell(0);
        // Between spaces, a comment's mark stands in a cell of its own.
        let skipped = usize::from(delimiter == b' ' && first == "#");
        let mut header = Self {
            delimiter,
            rows,
            width: records.width - skipped,
            columns: [None; 5],
            line: records.line,
            is_comment: false,
            repeated: None,
        };
        for column in 0..header.width {
            let cell = records.cell(column + skipped);
            // Columns that are lined up with runs of spaces cannot be told apart.
            if delimiter == b' ' && cell.is_empty() && column + 1 < header.width {
                return None;
            }
            if let Some(known) = known(&cell)
                && header.columns[known].replace(column).is_some()
            {
                header.repeated = Some((column, NAMES[known]));
            }
        }
        let commented =
            first.strip_prefix('#').and_then(|rest| known(rest.trim_start_matches(is_blank)));
        if let Some(known) = commented.filter(|&known| header.columns[known].is_none()) {
            header.columns[known] = Some(0);
            header.is_comment = true;
        }
        Some(header)
    }

    fn faults(&self) -> (usize, bool) {
        (self.missing().len(), self.is_comment)
    }

    fn missing(&self) -> Vec<&'static str> {
        let required = NAMES.into_iter().zip(self.columns).take(REQUIRED);
        required.filter(|(_, column)| column.is_none()).map(|(name, _)| name).collect()
    }
}
