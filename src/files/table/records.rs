//! Rows of delimited text, each with its line, and none past the longest length.

use std::borrow::Cow;

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use crate::files::encoding;
use crate::files::source::Source;
use crate::files::{FileError, MAX_LINE_BYTES};

pub(super) struct Records {
    pub source: Source,
    parser: Reader,
    /// Whether the text has ended, and a last line end has been supplied for it.
    closed: bool,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// The cells of the current row.
    pub width: usize,
    /// The line on which the current row starts.
    pub line: u64,
}

impl Records {
    pub fn new(source: Source, delimiter: u8) -> Self {
        let parser = ReaderBuilder::new().delimiter(delimiter).build();
        Self {
            source,
            parser,
            closed: false,
            bytes: vec![0; 256],
            ends: vec![0; 16],
            width: 0,
            line: 1,
        }
    }

    /// Moves to the next row, or returns false after the last.
    pub fn advance(&mut self) -> Result<bool, FileError> {
        let mut row_bytes = 0;
        let mut written = 0;
        self.width = 0;
        loop {
            if self.closed && row_bytes == 0 {
                return Ok(false);
            } else if self.closed {
                // Only a quoted cell goes on past a line end, and it would swallow all later rows.
                return Err(FileError::at(self.line, "a quote opens a cell and never closes"));
            }
            let input = self.source.unread()?;
            let at_end = input.is_empty();
            let input = if at_end { b"\n" } else { input };
            let (result, read, bytes, cells) = self.parser.read_record(
                input,
                &mut self.bytes[written..],
                &mut self.ends[self.width..],
            );
            // Line ends before a row's first byte are empty lines, not part of it.
            let is_before_row = |byte: &&u8| row_bytes == 0 && matches!(byte, b'\r' | b'\n');
            let before_row = input[..read].iter().take_while(is_before_row).count();
            if !at_end {
                self.source.consume(before_row);
                if row_bytes == 0 {
                    self.line = self.source.line();
                }
                self.source.consume(read - before_row);
            }
            row_bytes += read - before_row;
            self.closed = at_end && read > 0;
            written += bytes;
            self.width += cells;
            match result {
                _ if row_bytes > MAX_LINE_BYTES => {
                    let cause = format!(
                        "the line is too long: its row runs past {MAX_LINE_BYTES} bytes, or has a quote that never closes"
                    );
                    return Err(FileError::at(self.line, cause));
                }
                ReadRecordResult::Record => return Ok(true),
                ReadRecordResult::End => return Ok(false),
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.bytes.resize(2 * self.bytes.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
            }
        }
    }

    /// A cell of the current row without the blanks around it; empty beyond the row's end.
    pub fn cell(&self, column: usize) -> Cow<'_, str> {
        if column >= self.width {
            return Cow::Borrowed("");
        }
        let start = column.checked_sub(1).map_or(0, |before| self.ends[before]);
        match encoding::to_str(&self.bytes[start..self.ends[column]]) {
            Cow::Borrowed(text) => Cow::Borrowed(trim(text)),
            Cow::Owned(text) => Cow::Owned(trim(&text).to_owned()),
        }
    }
}

/// After a stray space, the parser leaves a cell's quotes in place.
fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(encoding::is_blank);
    let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.map_or(cell, |inner| inner.trim_matches(encoding::is_blank))
}
