//! Rows of delimited text, each with its line, and none past the longest length.

use std::borrow::Cow;

use super::ruled::Rule;
use super::splitter::{QuoteFault, Quoting, Splitter, is_line_end};
use crate::files::buffered::BufferedText;
use crate::files::encoding;
use crate::files::{FileError, MAX_LINE_BYTES};

/// The line between the cells of a box, as sqlite3 and DuckDB draw one.
pub(super) const BOX_LINE: &[u8] = "│".as_bytes();
/// The delimiter that stands for `BOX_LINE`, which is more than one byte.
pub(super) const BOX: u8 = 0x1F;

pub(in crate::files) struct Records {
    pub source: BufferedText,
    delimiter: u8,
    /// How many cells a row should have, once that is known.
    pub expected_width: Option<usize>,
    /// The current row as it stands in the file.
    pub raw: Vec<u8>,
    /// The current row in each way of quoting. Only a row that holds `\"` is split the second way.
    doubled: Splitter,
    escaped: Splitter,
    /// Which of the two the current row is read in.
    quoting: Quoting,
    /// The line on which the current row starts.
    pub line: u64,
}

impl Records {
    pub fn new(source: BufferedText, delimiter: u8) -> Self {
        Self {
            source,
            delimiter,
            expected_width: None,
            raw: Vec::new(),
            doubled: Splitter::new(Quoting::Doubled, delimiter),
            escaped: Splitter::new(Quoting::Escaped, delimiter),
            quoting: Quoting::Doubled,
            line: 1,
        }
    }

    fn row(&self) -> &Splitter {
        if self.quoting == Quoting::Doubled { &self.doubled } else { &self.escaped }
    }

    fn row_mut(&mut self) -> &mut Splitter {
        if self.quoting == Quoting::Doubled { &mut self.doubled } else { &mut self.escaped }
    }

    /// How many cells the current row has.
    pub fn width(&self) -> usize {
        self.row().cells.len()
    }

    pub fn spans_lines(&self) -> bool {
        self.raw.trim_ascii_end().iter().any(is_line_end)
    }

    pub(super) fn quote_fault(&self) -> QuoteFault {
        self.row().fault
    }

    /// How many cells hold anything at all.
    pub fn filled_cells(&self) -> usize {
        self.row().cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// Takes each run of delimiters in the current row for one, as between aligned columns.
    pub fn drop_empty_cells(&mut self) {
        self.row_mut().cells.retain(|cell| !cell.is_empty());
    }

    /// Takes the cells of the current row from under the columns of `rule`, if they stand there.
    pub(super) fn cut_by(&mut self, rule: &Rule) -> bool {
        let Some(cells) = rule.cut(&self.raw) else { return false };
        self.quoting = Quoting::Doubled;
        self.doubled.bytes.clone_from(&self.raw);
        self.doubled.cells = cells;
        true
    }

    /// After a space, a quote is only a character, so `1, "a,b"` is split at both commas. This
    /// joins such pieces of the current row again.
    pub fn join_quoted_pieces(&mut self) {
        let delimiter = self.delimiter;
        let Splitter { bytes, cells, .. } = self.row_mut();
        let has_odd_quotes =
            |cell: &[u8]| cell.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
        let pieces = std::mem::take(cells);
        let mut first = 0;
        while first < pieces.len() {
            let piece = |column: usize| &bytes[pieces[column].clone()];
            let opens = piece(first).starts_with(b" ")
                && piece(first).trim_ascii().starts_with(b"\"")
                && has_odd_quotes(piece(first));
            let mut later = (first + 1..pieces.len()).take_while(|_| opens);
            let closing = later.find(|&last| has_odd_quotes(piece(last)));
            match closing.filter(|&last| piece(last).trim_ascii_end().ends_with(b"\"")) {
                Some(last) => {
                    let joined = (first..=last).map(piece).collect::<Vec<_>>().join(&delimiter);
                    cells.push(bytes.len()..bytes.len() + joined.len());
                    bytes.extend(joined);
                    first = last + 1;
                }
                None => {
                    cells.push(pieces[first].clone());
                    first += 1;
                }
            }
        }
    }

    /// Moves to the next row, or returns false after the last.
    pub fn advance(&mut self) -> Result<bool, FileError> {
        self.raw.clear();
        self.doubled.clear();
        self.escaped.clear();
        self.quoting = Quoting::Doubled;
        while self.source.unread()?.first().is_some_and(is_line_end) {
            self.source.consume(1);
        }
        if self.source.unread()?.is_empty() {
            return Ok(false);
        }
        self.line = self.source.line();
        let mut has_escapes = false;
        loop {
            let line_start = self.raw.len();
            let is_last_line = !self.read_line()?;
            if self.delimiter == BOX {
                self.replace_box_lines(line_start);
            }
            has_escapes |= self.raw[line_start..].windows(2).any(|pair| pair == b"\\\"");
            self.doubled.split(&self.raw);
            if has_escapes {
                self.escaped.split(&self.raw);
                self.choose_quoting();
            }
            if self.row().has_ended() {
                return Ok(true);
            } else if is_last_line {
                // Only a quoted cell goes on past a line end, and it would swallow all later rows.
                return Err(FileError::at(self.line, "a quote opens a cell and never closes"));
            }
        }
    }

    /// Adds one line and its end to `raw`. Returns false if the text ended in place of the line.
    fn read_line(&mut self) -> Result<bool, FileError> {
        loop {
            let input = self.source.unread()?;
            let end = input.iter().position(is_line_end);
            let len = end.map_or(input.len(), |at| at + 1);
            self.raw.extend(if len == 0 { b"\n" } else { &input[..len] });
            self.source.consume(len);
            if self.raw.len() > MAX_LINE_BYTES {
                let cause = format!(
                    "the line is too long: its row runs past {MAX_LINE_BYTES} bytes, or has a quote that never closes"
                );
                return Err(FileError::at(self.line, cause));
            } else if end.is_some() || len == 0 {
                return Ok(len > 0);
            }
        }
    }

    fn replace_box_lines(&mut self, from: usize) {
        for byte in self.raw.split_off(from) {
            self.raw.push(byte);
            if self.raw.ends_with(BOX_LINE) {
                self.raw.splice(self.raw.len() - BOX_LINE.len().., [BOX]);
            }
        }
    }

    /// Takes backslashes for escapes where only that makes a sound row. In `"C:\plans\"` it does not.
    fn choose_quoting(&mut self) {
        let Self { doubled, escaped, .. } = &*self;
        let closes_early = doubled.fault >= QuoteFault::ClosesEarly;
        let fits = doubled.has_ended()
            && !closes_early
            && Some(doubled.cells.len()) == self.expected_width;
        // An escaped row may go on in the next line, but one escape is too little to risk that on.
        let goes_on = doubled.has_ended() && closes_early && escaped.escaped_quotes >= 2;
        if !fits && escaped.fault == QuoteFault::None && (escaped.has_ended() || goes_on) {
            self.quoting = Quoting::Escaped;
        }
    }

    /// The bytes of a cell of the current row; none beyond the row's end.
    pub fn bytes(&self, column: usize) -> &[u8] {
        let row = self.row();
        &row.bytes[row.cells.get(column).cloned().unwrap_or_default()]
    }

    /// The same as text, without the blanks around it.
    pub fn cell(&self, column: usize) -> Cow<'_, str> {
        let bytes = self.bytes(column);
        match str::from_utf8(bytes) {
            Ok(text) => Cow::Borrowed(trim(text)),
            Err(_) => Cow::Owned(trim(&String::from_utf8_lossy(bytes)).to_owned()),
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = Cow<'_, str>> {
        (0..self.width()).map(|column| self.cell(column))
    }
}

/// After a stray space, a cell keeps its quotes.
fn trim(cell: &str) -> &str {
    let cell = cell.trim_matches(encoding::is_blank);
    let unquoted = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.map_or(cell, |inner| inner.trim_matches(encoding::is_blank))
}
