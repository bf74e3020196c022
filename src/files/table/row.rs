//! One row as a plan. The rows before it have settled the currency and the kind of the ids.

use std::char::REPLACEMENT_CHARACTER;
use std::io;

use super::currency;
use super::header::{Header, ID, NAMES};
use super::notes::{Doubt, Notes};
use super::records::Records;
use crate::files::cell::{self, FIELDS};
use crate::files::encoding::narrowed;
use crate::files::error::quoted;
use crate::files::hash_mark::HashMark;
use crate::files::number::{NumberError, Style, parse};
use crate::files::plain::{IdColumn, Layout};
use crate::files::{FileError, IdKind, ReadOptions};
use crate::ids::{Ids, Repeat, TextBlock, TextIdWriter};
use crate::model::{Field, Plan};

const GIVE_TEXT_IDS: &str = "to keep all ids as text, give --text-ids";

pub(super) struct RowReader {
    cost_style: Style,
    currency: Option<String>,
    ids: IdKind,
    /// Whether the caller could take text, and so may be told how.
    offers_text: bool,
    trust_ids: bool,
    /// The encoding that the user has named.
    encoding: Option<String>,
    pub text_ids: Option<TextIdWriter>,
    /// The line of each text id that is checked for repeats.
    lines: Ids,
}

impl RowReader {
    pub fn new(header: &Header, options: &ReadOptions) -> Self {
        // Semicolons are the delimiter where the comma marks decimals.
        let mark = if header.delimiter == b';' { ',' } else { '.' };
        Self {
            cost_style: Style::of_costs(options.cost_decimals, mark),
            currency: None,
            ids: options.ids,
            offers_text: options.ids != IdKind::Numbers,
            trust_ids: options.trust_ids,
            encoding: options.encoding.clone(),
            text_ids: None,
            lines: Ids::default(),
        }
    }

    /// What rows look like that this reader would take just as it took the first, of `width` cells.
    pub fn layout(
        &self,
        header: &Header,
        width: usize,
        hash_marks: &'static [HashMark],
        notes: &Notes,
    ) -> Layout<'_> {
        let [direction, x, y, cost, id] = header.columns;
        let ids = match (id, &self.text_ids) {
            (None, _) => IdColumn::None,
            (Some(column), Some(writer)) => IdColumn::Text(column, writer),
            (Some(column), None) if notes.has(Doubt::RespeltId) => IdColumn::PaddedNumbers(column),
            (Some(column), None) => IdColumn::Numbers(column),
        };
        Layout {
            delimiter: header.delimiter,
            is_table: true,
            width,
            hash_marks,
            named_width: header.width,
            columns: [direction, x, y, cost].map(|column| column.expect("the header is whole")),
            ids,
            cost_style: self.cost_style,
            currency: self.currency.as_deref().unwrap_or_default(),
        }
    }

    pub fn read(&mut self, rows: &Records, header: &Header) -> Result<Plan, FileError> {
        let mut values = [0; FIELDS.len()];
        let mut id = None;
        for (index, column) in header.columns.into_iter().enumerate() {
            let Some(column) = column else { continue };
            let text = rows.cell(column);
            let refuse = |cause| FileError::in_column(rows.line, column, NAMES[index], cause);
            match FIELDS.get(index) {
                Some(Field::Cost) => values[index] = self.cost(&text).map_err(refuse)?,
                Some(&field) => values[index] = cell::value(field, &text).map_err(refuse)?,
                None => id = self.id(&text, rows.line).map_err(refuse)?,
            }
        }
        Ok(cell::plan(values, id))
    }

    /// Notes if the id of `plan`, just read from the current row, may be printed unlike it was written.
    pub fn doubt_id(&self, plan: &Plan, rows: &Records, header: &Header, notes: &mut Notes) {
        let [.., Some(column)] = header.columns else { return };
        let written = rows.cell(column);
        let Some(id) = plan.id else {
            if std::str::from_utf8(rows.bytes(column)).is_err() {
                notes.doubt(Doubt::GuessedEncoding, || {
                    format!(
                        "line {}: the file is not in UTF-8, so its encoding is guessed to be Windows-1252, \
                         which gives the id {}; if that is garbled, give --encoding, such as shift_jis or windows-1251",
                        rows.line,
                        quoted(&written)
                    )
                });
            }
            return;
        };
        let printed = id.to_string();
        // `7.0` and `1e+05` are what programs make of ids that are numbers to them.
        let is_float = written.contains("e+")
            || written.strip_prefix(&printed).is_some_and(|rest| rest.trim_end_matches('0') == ".");
        if written != printed && !is_float {
            let cure = if self.offers_text { format!("; {GIVE_TEXT_IDS}") } else { String::new() };
            notes.doubt(Doubt::RespeltId, || {
                format!(
                    "line {}: the id {} is read as the number {id}{cure}",
                    rows.line,
                    quoted(&written)
                )
            });
        }
    }

    /// Whether an id may begin with `#`.
    pub fn ids_may_be_text(&self) -> bool {
        self.ids != IdKind::Numbers
    }

    fn cost(&mut self, text: &str) -> Result<i64, String> {
        let is_bare = |end: Option<u8>| end.is_some_and(|byte| byte.is_ascii_digit());
        if is_bare(text.bytes().next()) && is_bare(text.bytes().last()) {
            return cell::cost(text, self.cost_style);
        }
        let plain = narrowed(text);
        let Some((currency, amount)) = currency::split(&plain) else {
            return cell::cost(text, self.cost_style);
        };
        match self.currency.get_or_insert_with(|| currency.into()) {
            first if first == currency => cell::cost(amount, self.cost_style),
            first => Err(format!(
                "{} is in another currency than the {first} above it; convert all costs to one",
                quoted(text)
            )),
        }
    }

    /// The id as a number. A text id gives none, since such plans go by their numbers.
    fn id(&mut self, text: &str, line: u64) -> Result<Option<i64>, String> {
        if text.is_empty() {
            return Err(cell::EMPTY.into());
        }
        if self.ids != IdKind::Text {
            match parse(text, Style::EXACT) {
                Err(NumberError::NotANumber) if self.ids == IdKind::LikeTheFirst => {
                    self.ids = IdKind::Text
                }
                Err(cause) if self.offers_text => {
                    return Err(format!("{} {cause}; {GIVE_TEXT_IDS}", quoted(text)));
                }
                number => {
                    self.ids = IdKind::Numbers;
                    return number.map(Some).map_err(|cause| format!("{} {cause}", quoted(text)));
                }
            }
        }
        if let Some(name) = self.encoding.as_ref().filter(|_| text.contains(REPLACEMENT_CHARACTER))
        {
            return Err(format!("{} is not valid in the encoding {}", quoted(text), quoted(name)));
        }
        let writer = self.text_ids.get_or_insert_with(|| TextIdWriter::new(self.trust_ids));
        let mut block = TextBlock::default();
        block.push(text.as_bytes(), writer);
        self.add_text_ids(&block, line, 1).map(|()| None)
    }

    /// Keeps the text ids, if there are any, of `count` plans that stand on the lines from `line` on.
    pub fn add_text_ids(
        &mut self,
        block: &TextBlock,
        line: u64,
        count: usize,
    ) -> Result<(), String> {
        let Some(writer) = &mut self.text_ids else { return Ok(()) };
        if !self.trust_ids {
            self.lines.extend_rising(line as i64, count).map_err(|error| error.to_string())?;
        }
        writer.add(block).map_err(cannot_keep_ids)
    }

    /// Refuses the earliest text id that repeats another. No more rows can be read after this.
    pub fn refuse_repeats(&mut self, header: &Header, last_line: u64) -> Result<(), FileError> {
        let (Some(writer), [.., Some(column)]) = (&mut self.text_ids, header.columns) else {
            return Ok(());
        };
        let repeat =
            self.lines.seal().map_err(io::Error::other).and_then(|()| writer.first_repeat());
        let repeat = repeat.map_err(|error| FileError::at(last_line, cannot_keep_ids(error)))?;
        let Some((Repeat { plan, first, .. }, id)) = repeat else { return Ok(()) };
        let cause = format!("{} repeats the id of plan {first}; ids must be unique", quoted(&id));
        Err(FileError::in_column(self.lines.reader()(plan - 1) as u64, column, NAMES[ID], cause))
    }
}

fn cannot_keep_ids(error: io::Error) -> String {
    format!(
        "cannot keep the ids in memory, or in {} (TMPDIR): {error}",
        std::env::temp_dir().display()
    )
}
