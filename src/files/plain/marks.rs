//! The places of delimiters, line ends and quotes, found 64 bytes at a time.

use std::ops::Range;

use wide::u8x16;

pub(super) struct Marks<'a> {
    text: &'a [u8],
    delimiter: u8,
    end: usize,
    /// Where the 64 bytes start whose marks `unseen` holds.
    block: usize,
    /// A bit for each mark of the block that `next` has not returned.
    unseen: u64,
    /// The last mark that `next` has returned.
    last: usize,
}

impl<'a> Marks<'a> {
    /// `text` must go on for 64 bytes past the `range`.
    pub fn new(text: &'a [u8], range: Range<usize>, delimiter: u8) -> Self {
        let mut marks =
            Self { text, delimiter, end: range.end, block: range.start, unseen: 0, last: 0 };
        marks.unseen = marks.in_block();
        marks
    }

    #[inline(always)]
    pub fn next(&mut self) -> Option<usize> {
        while self.unseen == 0 {
            self.block += 64;
            if self.block >= self.end {
                return None;
            }
            self.unseen = self.in_block();
        }
        self.last = self.block + self.unseen.trailing_zeros() as usize;
        self.unseen &= self.unseen - 1;
        Some(self.last)
    }

    /// Passes what is left of the line at `start`, and returns where the next line starts.
    #[inline(always)]
    pub fn end_line(&mut self, start: usize) -> Option<usize> {
        while self.last < start || self.text[self.last] != b'\n' {
            self.next()?;
        }
        Some(self.last + 1)
    }

    /// Sets bit i if byte i of the block is a mark, and lies before the end.
    #[inline(always)]
    fn in_block(&self) -> u64 {
        let block: &[u8; 64] =
            self.text[self.block..].first_chunk().expect("the text has a margin");
        let mut marks = 0;
        for (&bytes, shift) in block.as_chunks().0.iter().zip([0, 16, 32, 48]) {
            let is = |mark: u8| u8x16::from_array(bytes).simd_eq(u8x16::splat(mark));
            let found = is(self.delimiter) | is(b'\n') | is(b'\r') | is(b'"');
            marks |= u64::from(found.to_bitmask()) << shift;
        }
        marks & u64::MAX.unbounded_shr(64 - (self.end - self.block).min(64) as u32)
    }
}
