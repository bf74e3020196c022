//! Reads instance files: the contest format, and CSV or TSV as spreadsheets, R and numpy save them.
//! Either may be compressed with gzip or zstd.
//!
//! ```
//! use scarecrow::files::PlanReader;
//!
//! let reader = PlanReader::new(&b"Direction;X;Y;Cost\r\nwest;5;0;12,00\r\n"[..])?;
//! let plans = reader.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(plans[0].cost, 12);
//! # Ok::<(), scarecrow::files::FileError>(())
//! ```

mod buffered;
mod cell;
mod container;
mod contest;
mod encoding;
mod error;
mod hash_mark;
mod number;
mod options;
mod plain;
mod table;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::io::{Cursor, Read};

pub use error::FileError;
pub use options::{IdKind, ReadOptions};

pub use crate::ids::TextIds;
use crate::model::{Batch, Packer, Plan};
use contest::Contest;
use table::{Header, Table};

/// The longest row of a table, and the longest run of blanks in a line of the contest format.
const MAX_LINE_BYTES: usize = 1 << 20;
/// A shorter stretch of plain lines is joined with its neighbours, so that no message is tiny.
const MIN_UNJOINED_PLANS: usize = 256;
/// The format is told from this much text.
const OPENING_BYTES: u64 = 64 << 10;

/// Text in UTF-8, apart from bytes that nothing has checked yet.
type Text = Box<dyn Read + Send>;

/// The plans of a file, read up to a megabyte ahead, on the current rayon pool. It ends after its
/// first error. A repeat among the ids that it keeps is found at the end, and is then its error.
pub struct PlanReader {
    format: Format,
    /// What has been read ahead, in order. An error or `None` stands last.
    ahead: VecDeque<Option<Result<Batch, FileError>>>,
    /// The batch whose plans go one at a time, and how many of them have gone.
    batch: Batch,
    gone: usize,
    /// Only tests clear it, to compare the fast path with the general reader.
    uses_fast_path: bool,
}

enum Format {
    Contest(Box<Contest>),
    Table(Box<Table>),
}

impl PlanReader {
    /// Tells the encoding and the format from the content, and reads as far as the first plan.
    ///
    /// # Errors
    /// If the file is in neither format, or cannot be read.
    pub fn new(file: impl Read + Send + 'static) -> Result<Self, FileError> {
        Self::with_options(file, &ReadOptions::default())
    }

    /// Like [`new`](Self::new), for costs with decimals, other ids or other columns.
    ///
    /// # Errors
    /// If the file is in neither format, or cannot be read.
    pub fn with_options(
        file: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self, FileError> {
        let text =
            encoding::decode(container::unpack(Box::new(file))?, options.encoding.as_deref())?;
        let (opening, text) = peek(text, OPENING_BYTES)?;
        let format = match Header::find(&opening, options)? {
            Some(header) => Format::Table(Box::new(Table::new(text, opening, header, options)?)),
            None if options.id_column.is_some() || !options.columns.is_empty() => {
                return Err(FileError::at(1, "a column is named, but the file has no header"));
            }
            None => Format::Contest(Box::new(Contest::new(text, &opening, options.cost_decimals)?)),
        };
        Ok(Self {
            format,
            ahead: VecDeque::new(),
            batch: Batch::default(),
            gone: 0,
            uses_fast_path: true,
        })
    }

    /// The same reader without its fast path, for tests and the fuzzer: no other build has this.
    #[cfg(any(test, fuzzing))]
    pub fn without_fast_path(self) -> Self {
        Self { uses_fast_path: false, ..self }
    }

    /// The number of plans that the file promises. A table promises none.
    pub fn declared_count(&self) -> Option<u64> {
        match &self.format {
            Format::Contest(contest) => Some(contest.count),
            Format::Table(_) => None,
        }
    }

    /// The file's K. A table has none.
    ///
    /// # Errors
    /// If it is below 1, which matters only to a caller who asks.
    pub fn required_coverage(&self) -> Result<Option<u64>, FileError> {
        match &self.format {
            Format::Contest(contest) => contest.coverage.clone().map(Some),
            Format::Table(_) => Ok(None),
        }
    }

    /// What the user should hear about the text so far: rows that were skipped, or a lack of plans.
    pub fn notes(&self) -> &[String] {
        match &self.format {
            Format::Contest(_) => &[],
            Format::Table(table) => table.notes.all(),
        }
    }

    /// The ids of the plans so far, if they are text.
    pub fn text_ids(&self) -> Option<&TextIds> {
        self.kept_ids().filter(|ids| ids.has_text())
    }

    /// The ids that the reader keeps, be they text or integers. Ask once it has ended.
    pub fn kept_ids(&self) -> Option<&TextIds> {
        match &self.format {
            Format::Contest(_) => None,
            Format::Table(table) => table.kept_ids(),
        }
    }

    /// The column that was taken for the ids, if the options name none and it is not `id`.
    pub fn inferred_id_column(&self) -> Option<&str> {
        match &self.format {
            Format::Contest(_) => None,
            Format::Table(table) => table.header.inferred_id_name(),
        }
    }

    /// The next plans together, which is quicker than one at a time. Gives `None` after the last.
    pub fn next_batch(&mut self) -> Option<Result<Batch, FileError>> {
        let mut rest = std::mem::take(&mut self.batch);
        rest.split_off_first(std::mem::take(&mut self.gone));
        if !rest.is_empty() {
            return Some(Ok(rest));
        } else if self.ahead.is_empty() {
            self.read_ahead();
        }
        self.ahead.pop_front_if(|next| next.is_some()).flatten()
    }

    /// Reads up to a long stretch of plain lines, and packs the plans before it. It stops once the
    /// buffer has been filled anew, so that a slow source's plans do not wait for many more.
    fn read_ahead(&mut self) {
        let fillings = self.format.fillings();
        let mut packer = Packer::default();
        let mut last = Vec::new();
        while last.is_empty() && self.format.fillings() == fillings {
            match self.format.read(self.uses_fast_path, &mut packer) {
                Ok(ReadStep::Packed) => {}
                Ok(ReadStep::Plain(batch)) if batch.len() < MIN_UNJOINED_PLANS => {
                    batch.plans().for_each(|plan| packer.push(&plan));
                }
                Ok(ReadStep::Plain(batch)) => last.push(Some(Ok(batch))),
                end => {
                    // A repeat lies before whatever else has ended the reading.
                    last.extend(self.format.finish().and(end).err().map(|error| Some(Err(error))));
                    last.push(None);
                }
            }
        }
        self.ahead.extend((packer.len() > 0).then(|| Some(Ok(packer.finish()))));
        self.ahead.extend(last);
    }
}

/// What one step of reading has done.
enum ReadStep {
    Plain(Batch),
    Packed,
    Ended,
}

impl Format {
    fn fillings(&self) -> u64 {
        match self {
            Self::Contest(contest) => contest.source.fillings,
            Self::Table(table) => table.records.source.fillings,
        }
    }

    /// Reads the plain lines that come next, or else one plan into `packer`.
    fn read(&mut self, uses_fast_path: bool, packer: &mut Packer) -> Result<ReadStep, FileError> {
        let plain = match self {
            _ if !uses_fast_path => None,
            Self::Contest(contest) => contest.plain_plans(),
            Self::Table(table) => table.plain_plans()?,
        };
        let plan = match (plain, self) {
            (Some(batch), _) => return Ok(ReadStep::Plain(batch)),
            (None, Self::Contest(contest)) => contest.next_plan()?,
            (None, Self::Table(table)) => table.next_plan()?,
        };
        Ok(plan.inspect(|plan| packer.push(plan)).map_or(ReadStep::Ended, |_| ReadStep::Packed))
    }

    fn finish(&mut self) -> Result<(), FileError> {
        if let Self::Table(table) = self { table.finish() } else { Ok(()) }
    }
}

impl Iterator for PlanReader {
    type Item = Result<Plan, FileError>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        if self.gone == self.batch.len() {
            match self.next_batch()? {
                Ok(batch) => self.batch = batch,
                Err(error) => return Some(Err(error)),
            }
        }
        self.gone += 1;
        Some(Ok(self.batch.plan(self.gone - 1)))
    }
}

impl std::fmt::Debug for PlanReader {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("PlanReader").finish_non_exhaustive()
    }
}

/// Up to `len` bytes from the start of `text`, and all of `text` again.
fn peek(mut text: Text, len: u64) -> Result<(Vec<u8>, Text), FileError> {
    let mut opening = Vec::new();
    text.by_ref()
        .take(len)
        .read_to_end(&mut opening)
        .map_err(|error| FileError::unreadable(1, &error))?;
    // A terminal reports its end only once.
    let rest: Text = if (opening.len() as u64) < len { Box::new(std::io::empty()) } else { text };
    Ok((opening.clone(), Box::new(Cursor::new(opening).chain(rest))))
}
