//! Splits one row into cells, as its bytes arrive.
//!
//! A library would do for one way of quoting. This one also tells whether the quotes stood where
//! they belong, which is how `records` chooses between two ways.

use std::ops::Range;

use crate::files::encoding::is_blank;

/// How a quote is written within a quoted cell.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quoting {
    /// Twice, as RFC 4180 and spreadsheets have it.
    Doubled,
    /// After a backslash, as Spark and MySQL write it.
    Escaped,
}

/// The worst thing that a row's quotes have done so far.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum QuoteFault {
    None,
    /// A quote stands within a cell that is not quoted, as in `5" pole`.
    Stray,
    /// More than blanks follow a cell's closing quote.
    ClosesEarly,
    /// The same, in a cell that spans lines.
    ClosesEarlyAcrossLines,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    CellStart,
    Unquoted,
    Quoted,
    AfterBackslash,
    AfterQuote,
    RowEnd,
}

pub(super) struct Splitter {
    quoting: Quoting,
    delimiter: u8,
    state: State,
    /// The text of the cells, without their quotes.
    pub bytes: Vec<u8>,
    /// Where each finished cell lies in `bytes`.
    pub cells: Vec<Range<usize>>,
    /// Where the quoted part of the current cell ends in `bytes`, if it has one.
    quoted_end: Option<usize>,
    pub fault: QuoteFault,
    pub escaped_quotes: usize,
    /// How many bytes of the row have been split.
    done: usize,
}

impl Splitter {
    pub fn new(quoting: Quoting, delimiter: u8) -> Self {
        Self {
            quoting,
            delimiter,
            state: State::CellStart,
            bytes: Vec::new(),
            cells: Vec::new(),
            quoted_end: None,
            fault: QuoteFault::None,
            escaped_quotes: 0,
            done: 0,
        }
    }

    /// Starts another row.
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.cells.clear();
        self.state = State::CellStart;
        self.quoted_end = None;
        self.fault = QuoteFault::None;
        self.escaped_quotes = 0;
        self.done = 0;
    }

    pub fn has_ended(&self) -> bool {
        self.state == State::RowEnd
    }

    /// Goes on to the end of `row`, which holds all bytes of the row so far.
    pub fn split(&mut self, row: &[u8]) {
        for &byte in &row[self.done..] {
            self.state = self.step(byte);
        }
        self.done = row.len();
    }

    #[inline]
    fn step(&mut self, byte: u8) -> State {
        match (self.state, byte) {
            (State::RowEnd, _) => State::RowEnd,
            (State::CellStart, b'"') => State::Quoted,
            (State::Quoted, b'\\') if self.quoting == Quoting::Escaped => State::AfterBackslash,
            (State::Quoted, b'"') => {
                self.quoted_end = Some(self.bytes.len());
                State::AfterQuote
            }
            (State::Quoted, _) => self.push(byte, State::Quoted),
            (State::AfterBackslash, _) => {
                self.escaped_quotes += usize::from(byte == b'"');
                self.bytes.extend((byte != b'"' && byte != b'\\').then_some(b'\\'));
                self.push(byte, State::Quoted)
            }
            (State::AfterQuote, b'"') if self.quoting == Quoting::Doubled => {
                self.push(byte, State::Quoted)
            }
            _ if byte == self.delimiter => self.end_cell(State::CellStart),
            (_, b'\r' | b'\n') => self.end_cell(State::RowEnd),
            (_, b'"') => {
                self.fault = self.fault.max(QuoteFault::Stray);
                self.push(byte, State::Unquoted)
            }
            _ => self.push(byte, State::Unquoted),
        }
    }

    #[inline]
    fn push(&mut self, byte: u8, next: State) -> State {
        self.bytes.push(byte);
        next
    }

    fn end_cell(&mut self, next: State) -> State {
        let start = self.cells.last().map_or(0, |cell| cell.end);
        if let Some(end) = self.quoted_end.take()
            && !String::from_utf8_lossy(&self.bytes[end..]).chars().all(is_blank)
        {
            self.fault = self.fault.max(match self.bytes[start..end].iter().any(is_line_end) {
                true => QuoteFault::ClosesEarlyAcrossLines,
                false => QuoteFault::ClosesEarly,
            });
        }
        self.cells.push(start..self.bytes.len());
        next
    }
}

pub(super) fn is_line_end(byte: &u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}
