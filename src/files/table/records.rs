//! Rows of delimited text, each with its line, and none past the longest length.

use std::borrow::Cow;
use std::ops::Range;

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use crate::files::encoding;
use crate::files::source::Source;
use crate::files::{FileError, MAX_LINE_BYTES};

pub(super) struct Records {
    pub source: Source,
    parser: Reader,
    /// Whether the text has ended, and a last line end has been supplied for it.
    closed: bool,
    delimiter: u8,
    /// The current row as it stands in the file.
    pub raw: Vec<u8>,
    /// Its cells without their quotes, and where the parser has ended each.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Where its cells lie in `bytes`, once they have been mended.
    cells: Vec<Range<usize>>,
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
            delimiter,
            raw: Vec::new(),
            cells: Vec::new(),
            line: 1,
        }
    }

    /// How many cells the current row has.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    pub fn spans_lines(&self) -> bool {
        let row = self.raw.trim_ascii_end();
        row.contains(&b'\n') || row.contains(&b'\r')
    }

    /// How many cells hold anything at all.
    pub fn filled_cells(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Takes each run of delimiters in the current row for one, as between aligned columns.
    pub fn drop_empty_cells(&mut self) {
        self.cells.retain(|cell| !cell.is_empty());
    }

    /// After a space, the parser takes a quote for a character, and so splits `1, "a,b"` at both
    /// commas. This joins such pieces of the current row again.
    pub fn join_quoted_pieces(&mut self) {
        let opens = |cell: &[u8]| cell.starts_with(b" ") && cell.trim_ascii().starts_with(b"\"");
        let quotes = |cell: &[u8]| cell.iter().filter(|&&byte| byte == b'"').count();
        let mut first = 0;
        while first < self.width() {
            let piece = |column: usize| &self.bytes[self.cells[column].clone()];
            if opens(piece(first)) && quotes(piece(first)) % 2 == 1 {
                let closing = (first + 1..self.width()).find(|&last| quotes(piece(last)) % 2 == 1);
                let Some(last) = closing else { return };
                if piece(last).trim_ascii_end().ends_with(b"\"") {
                    let joined =
                        (first..=last).map(piece).collect::<Vec<_>>().join(&self.delimiter);
                    let start = self.cells.iter().map(|cell| cell.end).max().unwrap_or(0);
                    let end = start + joined.len();
                    self.bytes.resize(self.bytes.len().max(end), 0);
                    self.bytes[start..end].copy_from_slice(&joined);
                    self.cells.splice(first..=last, std::iter::once(start..end));
                }
            }
            first += 1;
        }
    }

    /// Moves to the next row, or returns false after the last.
    pub fn advance(&mut self) -> Result<bool, FileError> {
        let mut row_bytes = 0;
        let mut written = 0;
        let mut width = 0;
        self.raw.clear();
        self.cells.clear();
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
            let (result, read, bytes, cells) =
                self.parser.read_record(input, &mut self.bytes[written..], &mut self.ends[width..]);
            // Line ends before a row's first byte are empty lines, not part of it.
            let is_before_row = |byte: &&u8| row_bytes == 0 && matches!(byte, b'\r' | b'\n');
            let before_row = input[..read].iter().take_while(is_before_row).count();
            self.raw.extend(&input[before_row..read]);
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
            width += cells;
            match result {
                _ if row_bytes > MAX_LINE_BYTES => {
                    let cause = format!(
                        "the line is too long: its row runs past {MAX_LINE_BYTES} bytes, or has a quote that never closes"
                    );
                    return Err(FileError::at(self.line, cause));
                }
                ReadRecordResult::Record => {
                    let ends = self.ends[..width].iter().copied();
                    let starts = std::iter::once(0).chain(ends.clone());
                    self.cells.extend(starts.zip(ends).map(|(start, end)| start..end));
                    return Ok(true);
                }
                ReadRecordResult::End => return Ok(false),
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.bytes.resize(2 * self.bytes.len(), 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.ends.len(), 0),
            }
        }
    }

    /// A cell of the current row without the blanks around it; empty beyond the row's end.
    pub fn cell(&self, column: usize) -> Cow<'_, str> {
        match encoding::to_str(&self.bytes[self.cells.get(column).cloned().unwrap_or_default()]) {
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
