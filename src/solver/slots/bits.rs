//! A bit for each plan of a span. Scans pass these on, where they would otherwise carry indexes.

use std::ops::Range;

use super::words::Words;

/// The bits past `len` are 0.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Bits {
    words: Words,
    len: usize,
}

impl Bits {
    #[inline(always)]
    pub fn filled(len: usize, value: bool) -> Self {
        let words = Words::filled(len.div_ceil(64), u64::from(value).wrapping_neg());
        let mut bits = Self { words, len };
        if value {
            bits.trim();
        }
        bits
    }

    /// Asks for each word in turn, by its index.
    #[inline(always)]
    pub fn from_words(len: usize, mut word_at: impl FnMut(usize) -> u64) -> Self {
        let mut bits = Self::filled(len, false);
        for (index, word) in bits.words.iter_mut().enumerate() {
            *word = word_at(index);
        }
        bits.trim();
        bits
    }

    #[inline(always)]
    fn trim(&mut self) {
        let spare = self.len.wrapping_neg() % 64;
        if let Some(last) = self.words.last_mut() {
            *last &= u64::MAX >> spare;
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn words(&self) -> &[u64] {
        &self.words
    }

    /// The bits past `len` must stay 0.
    #[inline(always)]
    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.words
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn last_unset(&self) -> Option<usize> {
        let mut past_the_end = !(u64::MAX >> (self.len.wrapping_neg() % 64));
        self.words.iter().enumerate().rev().find_map(|(index, &word)| {
            let unset = !(word | std::mem::take(&mut past_the_end));
            unset.checked_ilog2().map(|bit| 64 * index + bit as usize)
        })
    }

    #[inline(always)]
    pub fn not(&self) -> Self {
        self.combine(self, |word, _| !word)
    }

    /// `other` must be at least as long.
    #[inline(always)]
    pub fn combine(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        let ours = self.words();
        let theirs = other.words();
        Self::from_words(self.len, |index| combine(ours[index], theirs[index]))
    }

    #[inline(always)]
    pub fn slice(&self, range: Range<usize>) -> Self {
        let words = self.words();
        Self::from_words(range.len(), |index| window(words, range.start + 64 * index))
    }

    #[inline(always)]
    pub fn clear_from(&mut self, start: usize) {
        if let [first, rest @ ..] = &mut self.words[start / 64..] {
            *first &= !(u64::MAX << (start % 64));
            rest.fill(0);
        }
    }

    /// Sets the bits from `start` on that are set in `other`, which must fit.
    #[inline(always)]
    pub fn set_from(&mut self, start: usize, other: &Self) {
        debug_assert!(start + other.len <= self.len);
        let mut carried = 0;
        let mut ours = self.words[start / 64..].iter_mut();
        for (&theirs, word) in other.words().iter().zip(&mut ours) {
            let shifted = u128::from(theirs) << (start % 64);
            *word |= shifted as u64 | std::mem::replace(&mut carried, (shifted >> 64) as u64);
        }
        if let Some(word) = ours.next() {
            *word |= carried;
        }
    }

    /// The n-th of these bits at the n-th set bit of `places`. `deposit` does that within a word.
    #[inline(always)]
    pub(super) fn deposit_by(&self, places: &Self, deposit: impl Fn(u64, u64) -> u64) -> Self {
        let words = self.words();
        let masks = places.words();
        let mut used = 0;
        Self::from_words(
            places.len,
            #[inline(always)]
            |index| {
                let bits = window(words, used);
                used += masks[index].count_ones() as usize;
                deposit(bits, masks[index])
            },
        )
    }
}

/// The 64 bits from `start` on, with zeros past the end.
#[inline(always)]
fn window(words: &[u64], start: usize) -> u64 {
    let (low, high) = match words.get(start / 64..).unwrap_or_default() {
        [low, high, ..] => (*low, *high),
        rest => (rest.first().copied().unwrap_or(0), 0),
    };
    low >> (start % 64) | high << 1 << (63 - start % 64)
}

/// For each byte, the places of its set bits, a byte each.
pub(crate) static PLACES: [u64; 256] = {
    let mut places = [0; 256];
    let mut byte = 1usize;
    while byte < 256 {
        places[byte] = places[byte & (byte - 1)] << 8 | byte.trailing_zeros() as u64;
        byte += 1;
    }
    places
};

/// Calls `visit` for each block of 256 bits, with its start and the offsets of its set bits. Where
/// many are set, that beats `for_each_set`.
#[inline(always)]
pub(crate) fn in_set_blocks(words: &[u64], mut visit: impl FnMut(usize, &[u8])) {
    let mut offsets = [0; 256 + 8];
    for (block, start) in words.chunks(4).zip((0..).step_by(256)) {
        if block.iter().all(|&word| word == 0) {
            continue;
        }
        let mut count = 0;
        let mut first = 0u64;
        for word in block {
            for byte in word.to_le_bytes() {
                let places = PLACES[usize::from(byte)].wrapping_add(first);
                offsets[count % 256..][..8].copy_from_slice(&places.to_le_bytes());
                count += byte.count_ones() as usize;
                first = first.wrapping_add(0x0808_0808_0808_0808);
            }
        }
        visit(start, &offsets[..count]);
    }
}

/// Calls `visit` with the index of each set bit, in order.
#[inline(always)]
pub(crate) fn for_each_set(words: &[u64], mut visit: impl FnMut(usize)) {
    for (mut word, first) in words.iter().copied().zip((0..).step_by(64)) {
        while word != 0 {
            visit(first + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}

/// A bit for each of `marks`, which are 0 or 1. One product gathers eight of them in its top byte.
#[inline(always)]
pub(crate) fn bits_of(marks: &[u8; 64]) -> u64 {
    let byte =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    marks.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | byte(eight))
}
