//! Finds a repeated id in linear time, with about four bytes an id.
//!
//! A Bloom filter clears nearly every id as new. The few that it suspects are checked exactly.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::ops::ControlFlow;

use super::InputError;
use crate::buffer::Buffer;
use crate::mix::{GAMMA, mix};

/// Two for the filter, and at most two for its suspects.
pub(super) const BYTES_PER_ID: usize = 4;
/// So many ids have their cache misses at once.
const BATCH: usize = 128;
/// A larger filter leaves the cache. Random ids in the `upload` benchmark retune it.
const MAX_CACHED_WORDS: usize = 1 << 19;

/// Five bits each, or fewer where two fall together. Looking one up beats computing it.
static PATTERNS: [u64; 2048] = {
    let mut patterns = [0; 2048];
    let mut draw = 0;
    while draw < 5 * patterns.len() {
        patterns[draw / 5] |= 1 << (mix(GAMMA.wrapping_mul(draw as u64 + 1)) % 64);
        draw += 1;
    }
    patterns
};

/// Ids in arrival order.
pub(crate) trait Ids {
    fn len(&self) -> usize;
    /// Shows them to `visit`, some at a time.
    fn visit(&self, visit: impl FnMut(&[i64]) -> ControlFlow<()>) -> ControlFlow<()>;
}

impl Ids for [i64] {
    fn len(&self) -> usize {
        self.len()
    }

    fn visit(&self, mut visit: impl FnMut(&[i64]) -> ControlFlow<()>) -> ControlFlow<()> {
        visit(self)
    }
}

/// Refuses the earliest repeat. It may miss one once `stop` returns true.
pub(crate) fn check(ids: &(impl Ids + ?Sized), stop: &impl Fn() -> bool) -> Result<(), InputError> {
    let mut memory = Filter::memory_for(ids.len());
    let mut seen = Filter::new(&mut memory);
    let mut suspects = Vec::new();
    in_batches(ids, ids.len(), stop, |start, batch| {
        seen.insert(batch, |id| suspects.push(id));
        let checked = start + batch.len();
        // Far more suspects than chance explains: look now, so that they cannot pile up.
        if suspects.len() > ids.len() / 48 || checked == ids.len() {
            check_suspects(ids, checked, &suspects, stop)?;
            suspects.clear();
        }
        Ok(())
    })
}

/// Refuses the earliest repeat of one of `suspects` among the first `count` of `ids`.
fn check_suspects(
    ids: &(impl Ids + ?Sized),
    count: usize,
    suspects: &[i64],
    stop: &impl Fn() -> bool,
) -> Result<(), InputError> {
    let mut memory = Filter::memory_for(16 * suspects.len());
    let mut suspected = Filter::new(&mut memory);
    for batch in suspects.chunks(BATCH) {
        suspected.insert(batch, |_| {});
    }
    let mut first_seen = HashMap::with_capacity(suspects.len());
    in_batches(ids, count, stop, |start, batch| {
        for (&id, plan) in batch.iter().zip(start + 1..) {
            if suspected.contains(id)
                && let Some(first) = first_seen.insert(id, plan)
            {
                return Err(InputError::RepeatedId { plan, first, id });
            }
        }
        Ok(())
    })
}

/// Calls `visit` with each batch of the first `count` of `ids`, and the index where it starts.
#[inline(always)]
fn in_batches(
    ids: &(impl Ids + ?Sized),
    count: usize,
    stop: &impl Fn() -> bool,
    mut visit: impl FnMut(usize, &[i64]) -> Result<(), InputError>,
) -> Result<(), InputError> {
    let mut start = 0;
    let mut outcome = Ok(());
    let _ = ids.visit(|ids| {
        for batch in ids[..ids.len().min(count - start)].chunks(BATCH) {
            outcome = visit(start, batch);
            start += batch.len();
            if outcome.is_err() || start == count || stop() {
                return ControlFlow::Break(());
            }
        }
        ControlFlow::Continue(())
    });
    outcome
}

/// A Bloom filter that keeps the bits of one id in one word: one cache miss a look-up.
struct Filter<'a> {
    words: &'a mut [u64],
    /// Random, so that no caller can choose ids that collide.
    keys: [u64; 2],
}

impl<'a> Filter<'a> {
    fn memory_for(ids: usize) -> Buffer<u64> {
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

    /// Adds up to `BATCH` ids, and calls `suspect` with each that may have been there already.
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

#[cfg(test)]
mod tests {
    use super::*;

    fn first_repeat(ids: &[i64], stop: &impl Fn() -> bool) -> Option<[usize; 2]> {
        match check(ids, stop).err()? {
            InputError::RepeatedId { plan, first, .. } => Some([first - 1, plan - 1]),
            other => panic!("{other}"),
        }
    }

    #[test]
    fn the_earliest_repeat_is_found_among_many_ids() {
        let mut ids: Vec<i64> = (0..200_000).map(|index| mix(index) as i64).collect();
        assert_eq!(first_repeat(&ids, &|| false), None);
        ids[199_999] = ids[0];
        assert_eq!(first_repeat(&ids, &|| false), Some([0, 199_999]));
        ids.copy_within(10..60_000, 100_000);
        assert_eq!(first_repeat(&ids, &|| false), Some([10, 100_000]));
        assert_eq!(first_repeat(&[1, 2, 2], &|| false), Some([1, 2]));
    }
}
