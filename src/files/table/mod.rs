//! The rows under a header, as plans.
//!
//! `records` splits the text, `header` finds the columns, and `row` reads a plan. A row that is no
//! plan is refused, unless `asides` knows it and it stands where such a row belongs.

mod asides;
mod currency;
mod header;
mod records;
mod row;

pub(super) use header::Header;

use super::source::Source;
use super::{FileError, ReadOptions, Text, TextIds};
use crate::model::Plan;
use asides::Aside;
use records::Records;
use row::RowReader;

pub(super) struct Table {
    records: Records,
    header: Header,
    reader: RowReader,
    /// That of the first plan's row, once there is one.
    first_width: Option<usize>,
    /// The last aside below the header, and its line.
    last_aside: Option<(Aside, u64)>,
    pub notes: Vec<String>,
}

impl Table {
    pub fn new(text: Text, header: Header, options: &ReadOptions) -> Result<Self, FileError> {
        let records = Records::new(Source::new(text), header.delimiter);
        let reader = RowReader::new(&header, options);
        let mut table = Self {
            records,
            header,
            reader,
            first_width: None,
            last_aside: None,
            notes: Vec::new(),
        };
        for _ in 1..table.header.rows {
            table.records.advance()?;
            let records = &table.records;
            let header = &table.header;
            if RowReader::new(header, options).read(records, header).is_ok() {
                let cause = "a plan stands above the header; move the header up";
                return Err(FileError::at(records.line, cause));
            } else if table.notes.is_empty() && Aside::of(records, header) == Some(Aside::Fence) {
                table.note_skipped(Aside::Fence);
            }
        }
        table.records.advance()?;
        Ok(table)
    }

    pub fn text_ids(&self) -> Option<&TextIds> {
        self.reader.text_ids.as_ref().map(|writer| &writer.ids)
    }

    /// The plans of the plain lines that come next. The first plan settles what those look like.
    pub fn plain_plans(&mut self) -> Option<Vec<Plan>> {
        self.check_place().ok()?;
        let source = &mut self.records.source;
        let mut stretch =
            source.plain_lines(&self.reader.layout(&self.header, self.first_width?))?;
        let count = match &mut self.reader.text_ids {
            Some(writer) => writer.add_while_new(source.buffer(), &stretch.text_ids),
            None => stretch.plans.len(),
        };
        source.pass(&stretch, count);
        stretch.plans.truncate(count);
        (count > 0).then_some(stretch.plans)
    }

    pub fn next_plan(&mut self) -> Result<Option<Plan>, FileError> {
        while self.records.advance()? {
            if self.is_empty_from(0) {
                continue;
            }
            let plan = self.check_place().and_then(|()| self.check_width());
            match plan.and_then(|()| self.reader.read(&self.records, &self.header)) {
                Ok(plan) => {
                    self.first_width.get_or_insert(self.records.width);
                    return Ok(Some(plan));
                }
                Err(error) => {
                    let aside = Aside::of(&self.records, &self.header);
                    let aside = aside.filter(|&aside| self.may_come(aside)).ok_or(error)?;
                    self.last_aside = Some((aside, self.records.line));
                    self.note_skipped(aside);
                }
            }
        }
        if self.first_width.is_none() {
            self.notes.push("the table has a header, but no plans".into());
        }
        Ok(None)
    }

    /// Each comes once at most, and in this order: rule, units, the plans, total, fence.
    fn may_come(&self, aside: Aside) -> bool {
        let is_in_order = self.last_aside.is_none_or(|(last, _)| last < aside);
        is_in_order && (self.first_width.is_none() || aside >= Aside::Total)
    }

    fn note_skipped(&mut self, aside: Aside) {
        self.notes.push(format!("line {}: skipped {}", self.records.line, aside.name()));
    }

    fn check_place(&self) -> Result<(), FileError> {
        match self.last_aside {
            Some((aside, line)) if aside >= Aside::Total => {
                let cause = format!(
                    "{} must come last, but line {} follows it",
                    aside.name(),
                    self.records.line
                );
                Err(FileError::at(line, cause))
            }
            _ => Ok(()),
        }
    }

    fn is_empty_from(&self, first: usize) -> bool {
        (first..self.records.width).all(|column| self.records.cell(column).is_empty())
    }

    /// An unquoted `1,234` shifts the cells after it. That shows as a filled cell beyond the header,
    /// or, where the last column may be empty, as a row that is wider than the others.
    fn check_width(&self) -> Result<(), FileError> {
        let width = self.records.width;
        let expected = self.header.width;
        let first_width = self.first_width.unwrap_or(width);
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
