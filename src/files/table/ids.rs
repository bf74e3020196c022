//! The ids of a table's rows: which are integers, and whether one repeats.

use std::char::REPLACEMENT_CHARACTER;
use std::io;

use super::asides::MISSING;
use super::header::{Header, ID, NAMES};
use super::records::{BOX, Records};
use crate::files::encoding::NAME_THE_ENCODING;
use crate::files::error::quoted;
use crate::files::number::{NumberError, Style, has_exponent, parse};
use crate::files::plain::IdColumn;
use crate::files::{FileError, IdKind, ReadOptions, cell};
use crate::ids::{IdBlock, IdWriter, Ids, Repeat};

const GIVE_TEXT_IDS: &str = "to keep all ids as text, give --text-ids";

pub(super) struct IdReader {
    kind: IdKind,
    /// Whether the ids are text, once a row has shown it.
    are_text: Option<bool>,
    trust_ids: bool,
    /// Whether the user has named an encoding, whose decoder replaces the bytes that it cannot read.
    is_decoded: bool,
    pub writer: Option<IdWriter>,
    /// The line of each kept id that is checked for repeats.
    lines: Ids,
    /// The refusal of the first id such as `NULL`, which holds if all other ids are integers.
    missing: Option<FileError>,
}

impl IdReader {
    pub fn new(options: &ReadOptions) -> Self {
        Self {
            kind: options.ids,
            are_text: (options.ids == IdKind::Text).then_some(true),
            trust_ids: options.trust_ids,
            is_decoded: options.encoding.is_some(),
            writer: None,
            lines: Ids::default(),
            missing: None,
        }
    }

    pub fn are_text(&self) -> bool {
        self.are_text == Some(true)
    }

    /// How the fast path is to read the ids of further rows.
    pub fn layout(&self, header: &Header) -> IdColumn<'_> {
        match (header.columns[ID], &self.writer) {
            (None, _) => IdColumn::None,
            (Some(column), None) => IdColumn::Integers(column),
            (Some(column), Some(writer)) if self.are_text() => IdColumn::Text(column, writer),
            (Some(column), Some(_)) => IdColumn::KeptIntegers(column),
        }
    }

    /// The id of the current row, unless it has none or the id is kept here.
    pub fn read(&mut self, rows: &Records, header: &Header) -> Result<Option<i64>, FileError> {
        let Some(column) = header.columns[ID] else { return Ok(None) };
        let text = rows.cell(column);
        let refuse = |cause: String| refusal(header, rows.line, &cause);
        if text.is_empty() {
            return Err(refuse(cell::EMPTY.into()));
        } else if text.contains(REPLACEMENT_CHARACTER)
            && (self.is_decoded || str::from_utf8(rows.bytes(column)).is_err())
        {
            let encoding = if self.is_decoded { "the encoding that was named" } else { "UTF-8" };
            let cause =
                format!("{} is not valid in {encoding}; {NAME_THE_ENCODING}", quoted(&text));
            return Err(refuse(cause));
        } else if header.delimiter == BOX && text.ends_with('…') {
            return Err(refuse(format!("{} is cut short; export the table as CSV", quoted(&text))));
        }
        let no_integer =
            |cause: &str| refuse(format!("{} {cause}; {GIVE_TEXT_IDS}", quoted(&text)));
        let integer = self.integer(&text).map_err(|cause| no_integer(&cause))?;
        match integer {
            Some(_) if self.kind != IdKind::AsWritten => {
                self.are_text = Some(false);
                return Ok(integer);
            }
            Some(_) => {}
            None if self.kind == IdKind::AsWritten && !self.are_text() && is_missing(&text) => {
                self.missing.get_or_insert_with(|| no_integer("stands for a missing id"));
            }
            None => self.are_text = Some(true),
        }
        self.keep(integer, &text, rows.line)
            .map_err(|error| FileError::cannot_keep_ids(rows.line, &error))?;
        Ok(None)
    }

    /// The integer that `text` stands for, or none if it is a text id.
    fn integer(&self, text: &str) -> Result<Option<i64>, String> {
        match (self.kind, self.are_text) {
            (IdKind::AsWritten, _) => Ok(as_written(text)
                .map_err(|cause| cause.to_string())?
                .filter(|_| !self.are_text())),
            (_, Some(true)) => Ok(None),
            (IdKind::LikeTheFirst, are_text) => match parse(text, Style::EXACT) {
                Err(NumberError::NotANumber) if are_text.is_none() => Ok(None),
                number => number.map(Some).map_err(|cause| cause.to_string()),
            },
            _ => {
                let number = parse(text, Style::EXACT).map_err(|cause| cause.to_string())?;
                let id = as_written(text).ok().flatten();
                id.map(Some).ok_or_else(|| format!("would come back as {number}"))
            }
        }
    }

    fn keep(&mut self, integer: Option<i64>, text: &str, line: u64) -> io::Result<()> {
        let writer = self.writer.get_or_insert_with(|| IdWriter::new(self.trust_ids));
        let mut block = IdBlock::default();
        match integer {
            Some(id) if itoa::Buffer::new().format(id) != text => {
                writer.add_spelled(id, text)?;
                return self.add_lines(line, 1);
            }
            Some(id) => block.push_integer(id),
            None => block.push_text(text.as_bytes(), writer),
        }
        writer.add(&block)?;
        self.add_lines(line, 1)
    }

    /// Keeps the ids, if they are kept, of `count` plans that stand on the lines from `line` on.
    pub fn add(&mut self, block: &IdBlock, line: u64, count: usize) -> Result<(), FileError> {
        let Some(writer) = &mut self.writer else { return Ok(()) };
        let added = writer.add(block).and_then(|()| self.add_lines(line, count));
        added.map_err(|error| FileError::cannot_keep_ids(line, &error))
    }

    fn add_lines(&mut self, line: u64, count: usize) -> io::Result<()> {
        match self.trust_ids {
            true => Ok(()),
            false => self.lines.extend_rising(line as i64, count).map_err(io::Error::other),
        }
    }

    /// Refuses a missing id among integers, and the earliest id that repeats another. No more rows
    /// can be read after this.
    pub fn finish(&mut self, header: &Header, last_line: u64) -> Result<(), FileError> {
        let are_text = self.are_text();
        let Some(writer) = &mut self.writer else { return Ok(()) };
        if let Some(missing) = self.missing.take().filter(|_| !are_text && writer.has_integers()) {
            return Err(missing);
        }
        let repeat =
            self.lines.seal().map_err(io::Error::other).and_then(|()| writer.first_repeat());
        let repeat = repeat.map_err(|error| FileError::cannot_keep_ids(last_line, &error))?;
        let Some((Repeat { plan, first, .. }, id)) = repeat else { return Ok(()) };
        let id = if writer.ids.has_text() { quoted(&id) } else { id.into() };
        let cause =
            format!("plan {plan}: id {id} repeats the id of plan {first}; ids must be unique");
        Err(refusal(header, self.lines.reader()(plan - 1) as u64, &cause))
    }
}

/// The integer that `text` is, if a program would write an integer so: as it is printed, or as a
/// float, such as `101.0` or `1.01e+02`. It is an error if the float has lost digits.
fn as_written(text: &str) -> Result<Option<i64>, NumberError> {
    let (whole, zeros) = text.split_once(['.', ',']).unwrap_or((text, ""));
    let printed = whole.parse().ok().filter(|&id: &i64| itoa::Buffer::new().format(id) == whole);
    // Before three zeros, the mark may set thousands apart.
    if printed.is_some() && zeros.len() != 3 && zeros.bytes().all(|digit| digit == b'0') {
        return Ok(printed);
    } else if !has_exponent(text.as_bytes()) {
        return Ok(None);
    }
    match parse(text, Style::EXACT) {
        Err(cause @ (NumberError::Scientific | NumberError::TooLarge)) => Err(cause),
        number => Ok(number.ok()),
    }
}

fn is_missing(text: &str) -> bool {
    let is_error_of_a_spreadsheet = text.starts_with('#') && text.ends_with(['!', '?', '#']);
    let word = text.trim_matches(['#', '<', '>']).to_lowercase();
    is_error_of_a_spreadsheet || MISSING.contains(&&word[..]) || ["\\n", "-"].contains(&&word[..])
}

/// Says how to do without a column that was only taken for the ids because of its name.
fn refusal(header: &Header, line: u64, cause: &str) -> FileError {
    let column = header.columns[ID].expect("the table has ids");
    let cure = header.inferred_id_name().map_or_else(String::new, |name| {
        let name = quoted(name);
        format!("; if {name} is not the column of the ids, give --id-column NAME or --no-ids")
    });
    FileError::in_column(line, column, NAMES[ID], format_args!("{cause}{cure}"))
}
