//! The rows under a header, as plans.
//!
//! `records` splits the text, `header` finds the columns, and `row` reads a plan. A row that is no
//! plan is refused, unless `asides` knows it and it stands where such a row belongs.

mod asides;
mod currency;
mod header;
mod multiline;
mod names;
mod notes;
mod records;
mod row;

pub(super) use header::Header;

use super::source::Source;
use super::{FileError, ReadOptions, Text, TextIds, cell};
use crate::model::{Field, Plan};
use asides::{Aside, Comment};
use notes::{Doubt, Notes};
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
    pub notes: Notes,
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
            notes: Notes::default(),
        };
        for _ in 1..table.header.rows {
            table.records.advance()?;
            let records = &table.records;
            let header = &table.header;
            if RowReader::new(header, options).read(records, header).is_ok() {
                let cause = "a plan stands above the header; move the header up";
                return Err(FileError::at(records.line, cause));
            } else if table.notes.all().is_empty()
                && Aside::of(records, header) == Some(Aside::Fence)
            {
                table.note_skipped(Aside::Fence);
            }
        }
        table.records.advance()?;
        if let Some(note) = table.header.note_on_unused_ids() {
            table.notes.add(note);
        }
        Ok(table)
    }

    pub fn text_ids(&self) -> Option<&TextIds> {
        self.reader.text_ids.as_ref().map(|writer| &writer.ids)
    }

    /// The plans of the plain lines that come next. The first plan settles what those look like.
    pub fn plain_plans(&mut self) -> Option<Vec<Plan>> {
        self.check_place().ok().filter(|()| !self.header.is_aligned)?;
        let source = &mut self.records.source;
        let mut stretch = source.plain_lines(&self.reader.layout(
            &self.header,
            self.first_width?,
            &self.notes,
        ))?;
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
            self.check_quotes()?;
            self.mend_row();
            match self.read_row() {
                Ok(plan) => return Ok(Some(plan)),
                Err(_) if self.skip_row() => {}
                Err(_) if self.begins_with_row_name() => {
                    self.header.skip_row_names();
                    self.mend_row();
                    return self.read_row().map(Some);
                }
                Err(error) => return Err(error),
            }
        }
        if self.first_width.is_none() {
            self.notes.add("the table has a header, but no plans".into());
        }
        Ok(None)
    }

    fn read_row(&mut self) -> Result<Plan, FileError> {
        self.check_place()?;
        self.check_width()?;
        let plan = self.reader.read(&self.records, &self.header)?;
        self.first_width.get_or_insert(self.records.width());
        if let Some(id) = plan.id {
            self.reader.check_spelling(id, &self.records, &self.header, &mut self.notes);
        }
        Ok(plan)
    }

    /// Refuses a row that a stray quote has surely made of several, and notes one that it may have.
    fn check_quotes(&mut self) -> Result<(), FileError> {
        let Records { raw, line, .. } = &self.records;
        if !self.records.spans_lines() {
            return Ok(());
        } else if multiline::closes_badly(raw, self.header.delimiter) {
            let cause = "a quote opens a cell that runs into later lines, and closes in the middle of one; \
                         put a cell that holds a quote between quotes, and write its own quote twice";
            return Err(FileError::at(*line, cause));
        } else if multiline::swallows_a_plan(raw, &self.header) {
            self.notes.doubt(Doubt::SwallowedPlan, || {
                format!("line {line}: a quoted cell holds a line that reads as a plan, which is not counted; \
                         if the quote is a ditto mark or a stray one, remove it")
            });
        }
        Ok(())
    }

    /// Undoes what spaces have done to a row that is not as wide as the header.
    fn mend_row(&mut self) {
        let Header { delimiter, width, is_aligned, .. } = self.header;
        if is_aligned || delimiter == b' ' && self.records.filled_cells() == width {
            self.records.drop_empty_cells();
        } else if self.records.width() != width {
            self.records.join_quoted_pieces();
        }
    }

    /// Skips a row that is no plan, if it is a comment or an aside in its place.
    fn skip_row(&mut self) -> bool {
        let line = self.records.line;
        let may_be_an_id = self.reader.has_text_ids() && self.header.columns[header::ID] == Some(0);
        match Comment::of(&self.records, &self.header) {
            Some(Comment::Text) => return true,
            Some(Comment::Plan) if !may_be_an_id => {
                let note =
                    || format!("line {line}: skipped a plan that is commented out, and any others");
                self.notes.doubt(Doubt::CommentedPlan, note);
                return true;
            }
            _ => {}
        }
        let aside = Aside::of(&self.records, &self.header).filter(|&aside| self.may_come(aside));
        if let Some(aside) = aside {
            self.last_aside = Some((aside, line));
            self.note_skipped(aside);
        }
        aside.is_some()
    }

    /// Whether the first row has a cell before those that the header names, as R writes it. An
    /// unquoted `1,234` also adds a cell, so the direction must show which it is, or a quote.
    fn begins_with_row_name(&self) -> bool {
        let [Some(column), ..] = self.header.columns else { return false };
        let [here, next] = [column, column + 1].map(|column| self.records.cell(column));
        let is_direction = |cell: &str| cell::value(Field::Direction, cell).is_ok();
        let is_word = |cell: &str| cell.contains(char::is_alphabetic);
        let is_quoted = self.records.raw.starts_with(b"\"");
        self.first_width.is_none()
            && !self.header.has_row_names
            && [self.records.width(), self.records.filled_cells()]
                .contains(&(self.header.named_width() + 1))
            && is_direction(&next)
            && (!is_direction(&here)
                || !is_word(&here) && (is_word(&next) || is_quoted || self.header.is_aligned))
    }

    /// Each comes once at most, and in this order: rule, units, the plans, total, fence.
    fn may_come(&self, aside: Aside) -> bool {
        let is_in_order = self.last_aside.is_none_or(|(last, _)| last < aside);
        is_in_order && (self.first_width.is_none() || aside >= Aside::Total)
    }

    fn note_skipped(&mut self, aside: Aside) {
        self.notes.add(format!("line {}: skipped {}", self.records.line, aside.name()));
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
        (first..self.records.width()).all(|column| self.records.cell(column).is_empty())
    }

    /// An unquoted `1,234` shifts the cells after it. That shows as a filled cell beyond the header,
    /// or, where the last column may be empty, as a row that is wider than the others.
    fn check_width(&self) -> Result<(), FileError> {
        let width = self.records.width();
        let expected = self.header.width;
        if width < expected && (self.header.is_aligned || self.header.has_row_names) {
            let cause = format!(
                "the row has {width} cells, not {expected}, so its columns cannot be told apart; fill every cell"
            );
            return Err(FileError::at(self.records.line, cause));
        }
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
