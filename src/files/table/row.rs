//! One row as a plan. The rows before it have settled the currency and the kind of the ids.

use super::currency;
use super::header::{Header, NAMES};
use super::notes::{Doubt, Notes};
use super::records::Records;
use crate::files::cell::{self, FIELDS};
use crate::files::encoding::narrowed;
use crate::files::error::quoted;
use crate::files::number::{NumberError, Style, parse};
use crate::files::plain::{Ids, Layout};
use crate::files::text_ids::TextIdWriter;
use crate::files::{FileError, IdKind, ReadOptions};
use crate::model::{Field, Plan};

const GIVE_TEXT_IDS: &str = "to keep all ids as text, give --text-ids";

pub(super) struct RowReader {
    cost_style: Style,
    currency: Option<String>,
    ids: IdKind,
    /// Whether the caller could take text, and so may be told how.
    offers_text: bool,
    trust_ids: bool,
    pub text_ids: Option<TextIdWriter>,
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
            text_ids: None,
        }
    }

    /// What rows look like that this reader would take just as it took the first, of `width` cells.
    pub fn layout(&self, header: &Header, width: usize, notes: &Notes) -> Layout<'_> {
        let [direction, x, y, cost, id] = header.columns;
        let ids = match self.ids {
            IdKind::Text => Ids::Text,
            _ if notes.has(Doubt::RespeltId) => Ids::PaddedNumbers,
            _ => Ids::Numbers,
        };
        Layout {
            delimiter: header.delimiter,
            is_table: true,
            width,
            named_width: header.width,
            columns: [direction, x, y, cost].map(|column| column.expect("the header is whole")),
            ids: id.map_or(Ids::None, ids),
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
                None => id = self.id(&text).map_err(refuse)?,
            }
        }
        Ok(cell::plan(values, id))
    }

    /// Notes an id, just read from the current row, that will be printed unlike it was written.
    pub fn check_spelling(&self, id: i64, rows: &Records, header: &Header, notes: &mut Notes) {
        let [.., Some(column)] = header.columns else { return };
        let written = rows.cell(column);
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

    /// Whether ids have turned out to be text, so that one may well begin with `#`.
    pub fn has_text_ids(&self) -> bool {
        self.ids == IdKind::Text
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
    fn id(&mut self, text: &str) -> Result<Option<i64>, String> {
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
        let writer = self.text_ids.get_or_insert_with(|| TextIdWriter::new(self.trust_ids));
        writer.add(text).map(|()| None)
    }
}
