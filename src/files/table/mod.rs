//! The rows under a header, as plans.
//!
//! `records` splits the text, `finding` finds the `header`, and `row` reads a plan. A row that is no
//! plan is refused, unless it is one of the `comments`, or repeats the header, or `asides` knows it
//! and it stands where such a row belongs.

mod asides;
mod comments;
mod currency;
mod finding;
mod header;
mod ids;
mod multiline;
mod names;
mod notes;
mod records;
mod row;
mod ruled;
mod splitter;

pub(super) use header::Header;

use super::buffered::BufferedText;
use super::{FileError, ReadOptions, Text, TextIds, cell};
use crate::model::{Batch, Field, Plan};
use asides::Aside;
use comments::{Comments, Marked};
use notes::Notes;
use records::{BOX, Records};
use row::RowReader;
use splitter::QuoteFault;

pub(super) struct Table {
    pub records: Records,
    pub header: Header,
    reader: RowReader,
    /// Whether the header begins with `#`, as numpy writes it.
    header_is_marked: bool,
    /// The width of the first plan's row, once there is one.
    first_width: Option<usize>,
    /// What has come since the latest header.
    place: Place,
    comments: Comments,
    /// How many plans have come since the latest footer, and how many other rows that it may count.
    plans: u64,
    skipped_rows: u64,
    pub notes: Notes,
}

#[derive(Clone, Copy)]
enum Place {
    BelowHeader,
    AmongPlans,
    After { aside: Aside, line: u64 },
}

impl Table {
    /// `opening` is the start of `text`.
    pub fn new(
        text: Text,
        opening: Vec<u8>,
        header: Header,
        options: &ReadOptions,
    ) -> Result<Self, FileError> {
        let mut table = Self {
            records: Records::new(BufferedText::new(text), header.delimiter),
            reader: RowReader::new(&header, options),
            header,
            header_is_marked: false,
            first_width: None,
            place: Place::BelowHeader,
            comments: Comments::new(opening),
            plans: 0,
            skipped_rows: 0,
            notes: Notes::default(),
        };
        for _ in 1..table.header.rows {
            table.records.advance()?;
            let records = &table.records;
            let header = &table.header;
            if !comments::has_blank_after_mark(records, header)
                && RowReader::new(header, options).read(records, header).is_ok()
            {
                let cause = "a plan stands above the header; move the header up";
                return Err(FileError::at(records.line, cause));
            } else if Aside::of(records, header) == Some(Aside::Fence) {
                table.notes.skipped(records.line, Aside::Fence.name());
            }
        }
        table.records.advance()?;
        table.header_is_marked = table.records.cell(0).starts_with('#');
        table.records.expected_width = Some(table.header.width);
        Ok(table)
    }

    pub fn kept_ids(&self) -> Option<&TextIds> {
        self.reader.ids.writer.as_ref().map(|writer| &writer.ids)
    }

    /// The plans of the plain lines that come next. The first plan settles what those look like.
    pub fn plain_plans(&mut self) -> Result<Option<Batch>, FileError> {
        let is_usable = matches!(self.place, Place::AmongPlans)
            && !self.header.is_aligned
            && self.header.delimiter != BOX;
        let Some(width) = self.first_width.filter(|_| is_usable) else { return Ok(None) };
        let layout = self.reader.layout(&self.header, width, self.comments.marks_plans());
        let source = &mut self.records.source;
        let Some(stretch) = source.plain_lines(&layout) else { return Ok(None) };
        let count = stretch.plans.len();
        source.pass(&stretch, count);
        self.plans += count as u64;
        self.reader.ids.add(&stretch.ids, source.line() - count as u64, count)?;
        Ok(Some(stretch.plans.finish()))
    }

    /// Makes the checks that need all rows so far.
    pub fn finish(&mut self) -> Result<(), FileError> {
        if self.reader.ids.are_text() {
            self.comments.check_among_text_ids(&self.header)?;
        }
        self.reader.ids.finish(&self.header, self.records.line)
    }

    pub fn next_plan(&mut self) -> Result<Option<Plan>, FileError> {
        let form = |table: &Self| (table.reader.ids.are_text(), table.comments.marks_plans());
        let earlier_form = form(self);
        let plan = self.find_plan();
        if form(self) != earlier_form {
            self.records.source.forget_plain_lines();
        }
        plan
    }

    fn find_plan(&mut self) -> Result<Option<Plan>, FileError> {
        while self.records.advance()? {
            if self.is_empty_from(0) {
                continue;
            }
            self.check_quotes()?;
            self.header.rule.iter_mut().for_each(|rule| rule.follow(&self.records.raw));
            let is_lined_up = self.header.mend(&mut self.records);
            if comments::has_mark(&self.records, &self.header) && self.skip_marked()? {
                continue;
            }
            let plan = if is_lined_up { self.read_row() } else { Err(self.not_lined_up()) };
            match plan {
                Ok(plan) => return Ok(Some(plan)),
                Err(_) if self.skip_header()? || self.skip_aside()? => {}
                Err(_) if self.begins_with_row_name() => {
                    self.notes.skipped(self.records.line, "the row name that begins each row");
                    self.header.skip_row_names();
                    self.header.mend(&mut self.records);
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
        self.comments.check_plan(&self.records)?;
        self.records.expected_width = Some(*self.first_width.get_or_insert(self.records.width()));
        self.place = Place::AmongPlans;
        self.plans += 1;
        Ok(plan)
    }

    fn not_lined_up(&self) -> FileError {
        let cause = "the cells do not stand in the columns that the rule of dashes marks; \
                     line them up, or export the table as CSV";
        FileError::at(self.records.line, cause)
    }

    /// Refuses a row that a stray quote may have made of several.
    fn check_quotes(&self) -> Result<(), FileError> {
        let cause = if !self.records.spans_lines() {
            return Ok(());
        } else if self.records.quote_fault() == QuoteFault::ClosesEarlyAcrossLines {
            "a quote opens a cell that runs into later lines, and closes in the middle of one; \
             put a cell that holds a quote between quotes, and write its own quote twice"
        } else if multiline::swallows_a_plan(&self.records.raw, &self.header) {
            "a quoted cell holds a line that reads as a plan; if the quote is a ditto mark or a \
             stray one, remove it, and otherwise remove the line break"
        } else {
            return Ok(());
        };
        Err(FileError::at(self.records.line, cause))
    }

    /// Refuses a print that says that it has left something out.
    fn check_for_gap(&self) -> Result<(), FileError> {
        let cause = "this print leaves part of the table out; export the whole table as CSV";
        match asides::marks_a_gap(&self.records) {
            true => Err(FileError::at(self.records.line, cause)),
            false => Ok(()),
        }
    }

    /// Skips a row that begins with `#`, unless it is to be read as any other.
    fn skip_marked(&mut self) -> Result<bool, FileError> {
        if !self.records.spans_lines() && self.header.in_row(&self.records).is_some() {
            // Below a plain header, a marked one is a comment.
            return Ok(!self.header_is_marked || self.skip_header()?);
        }
        match self.comments.judge(&self.records, &self.header)? {
            Marked::Row => return Ok(false),
            Marked::Comment => self.check_for_gap()?,
            Marked::CommentedPlan => {
                self.skipped_rows += 1;
                let what = "a plan that is commented out, and any others";
                self.notes.skipped(self.records.line, what);
            }
        }
        Ok(true)
    }

    /// Skips a row that repeats the header, and refuses a header that differs from the first.
    fn skip_header(&mut self) -> Result<bool, FileError> {
        let line = self.records.line;
        match self.header.in_row(&self.records) {
            Some(header) if header.agrees_with(&self.header) => {
                self.notes.skipped(line, "a repeat of the header, and any others");
                self.place = Place::BelowHeader;
                Ok(true)
            }
            Some(_) => {
                let cause = "another header has other columns or units than the first, or has them in \
                             another order; give all parts of the file the same columns";
                Err(FileError::at(line, cause))
            }
            // Excel's line stands above each header.
            None => Ok(self.records.raw.trim_ascii_end().ends_with(&[b'=', self.header.delimiter])
                && self.records.cell(0).eq_ignore_ascii_case("sep=")),
        }
    }

    /// Skips a row that is no plan, if it is an aside in its place.
    fn skip_aside(&mut self) -> Result<bool, FileError> {
        self.check_for_gap()?;
        let line = self.records.line;
        let aside = Aside::of(&self.records, &self.header);
        let Some(aside) = aside.filter(|&aside| self.may_come(aside)) else { return Ok(false) };
        match aside {
            Aside::Units => self.reader.read_units(&self.records, &self.header)?,
            Aside::Total => self.skipped_rows += 1,
            Aside::Footer => self.check_count()?,
            _ => {}
        }
        if aside != Aside::Border {
            self.place = Place::After { aside, line };
        }
        self.notes.skipped(line, aside.name());
        Ok(true)
    }

    fn check_count(&mut self) -> Result<(), FileError> {
        let count = asides::counted_rows(&self.records).expect("the row is a footer");
        let plans = std::mem::take(&mut self.plans);
        if (plans..=plans + std::mem::take(&mut self.skipped_rows)).contains(&count) {
            return Ok(());
        }
        let cause = format!(
            "this line counts {count} rows, but {plans} stand above it; export the table again, \
             or remove the line if you have changed the rows"
        );
        Err(FileError::at(self.records.line, cause))
    }

    /// Whether the first row has a cell before those that the header names, as R writes it. An
    /// unquoted `12,50` also adds a cell, so between commas only quotes show a row name.
    fn begins_with_row_name(&self) -> bool {
        let [Some(column), ..] = self.header.columns else { return false };
        let [here, next] = [column, column + 1].map(|column| self.records.cell(column));
        let is_direction = |cell: &str| cell::value(Field::Direction, cell).is_ok();
        let is_word = |cell: &str| cell.contains(char::is_alphabetic);
        let is_quoted = self.records.raw.starts_with(b"\"") && self.header.is_quoted;
        (is_quoted || b" \t".contains(&self.header.delimiter))
            && self.header.rule.is_none()
            && self.first_width.is_none()
            && !self.header.has_row_names
            && [self.records.width(), self.records.filled_cells()]
                .contains(&(self.header.named_width() + 1))
            && is_direction(&next)
            && (!is_direction(&here)
                || !is_word(&here) && (is_word(&next) || is_quoted || self.header.is_aligned))
    }

    /// Below a header, each comes once at most, and in this order: rule, units, the plans, total,
    /// footer, fence.
    fn may_come(&self, aside: Aside) -> bool {
        match self.place {
            _ if aside == Aside::Border => true,
            Place::BelowHeader => true,
            Place::AmongPlans => aside >= Aside::Total,
            Place::After { aside: last, .. } => last < aside,
        }
    }

    fn check_place(&self) -> Result<(), FileError> {
        match self.place {
            Place::After { aside, line } if aside >= Aside::Total => {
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
