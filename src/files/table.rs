//! The rows under a header, as plans.

use std::io::BufReader;

use super::cell::{self, FIELDS};
use super::header::{Header, NAMES};
use super::records::Records;
use super::{FileError, Text};
use crate::model::Plan;

pub(super) struct Table {
    records: Records<BufReader<Text>>,
    header: Header,
    first_width: Option<usize>,
}

impl Table {
    pub fn new(text: Text, header: Header) -> Result<Self, FileError> {
        let mut records = Records::new(BufReader::with_capacity(64 << 10, text), header.delimiter);
        for row in 1..=header.rows {
            records.advance()?;
            if row < header.rows && read_plan(&records, &header).is_ok() {
                return Err(FileError::at(
                    records.line,
                    "a plan stands above the header; move the header up",
                ));
            }
        }
        Ok(Self { records, header, first_width: None })
    }

    pub fn next_plan(&mut self) -> Result<Option<Plan>, FileError> {
        while self.records.advance()? {
            if !self.is_empty_from(0) {
                self.check_width()?;
                return read_plan(&self.records, &self.header).map(Some);
            }
        }
        Ok(None)
    }

    fn is_empty_from(&self, first: usize) -> bool {
        (first..self.records.width).all(|column| self.records.cell(column).is_empty())
    }

    /// An unquoted `1,234` shifts the cells after it. That shows as a filled cell beyond the header,
    /// or, where the last column may be empty, as a row that is wider than the others.
    fn check_width(&mut self) -> Result<(), FileError> {
        let (width, expected) = (self.records.width, self.header.width);
        let first_width = *self.first_width.get_or_insert(width);
        let last_is_needed = self.header.columns.contains(&Some(expected - 1));
        let uneven = width != first_width && width.max(first_width) > expected;
        if self.is_empty_from(expected) && (last_is_needed || !uneven) {
            return Ok(());
        }
        let others = if width > expected {
            format!("the header has {expected}")
        } else {
            format!("the first row has {first_width}")
        };
        let cause = format!(
            "the row has {width} cells, but {others}; quote any value that holds the delimiter"
        );
        Err(FileError::in_column(self.records.line, expected, "beyond the header", cause))
    }
}

fn read_plan(records: &Records<BufReader<Text>>, header: &Header) -> Result<Plan, FileError> {
    let mut values = [0; NAMES.len()];
    for (index, column) in header.columns.into_iter().enumerate() {
        let Some(column) = column else { continue };
        let text = records.cell(column);
        let value = FIELDS
            .get(index)
            .map_or_else(|| cell::whole_number(&text), |&field| cell::value(field, &text));
        values[index] = value
            .map_err(|cause| FileError::in_column(records.line, column, NAMES[index], cause))?;
    }
    let ([fields @ .., id], [.., id_column]) = (values, header.columns);
    Ok(cell::plan(fields, id_column.map(|_| id)))
}
