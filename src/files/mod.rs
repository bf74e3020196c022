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
mod clean;
mod container;
mod contest;
mod encoding;
mod error;
mod number;
mod options;
mod table;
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

/// The plans of a file, read as they are asked for. It ends after its first error.
pub struct PlanReader {
    format: Format,
    /// Plans read ahead, and how many of them have gone.
    batch: Vec<Plan>,
    gone: usize,
    ended: bool,
}

enum Format {
    Contest(Contest),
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
        let format = match Header::find(&opening)? {
            Some(header) => Format::Table(Box::new(Table::new(text, header, options)?)),
            None => Format::Contest(Contest::new(text, options.cost_decimals)?),
        };
        Ok(Self { format, batch: Vec::new(), gone: 0, ended: false })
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
            Format::Table(table) => &table.notes,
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
        let outcome = match &mut self.format {
            _ if self.ended => Ok(()),
            Format::Contest(contest) => contest.read_plans(&mut self.batch),
            Format::Table(table) => table.next_plan().map(|plan| self.batch.extend(plan)),
        };
        self.ended = self.batch.is_empty();
        outcome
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
