//! The text of a file, buffered, with its line count and the plain lines that lie ahead.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};

use super::encoding::LineCounter;
use super::plain::{self, Layout, MARGIN_BYTES, Stretch};
use super::{FileError, MAX_LINE_BYTES, Text};

/// The amount of text that threads parse together. A line that fits in it is not too long.
const BUFFER_BYTES: usize = MAX_LINE_BYTES;
/// A read that gives less than this has caught up with its source, which may be slow.
const READ_BYTES: usize = 64 << 10;
/// The most blanks and line ends between the end of a row and a stretch that follows it.
const MAX_GAP_BYTES: usize = 8;

pub(super) struct BufferedText {
    text: Text,
    /// `start..end` is unread. There is a margin on either side.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    /// The end of the text or an error, which came after the bytes in the buffer.
    after_buffer: Option<io::Result<()>>,
    lines: LineCounter,
    /// How often the buffer has been filled.
    pub fillings: u64,
    /// The stretches that the buffer has left, once they have been looked for.
    stretches: Option<VecDeque<Stretch>>,
}

impl BufferedText {
    pub fn new(text: Text) -> Self {
        Self::with_capacity(text, BUFFER_BYTES)
    }

    /// All of `text`, which is in memory.
    pub fn of_bytes(text: &[u8]) -> Self {
        Self::with_capacity(Box::new(io::Cursor::new(text.to_vec())), text.len().max(1))
    }

    fn with_capacity(text: Text, bytes: usize) -> Self {
        Self {
            text,
            buffer: vec![0; bytes + 2 * MARGIN_BYTES],
            start: MARGIN_BYTES,
            end: MARGIN_BYTES,
            after_buffer: None,
            lines: LineCounter::START,
            fillings: 0,
            stretches: None,
        }
    }

    /// The line of the next unread byte.
    pub fn line(&self) -> u64 {
        self.lines.line
    }

    /// The next bytes. There are none only at the end of the text.
    #[inline]
    pub fn unread(&mut self) -> Result<&[u8], FileError> {
        if self.start == self.end {
            self.refill()?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    /// Passes `count` unread bytes.
    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.buffer[self.start..][..count].iter().for_each(|&byte| self.lines.pass(byte));
        self.start += count;
    }

    fn refill(&mut self) -> Result<(), FileError> {
        self.start = MARGIN_BYTES;
        self.end = MARGIN_BYTES;
        self.stretches = None;
        self.fillings += 1;
        let capacity = self.buffer.len() - MARGIN_BYTES;
        while self.after_buffer.is_none() && self.end < capacity {
            match self.text.read(&mut self.buffer[self.end..capacity.min(self.end + READ_BYTES)]) {
                Ok(0) => self.after_buffer = Some(Ok(())),
                Ok(READ_BYTES) => self.end += READ_BYTES,
                Ok(len) => {
                    self.end += len;
                    break;
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => self.after_buffer = Some(Err(error)),
            }
        }
        match &self.after_buffer {
            Some(Err(error)) if self.start == self.end => {
                Err(FileError::unreadable(self.line(), error))
            }
            _ => Ok(()),
        }
    }

    /// The plain lines that come next, if any do. Call it only where a row has just ended, and
    /// `pass` as many of them as are taken.
    pub fn plain_lines(&mut self, layout: &Layout<'_>) -> Option<Stretch> {
        let Self { buffer, start, end, .. } = self;
        let stretches = self.stretches.get_or_insert_with(|| {
            let line_end = buffer[*start - 1..*end].iter().position(|&byte| byte == b'\n');
            let lines = line_end.map_or(*end, |at| *start + at)..*end;
            plain::stretches(buffer, lines, layout).into()
        });
        while stretches.pop_front_if(|stretch| stretch.bytes.start < *start).is_some() {}
        let gap = &buffer[*start..stretches.front()?.bytes.start];
        if gap.len() > MAX_GAP_BYTES || !gap.iter().all(u8::is_ascii_whitespace) {
            return None;
        }
        stretches.pop_front()
    }

    /// Has `plain_lines` look again, since the layout has changed.
    pub fn forget_plain_lines(&mut self) {
        self.stretches = None;
    }

    /// Passes the first `count` lines of `stretch`.
    pub fn pass(&mut self, stretch: &Stretch, count: usize) {
        self.consume(stretch.bytes.start - self.start);
        if count == stretch.plans.len() {
            self.start = stretch.bytes.end;
        } else {
            let lines = self.buffer[stretch.bytes.clone()].split_inclusive(|&byte| byte == b'\n');
            self.start += lines.take(count).map(<[u8]>::len).sum::<usize>();
        }
        self.lines.line += count as u64;
    }
}
