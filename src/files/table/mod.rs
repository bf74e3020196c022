//! The rows under a header, as plans.
//!
//! `records` splits the text, `header` finds the columns, and `row` reads a plan. A row that is no
//! plan is refused, unless it is one of the `comments`, or repeats the header, or `asides` knows it
//! and it stands where such a row belongs.

mod asides;
mod comments;
mod currency;
mod header;
mod multiline;
mod names;
mod notes;
mod records;
mod row;
mod splitter;

pub(super) use header::Header;

use super::buffered::BufferedText;
use super::hash_mark::HashMark;
use super::{FileError, ReadOptions, Text, TextIds, cell};
use crate::model::{Batch, Field, Plan};
use asides::Aside;
use comments::{Comment, MarkedPlans};
use notes::{Doubt, Notes};
use records::Records;
use row::RowReader;
use splitter::QuoteFault;

pub(super) struct Table {
    pub records: Records,
    header: Header,
    reader: RowReader,
    /// Whether the header begins with `#`, as numpy writes it.
    header_is_marked: bool,
    /// The width of the first plan's row, once there is one.
    first_width: Option<usize>,
    /// What has come since the latest header.
    place: Place,
    marked_plans: MarkedPlans,
    pub notes: Notes,
}

#[derive(Clone, Copy)]
enum Place {
    BelowHeader,
    AmongPlans,
    After { aside: Aside, line: u64 },
}

impl Table {
    pub fn new(text: Text, header: Header, options: &ReadOptions) -> Result<Self, FileError> {
        let mut table = Self {
            records: Records::new(BufferedText::new(text), header.delimiter),
            reader: RowReader::new(&header, options),
            header,
            header_is_marked: false,
            first_width: None,
            place: Place::BelowHeader,
            marked_plans: MarkedPlans::default(),
            notes: Notes::default(),
        };
        for _ in 1..table.header.rows {
            table.records.advance()?;
            let records = &table.records;
            let header = &table.header;
            if table.hash_mark() != HashMark::OfComment
                && RowReader::new(header, options).read(records, header).is_ok()
            {
                let cause = "a plan stands above the header; move the header up";
                return Err(FileError::at(records.line, cause));
            } else if table.notes.all().is_empty()
                && Aside::of(records, header) == Some(Aside::Fence)
            {
                table.notes.add(format!("line {}: skipped {}", records.line, Aside::Fence.name()));
            }
        }
        table.records.advance()?;
        table.header_is_marked = table.records.cell(0).starts_with('#');
        table.records.expected_width = Some(table.header.width);
        if let Some(note) = table.header.note_on_unused_ids() {
            table.notes.add(note);
        }
        Ok(table)
    }

    pub fn text_ids(&self) -> Option<&TextIds> {
        self.reader.text_ids.as_ref().map(|writer| &writer.ids)
    }

    /// The plans of the plain lines that come next. The first plan settles what those look like.
    pub fn plain_plans(&mut self) -> Result<Option<Batch>, FileError> {
        let is_usable = matches!(self.place, Place::AmongPlans) && !self.header.is_aligned;
        let Some(width) = self.first_width.filter(|_| is_usable) else { return Ok(None) };
        let layout =
            self.reader.layout(&self.header, width, self.marked_plans.known(), &self.notes);
        let source = &mut self.records.source;
        let Some(stretch) = source.plain_lines(&layout) else { return Ok(None) };
        let count = stretch.plans.len();
        source.pass(&stretch, count);
        let line = source.line() - count as u64;
        let added = self.reader.add_text_ids(&stretch.text_ids, line, count);
        added.map_err(|cause| FileError::at(line, cause))?;
        Ok(Some(stretch.plans.finish()))
    }

    /// Makes the one check that needs all rows so far.
    pub fn finish(&mut self) -> Result<(), FileError> {
        self.reader.refuse_repeats(&self.header, self.records.line)
    }

    pub fn next_plan(&mut self) -> Result<Option<Plan>, FileError> {
        while self.records.advance()? {
            if self.is_empty_from(0) {
                continue;
            }
            self.check_quotes()?;
            self.mend_row();
            if self.hash_mark() == HashMark::OfComment && !self.records.spans_lines() {
                if !self.skip_header()? {
                    self.skip_comment(Comment::of_marked(&self.records, &self.header));
                }
                continue;
            }
            match self.read_row() {
                Ok(plan) => return Ok(Some(plan)),
                Err(_) if self.skip_header()? || self.skip_row() => {}
                Err(_) if self.begins_with_row_name() => {
                    return self.read_after_row_name().map(Some);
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
        self.records.expected_width = Some(*self.first_width.get_or_insert(self.records.width()));
        self.place = Place::AmongPlans;
        self.reader.doubt_id(&plan, &self.records, &self.header, &mut self.notes);
        self.marked_plans.add(self.hash_mark(), self.records.line, &mut self.notes);
        Ok(plan)
    }

    fn read_after_row_name(&mut self) -> Result<Plan, FileError> {
        self.notes.add(format!(
            "line {}: the row has one cell more than the header, so the first cell of every row is \
             dropped as a row name, as R writes one; if a value holds the delimiter, as 12,50 may, quote it",
            self.records.line
        ));
        self.header.skip_row_names();
        self.mend_row();
        self.read_row()
    }

    fn hash_mark(&self) -> HashMark {
        HashMark::of(&self.records.raw, self.header.delimiter)
    }

    /// Refuses a row that a stray quote has surely made of several, and notes one that it may have.
    fn check_quotes(&mut self) -> Result<(), FileError> {
        let Records { raw, line, .. } = &self.records;
        if !self.records.spans_lines() {
            return Ok(());
        } else if self.records.quote_fault() == QuoteFault::ClosesEarlyAcrossLines {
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

    /// Skips a row that repeats the header, and refuses a header that differs from the first.
    fn skip_header(&mut self) -> Result<bool, FileError> {
        let line = self.records.line;
        let is_comment = self.records.cell(0).starts_with('#') && !self.header_is_marked;
        match self.header.in_row(&self.records).filter(|_| !is_comment) {
            Some(header) if header.agrees_with(&self.header) => {
                let note =
                    || format!("line {line}: skipped a repeat of the header, and any others");
                self.notes.doubt(Doubt::RepeatedHeader, note);
                self.place = Place::BelowHeader;
                Ok(true)
            }
            Some(_) => {
                let cause = "another header has other columns than the first, or has them in \
                             another order; give all parts of the file the same columns";
                Err(FileError::at(line, cause))
            }
            // Excel's line stands above each header.
            None => Ok(self.records.raw.trim_ascii_end().ends_with(&[b'=', self.header.delimiter])
                && self.records.cell(0).eq_ignore_ascii_case("sep=")),
        }
    }

    fn skip_comment(&mut self, comment: Comment) {
        let line = self.records.line;
        if comment == Comment::Plan {
            let note =
                || format!("line {line}: skipped a plan that is commented out, and any others");
            self.notes.doubt(Doubt::CommentedPlan, note);
        }
    }

    /// Skips a row that is no plan, if it is a comment or an aside in its place.
    fn skip_row(&mut self) -> bool {
        let Self { records, header, marked_plans, .. } = &*self;
        let ids_may_be_text = self.reader.ids_may_be_text();
        if let Some(comment) = Comment::of_refused(records, header, ids_may_be_text, marked_plans) {
            self.skip_comment(comment);
            return true;
        }
        let Some(aside) = Aside::of(records, header).filter(|&aside| self.may_come(aside)) else {
            return false;
        };
        if aside != Aside::Border {
            self.place = Place::After { aside, line: records.line };
        }
        self.note_skipped(aside);
        true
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

    fn note_skipped(&mut self, aside: Aside) {
        let line = self.records.line;
        self.notes
            .doubt(Doubt::Skipped(aside), || format!("line {line}: skipped {}", aside.name()));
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
