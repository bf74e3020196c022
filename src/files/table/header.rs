//! Finds the header of a table, and with it the delimiter.

use super::names::{before_unit, plain, suggests_ids};
use super::records::Records;
use crate::files::FileError;
use crate::files::buffered::BufferedText;
use crate::files::encoding::is_blank;
use crate::files::error::quoted;

/// The columns that matter. All but the last are required.
pub(super) const NAMES: [&str; 5] = ["direction", "x", "y", "cost", "id"];
const REQUIRED: usize = 4;
pub(super) const ID: usize = 4;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub(in crate::files) struct Header {
    pub(super) delimiter: u8,
    /// The rows up to and including the header.
    pub(super) rows: usize,
    pub(super) width: usize,
    /// Where each of `NAMES` stands.
    pub(super) columns: [Option<usize>; 5],
    /// Whether runs of spaces line the columns up.
    pub(super) is_aligned: bool,
    /// Whether each row begins with a name that the header lacks. `columns` then count it.
    pub(super) has_row_names: bool,
    names: Vec<String>,
    line: u64,
    /// Whether it begins with `#`, as numpy writes it. A plain header below makes that a comment.
    is_comment: bool,
    /// Whether some required name has a unit after it, or more marks before it than numpy writes.
    has_units: bool,
    repeated: Option<(usize, &'static str)>,
}

impl Header {
    /// The first row of `opening` that names every required column. A row that names only some is
    /// an error; with no such row at all, the file is not a table.
    pub fn find(opening: &[u8], id_column: Option<&str>) -> Result<Option<Self>, FileError> {
        // A header has letters. In UTF-8, a full-width letter begins with the byte 0xEF.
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
        let Some(mut header) = (if is_complete { best } else { spaced().or(best) }) else {
            return Ok(None);
        };
        header.find_ids(id_column)?;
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
        let mut records = Records::new(BufferedText::of_bytes(opening), delimiter);
        let mut best = None;
        let mut fewest = (REQUIRED, false, false);
        let mut rows = 0;
        // The opening may end anywhere, so an error here says nothing about the file.
        while fewest != (0, false, false) && records.advance().unwrap_or(false) {
            rows += 1;
            // A lone "x" on a line is more likely a typo in the contest format.
            if records.width() == 1 {
                continue;
            }
            records.join_quoted_pieces();
            let header = Self::of_row(&records, delimiter, rows);
            if header.width > 1 && header.faults() < fewest {
                fewest = header.faults();
                best = Some(header);
            }
        }
        best.filter(|header| fewest.0 < REQUIRED - 1 || header.rows == 1)
    }

    fn of_row(records: &Records, delimiter: u8, rows: usize) -> Self {
        let mut names: Vec<String> =
            (0..records.width()).map(|at| records.cell(at).into()).collect();
        let has_mark = names[0].starts_with('#') && names[0] != "#";
        let is_aligned = delimiter == b' ' && names[..names.len() - 1].iter().any(String::is_empty);
        if is_aligned {
            names.retain(|name| !name.is_empty());
        }
        if delimiter == b' ' {
            // Between spaces, a comment's mark stands in a cell of its own, and so does a unit.
            names.drain(..usize::from(names.first().is_some_and(|name| name == "#")));
            names.retain(|name| before_unit(name) != Some(""));
        }
        let mut header = Self {
            delimiter,
            rows,
            width: names.len(),
            columns: [None; 5],
            is_aligned,
            has_row_names: false,
            names,
            line: records.line,
            is_comment: false,
            has_units: false,
            repeated: None,
        };
        for (field, name) in NAMES.into_iter().enumerate().take(REQUIRED) {
            let has_unit = |other: &str| before_unit(other) == Some(name);
            let is_marked = |other: &str| other.trim_start_matches(['#', ' ']) == name;
            if !header.place(field, |other| other == name) {
                header.has_units |= header.place(field, has_unit) || header.place(field, is_marked);
            }
        }
        header.is_comment = has_mark && NAMES.contains(&&header.name(0)[..]);
        header
    }

    /// A column's name as it is compared. numpy puts `#` before the first.
    fn name(&self, column: usize) -> String {
        let name = &self.names[column];
        let uncommented = name.strip_prefix('#').filter(|_| column == 0);
        plain(uncommented.map_or(name, |rest| rest.trim_start_matches(is_blank)))
    }

    /// Gives `field` the column whose name `fits`, and returns whether there is one.
    fn place(&mut self, field: usize, fits: impl Fn(&str) -> bool) -> bool {
        let mut found: Vec<_> =
            (0..self.width).filter(|&column| fits(&self.name(column))).collect();
        // Beside a plain `id`, a first column `#id` is another one.
        if found.len() > 1 && found[0] == 0 && self.names[0].starts_with('#') {
            found.remove(0);
        }
        self.columns[field] = found.first().copied();
        self.repeated = found.get(1).map(|&column| (column, NAMES[field])).or(self.repeated);
        !found.is_empty()
    }

    fn find_ids(&mut self, id_column: Option<&str>) -> Result<(), FileError> {
        let wanted = plain(id_column.unwrap_or(NAMES[ID]));
        if !self.place(ID, |name| name == wanted) && id_column.is_some() {
            let cause = format_args!("the header has no column named {}", quoted(&wanted));
            return Err(FileError::at(self.line, cause));
        }
        Ok(())
    }

    /// The current row as a header, if it is a whole one, as where shards have been joined.
    pub(super) fn in_row(&self, records: &Records) -> Option<Self> {
        let header = Self::of_row(records, self.delimiter, 0);
        header.missing().is_empty().then_some(header)
    }

    /// Whether both name the same columns in the same order.
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let names = |header: &Self| {
            let mut names: Vec<_> = (0..header.names.len()).map(|at| header.name(at)).collect();
            while names.pop_if(|name| name.is_empty()).is_some() {}
            names
        };
        names(self) == names(other)
    }

    /// What to tell a user who may take the plans' numbers for the ids of some column.
    pub(super) fn note_on_unused_ids(&self) -> Option<String> {
        let name =
            self.names.iter().find(|name| self.columns[ID].is_none() && suggests_ids(name))?;
        Some(format!(
            "no column is named id, so the plans are numbered from 1; to use their own ids, give --id-column {}",
            quoted(name)
        ))
    }

    /// The width without the cell that a space at the end of the line makes.
    pub(super) fn named_width(&self) -> usize {
        let ends_in_a_space =
            self.delimiter == b' ' && self.names.last().is_some_and(String::is_empty);
        self.names.len() - usize::from(ends_in_a_space)
    }

    /// Moves every column on by one, past the name that each row begins with.
    pub(super) fn skip_row_names(&mut self) {
        self.has_row_names = true;
        self.width = self.named_width() + 1;
        self.columns = self.columns.map(|column| column.map(|column| column + 1));
    }

    /// The fewer, the likelier it is the header.
    fn faults(&self) -> (usize, bool, bool) {
        (self.missing().len(), self.has_units || self.is_aligned, self.is_comment)
    }

    fn missing(&self) -> Vec<&'static str> {
        let required = NAMES.into_iter().zip(self.columns).take(REQUIRED);
        required.filter(|(_, column)| column.is_none()).map(|(name, _)| name).collect()
    }
}
