//! Finds the header of a table, and with it the delimiter.

use super::FileError;
use super::records::Records;

/// The columns that matter. All but the last are required.
pub(super) const NAMES: [&str; 5] = ["direction", "x", "y", "cost", "id"];
const REQUIRED: usize = 4;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub(super) struct Header {
    pub delimiter: u8,
    /// The rows up to and including the header.
    pub rows: usize,
    pub width: usize,
    /// Where each of `NAMES` stands.
    pub columns: [Option<usize>; 5],
    line: u64,
    repeated: Option<(usize, &'static str)>,
}

impl Header {
    /// The first row of `opening` that names every required column. A row that names only some is
    /// an error; with no such row at all, the file is not a table.
    pub fn find(opening: &[u8]) -> Result<Option<Self>, FileError> {
        if !opening.iter().any(u8::is_ascii_alphabetic) {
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
        let Some(header) = candidates.min_by_key(|header| (header.missing().len(), header.line))
        else {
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
        let mut records = Records::new(opening, delimiter);
        let (mut best, mut fewest_missing, mut rows) = (None, REQUIRED, 0);
        // The opening may end anywhere, so an error here says nothing about the file.
        while fewest_missing > 0 && records.advance().unwrap_or(false) {
            rows += 1;
            let mut header = Self {
                delimiter,
                rows,
                width: records.width,
                columns: [None; 5],
                line: records.line,
                repeated: None,
            };
            for column in 0..records.width {
                let cell = records.cell(column);
                if let Some(known) = NAMES.iter().position(|name| cell.eq_ignore_ascii_case(name))
                    && header.columns[known].replace(column).is_some()
                {
                    header.repeated = Some((column, NAMES[known]));
                }
            }
            // A lone "x" on a line is more likely a typo in the contest format.
            if header.width > 1 && header.missing().len() < fewest_missing {
                fewest_missing = header.missing().len();
                best = Some(header);
            }
        }
        best.filter(|header| fewest_missing < REQUIRED - 1 || header.rows == 1)
    }

    fn missing(&self) -> Vec<&'static str> {
        let required = NAMES.into_iter().zip(self.columns).take(REQUIRED);
        required.filter(|(_, column)| column.is_none()).map(|(name, _)| name).collect()
    }
}
