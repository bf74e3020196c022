//! One row as a plan. The header and the rows before it have settled the currency.

use super::currency;
use super::header::{COST, Header, NAMES};
use super::ids::IdReader;
use super::records::Records;
use crate::files::cell::{self, FIELDS};
use crate::files::encoding::{self, narrowed};
use crate::files::error::quoted;
use crate::files::number::Style;
use crate::files::plain::Layout;
use crate::files::{FileError, ReadOptions};
use crate::model::{Field, Plan};

pub(super) struct RowReader {
    cost_style: Style,
    /// What the header or a row of units calls the currency.
    declared_currency: Option<String>,
    /// What the costs call it.
    currency: Option<String>,
    /// The first row of units, for x, y and the cost.
    units: Option<Vec<String>>,
    pub ids: IdReader,
}

impl RowReader {
    pub fn new(header: &Header, options: &ReadOptions) -> Self {
        // Semicolons are the delimiter where the comma marks decimals.
        let mark = if header.delimiter == b';' { ',' } else { '.' };
        Self {
            cost_style: Style::of_costs(options.cost_decimals, mark),
            declared_currency: header.name_of(COST).and_then(currency::named_in),
            currency: None,
            units: None,
            ids: IdReader::new(options),
        }
    }

    /// What rows look like that this reader would take just as it took the first, of `width` cells.
    pub fn layout(&self, header: &Header, width: usize, is_marked: bool) -> Layout<'_> {
        Layout {
            delimiter: header.delimiter,
            is_table: true,
            width,
            is_marked,
            named_width: header.width,
            columns: header.required_columns(),
            ids: self.ids.layout(header),
            cost_style: self.cost_style,
            currency: self.currency.as_deref().unwrap_or_default(),
        }
    }

    pub fn read(&mut self, rows: &Records, header: &Header) -> Result<Plan, FileError> {
        let mut values = [0; FIELDS.len()];
        for (index, column) in header.required_columns().into_iter().enumerate() {
            let text = rows.cell(column);
            let value = match FIELDS[index] {
                Field::Cost => self.cost(&text),
                field => cell::value(field, &text),
            };
            values[index] = value
                .map_err(|cause| FileError::in_column(rows.line, column, NAMES[index], cause))?;
        }
        Ok(cell::plan(values, self.ids.read(rows, header)?))
    }

    /// Takes the current row as the units, which must be those of any earlier part of the file.
    pub fn read_units(&mut self, rows: &Records, header: &Header) -> Result<(), FileError> {
        let [_, columns @ ..] = header.required_columns();
        let units = columns.map(|column| rows.cell(column).to_lowercase()).to_vec();
        if let Some(currency) = currency::named_in(&rows.cell(columns[2])) {
            self.declared_currency.get_or_insert(currency);
        }
        match *self.units.get_or_insert_with(|| units.clone()) == units {
            true => Ok(()),
            false => Err(FileError::at(
                rows.line,
                "these units differ from those above; convert all parts of the file to the same",
            )),
        }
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
        let other = match (&self.currency, &self.declared_currency) {
            (Some(first), _) => Some(first).filter(|&first| first != currency),
            (None, declared) => declared.as_ref().filter(|name| !currency::agree(name, currency)),
        };
        if let Some(other) = other {
            return Err(format!(
                "{} is in another currency than the {other} above it; convert all costs to one{}",
                quoted(text),
                encoding::cure(other)
            ));
        }
        self.currency.get_or_insert_with(|| currency.into());
        cell::cost(amount, self.cost_style)
    }
}
