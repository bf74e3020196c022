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

mod cell;
mod container;
mod contest;
mod encoding;
mod error;
mod number;
mod options;
mod plain;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod text_ids;

use std::io::{Cursor, Read};

pub use error::FileError;
pub use options::{IdKind, ReadOptions};
pub use text_ids::TextIds;

use crate::model::Plan;
use contest::Contest;
use table::{Header, Table};

/// The longest row of a table, and the longest stretch of blanks in a line of the contest format.
const MAX_LINE_BYTES: usize = 1 << 20;
/// The format is told from this much text.
const OPENING_BYTES: u64 = 64 << 10;

/// Text in UTF-8 or a single-byte code page.
type Text = Box<dyn Read + Send>;

/// The plans of a file, read up to a megabyte ahead, on the current rayon pool. It ends after its first error.
pub struct PlanReader {
    format: Format,
    /// Plans read ahead, and how many of them have gone.
    batch: Vec<Plan>,
    gone: usize,
    ended: bool,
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

    /// Like [`new`](Self::new), for costs with decimals or ids that are text.
    ///
    /// # Errors
    /// If the file is in neither format, or cannot be read.
    pub fn with_options(
        file: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self, FileError> {
        let text = encoding::decode(container::unpack(Box::new(file))?)?;
        let (opening, text) = peek(text, OPENING_BYTES)?;
        let format = match Header::find(&opening, options.id_column.as_deref())? {
            Some(header) => Format::Table(Box::new(Table::new(text, header, options)?)),
            None if options.id_column.is_some() => {
                return Err(FileError::at(1, "an id column is named, but the file has no header"));
            }
            None => Format::Contest(Box::new(Contest::new(text, &opening, options.cost_decimals)?)),
        };
        Ok(Self { format, batch: Vec::new(), gone: 0, ended: false, uses_fast_path: true })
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

    /// What the user should hear about the text so far: rows that were skipped, doubts, or a lack of plans.
    pub fn notes(&self) -> &[String] {
        match &self.format {
            Format::Contest(_) => &[],
            Format::Table(table) => table.notes.all(),
        }
    }

    /// The ids of the plans so far, if they are text.
    pub fn text_ids(&self) -> Option<&TextIds> {
        match &self.format {
            Format::Contest(_) => None,
            Format::Table(table) => table.text_ids(),
        }
    }

    #[inline(never)]
    fn read_batch(&mut self) -> Result<(), FileError> {
        self.batch.clear();
        self.gone = 0;
        if self.ended {
            return Ok(());
        }
        let plain = self.uses_fast_path.then(|| match &mut self.format {
            Format::Contest(contest) => contest.plain_plans(),
            Format::Table(table) => table.plain_plans(),
        });
        if let Some(plans) = plain.flatten() {
            self.batch = plans;
            return Ok(());
        }
        let plan = match &mut self.format {
            Format::Contest(contest) => contest.next_plan(),
            Format::Table(table) => table.next_plan(),
        };
        self.ended = !matches!(plan, Ok(Some(_)));
        plan.map(|plan| self.batch.extend(plan))
    }
}

impl Iterator for PlanReader {
    type Item = Result<Plan, FileError>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.gone == self.batch.len()
            && let Err(error) = self.read_batch()
        {
            return Some(Err(error));
        }
        let plan = *self.batch.get(self.gone)?;
        self.gone += 1;
        Some(Ok(plan))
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
