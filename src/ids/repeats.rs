//! Finds a repeated id in linear time, with about four bytes an id.
//!
//! A Bloom filter clears nearly every id as new. The few that it suspects are checked exactly.

use std::hash::{BuildHasher, RandomState};

use super::runs::Runs;
use super::{IDS_PER_BLOCK, Repeat};
use crate::memory::{Buffer, OutOfMemory};
use crate::mix::{GAMMA, mix};

/// Two bytes for the filter, and at most two for its suspects.
pub(super) const BYTES_PER_ID: usize = 4;
/// With this many ids for each suspect, there are far more suspects than chance explains.
const MIN_IDS_PER_SUSPECT: usize = 48;
/// A larger filter leaves the cache. Random ids in the `upload` benchmark retune it.
const MAX_CACHED_WORDS: usize = 1 << 19;

/// Words with five bits set, or fewer where two fall together. Looking one up beats computing it.
static PATTERNS: [u64; 2048] = {
    let mut patterns = [0; 2048];
    let mut draw = 0;
    while draw < 5 * patterns.len() {
        patterns[draw / 5] |= 1 << (mix(GAMMA.wrapping_mul(draw as u64 + 1)) % 64);
        draw += 1;
    }
    patterns
};

/// Ids in arrival order: those of the `runs`, and then the `others`.
pub(super) struct Values<'a> {
    pub runs: &'a Runs,
    pub others: Vec<&'a [i64]>,
}

impl Values<'_> {
    /// The earliest repeat. It may miss one once `stop` returns true.
    pub fn first_repeat(&self, stop: &impl Fn() -> bool) -> Result<Option<Repeat>, OutOfMemory> {
        let len = self.runs.len() + self.others.iter().map(|ids| ids.len()).sum::<usize>();
        let mut memory = Filter::memory_for(len)?;
        let mut seen = Filter::new(&mut memory);
        let most_suspects = len / MIN_IDS_PER_SUSPECT;
        let mut suspects = Buffer::with_capacity(len.min(most_suspects + IDS_PER_BLOCK))?;
        let found = self.in_blocks(len, stop, |start, block| {
            seen.insert(block, |id| suspects.push(id));
            let checked = start + block.len();
            // Many suspects are looked at early, so that they cannot pile up.
            if suspects.len() <= most_suspects && checked < len {
                return None;
            }
            let found = self.among(&mut suspects, checked, stop);
            suspects.truncate(0);
            found.transpose()
        });
        found.transpose()
    }

    /// The earliest repeat of one of `suspects` among the first `count` ids.
    fn among(
        &self,
        suspects: &mut [i64],
        count: usize,
        stop: &impl Fn() -> bool,
    ) -> Result<Option<Repeat>, OutOfMemory> {
        let mut memory = Filter::memory_for(16 * suspects.len())?;
        let mut suspected = Filter::new(&mut memory);
        suspects.chunks(IDS_PER_BLOCK).for_each(|block| suspected.insert(block, |_| {}));
        suspects.sort_unstable();
        // For each suspect, the number of the first plan that has it, or 0.
        let mut first_plans = Buffer::zeroed(suspects.len())?;
        Ok(self.in_blocks(count, stop, |start, block| {
            let mut found =
                block.iter().zip(start + 1..).filter(|&(&id, _)| suspected.contains(id));
            found.find_map(|(&id, plan)| {
                let place = suspects.binary_search(&id).ok()?;
                let first = std::mem::replace(&mut first_plans[place], plan);
                (first > 0).then_some(Repeat { plan, first, id })
            })
        }))
    }

    /// Shows the first `count` ids to `find` in blocks, each with the index at which it starts, until
    /// it finds something or `stop` returns true.
    #[inline(always)]
    fn in_blocks<T>(
        &self,
        count: usize,
        stop: &impl Fn() -> bool,
        mut find: impl FnMut(usize, &[i64]) -> Option<T>,
    ) -> Option<T> {
        let mut id_at = self.runs.reader();
        let mut decoded = [0; IDS_PER_BLOCK];
        let mut others = self.others.iter().flat_map(|ids| ids.chunks(IDS_PER_BLOCK));
        let mut start = 0;
        while start < count && !stop() {
            let decoded = &mut decoded[..IDS_PER_BLOCK.min(self.runs.len().saturating_sub(start))];
            decoded.iter_mut().zip(start..).for_each(|(id, index)| *id = id_at(index));
            let block = if decoded.is_empty() { others.next()? } else { decoded };
            if let Some(found) = find(start, &block[..block.len().min(count - start)]) {
                return Some(found);
            }
            start += block.len();
        }
        None
    }
}

/// A Bloom filter that keeps the bits of one id in one word: one cache miss a look-up.
struct Filter<'a> {
    words: &'a mut [u64],
    /// Random, so that no caller can choose ids that collide.
    keys: [u64; 2],
}

impl<'a> Filter<'a> {
    fn memory_for(ids: usize) -> Result<Buffer<u64>, OutOfMemory> {
        Buffer::zeroed(ids / 4 + 1)
    }

    fn new(words: &'a mut [u64]) -> Self {
        Self { words, keys: [0, 1].map(|index| RandomState::new().hash_one(index) | 1) }
    }

    #[inline(always)]
    fn locate(&self, id: i64) -> (usize, u64) {
        let product = u128::from(id as u64 ^ self.keys[0]) * u128::from(self.keys[1]);
        let hash = (product as u64 ^ (product >> 64) as u64).wrapping_mul(GAMMA);
        let word = (u128::from(hash) * self.words.len() as u128) >> 64;
        (word as usize, PATTERNS[(hash >> 16) as usize % PATTERNS.len()])
    }

    #[inline(always)]
    fn contains(&self, id: i64) -> bool {
        let (word, bits) = self.locate(id);
        self.words[word] & bits == bits
    }

    /// Adds a block of ids, and calls `suspect` with each that may have been there already.
    #[inline(always)]
    fn insert(&mut self, ids: &[i64], mut suspect: impl FnMut(i64)) {
        if self.words.len() > MAX_CACHED_WORDS {
            // A loop of little but loads lets their cache misses overlap.
            std::hint::black_box(
                ids.iter().fold(0, |bits, &id| bits | self.words[self.locate(id).0]),
            );
        }
        for &id in ids {
            let (word, bits) = self.locate(id);
            if self.words[word] & bits == bits {
                suspect(id);
            }
            self.words[word] |= bits;
        }
    }
}
