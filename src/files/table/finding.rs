//! Finds the header of a table, and with it the delimiter.

use super::header::{Header, NAMES, REQUIRED, Wanted};
use super::names::plain;
use super::records::{BOX, BOX_LINE, Records};
use super::ruled::Rule;
use crate::files::buffered::BufferedText;
use crate::files::error::quoted;
use crate::files::{FileError, ReadOptions};

const DELIMITERS: [u8; 5] = [b',', b';', b'\t', b'|', BOX];

impl Header {
    /// The first row of `opening` that names every required column. A row that names only some, or
    /// has only other names, is an error; with no such row at all, the file is not a table.
    pub(in crate::files) fn find(
        opening: &[u8],
        options: &ReadOptions,
    ) -> Result<Option<Self>, FileError> {
        let wanted = &wanted(options)?;
        // A header has letters.
        if opening.iter().all(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()) {
            return Ok(None);
        }
        let delimiters = match opening.strip_prefix(b"\"").unwrap_or(opening) {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', delimiter, ..] => {
                std::slice::from_ref(delimiter)
            }
            _ => &DELIMITERS,
        };
        let occurs = |&&delimiter: &&u8| {
            opening.contains(&delimiter) || delimiter == BOX && opening.contains(&BOX_LINE[0])
        };
        let candidates = delimiters.iter().filter(occurs);
        let candidates = candidates.filter_map(|&delimiter| likeliest(opening, delimiter, wanted));
        let best = candidates.min_by_key(|header| (header.faults(), header.line));
        let is_whole = |header: &Self| header.missing().is_empty();
        // Titles are words with spaces between too, so spaces come last.
        let best = match best {
            Some(best) if is_whole(&best) => Some(best),
            _ => match ruled(opening, wanted).or_else(|| likeliest(opening, b' ', wanted)) {
                Some(spaced) if is_whole(&spaced) => Some(spaced),
                spaced => best.or(spaced),
            },
        };
        best.map(|header| header.complete(options)).transpose()
    }
}

fn wanted(options: &ReadOptions) -> Result<Wanted, FileError> {
    let fields = &NAMES[..REQUIRED];
    if let Some(field) = options.columns.keys().find(|field| !fields.contains(&field.as_str())) {
        let cause = format_args!("{} is none of direction, x, y and cost", quoted(field));
        return Err(FileError::at(1, cause));
    }
    let name = |field: &str| plain(options.columns.get(field).map_or(field, String::as_str));
    Ok(std::array::from_fn(|field| name(fields[field])))
}

/// The first row with the most required names, if any may be a header.
fn likeliest(opening: &[u8], delimiter: u8, wanted: &Wanted) -> Option<Header> {
    let mut records = Records::new(BufferedText::of_bytes(opening), delimiter);
    let mut best = None;
    let mut fewest = (REQUIRED + 1, false, false);
    let mut rows = 0;
    // The opening may end anywhere, so an error here says nothing about the file.
    while fewest != (0, false, false) && records.advance().unwrap_or(false) {
        rows += 1;
        // A lone "x" on a line is more likely a typo in the contest format.
        if records.width() == 1 {
            continue;
        }
        records.join_quoted_pieces();
        let header = Header::of_row(&records, delimiter, rows, wanted);
        let named = REQUIRED - header.missing().len();
        let is_likely = named > 1 || named == 1 && rows == 1 || header.has_only_names();
        if header.width > 1 && is_likely && header.faults() < fewest {
            fewest = header.faults();
            best = Some(header);
        }
    }
    best
}

/// The first row whose names stand in the columns of a rule below it, if it has the required ones.
fn ruled(opening: &[u8], wanted: &Wanted) -> Option<Header> {
    let [mut above, mut below] =
        [(); 2].map(|()| Records::new(BufferedText::of_bytes(opening), b' '));
    below.advance().ok()?;
    let mut rows = 0;
    while above.advance().ok()? && below.advance().ok()? {
        rows += 1;
        if let Some(rule) = Rule::of(&below.raw).filter(|rule| above.cut_by(rule)) {
            let header = Header::under_rule(&above, rule, rows, wanted);
            if header.missing().is_empty() {
                return Some(header);
            }
        }
    }
    None
}
