//! Finds a repeated id in linear time, with about four bytes an id.
//!
//! A Bloom filter clears nearly every id as new. The few that it suspects are checked exactly.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use crate::buffer::Buffer;
use crate::mix::mix;

const BLOCK: usize = 1 << 12;
const BATCH: usize = 128;

/// The indexes of the earliest repeat and of the id that it repeats, the latter first.
/// Returns `None` early once `stop` returns true.
pub(super) fn first_repeat(ids: &[i64], stop: &impl Fn() -> bool) -> Option<[usize; 2]> {
    if ids.is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut memory = Filter::memory_for(ids.len());
    let mut seen = Filter::new(&mut memory);
    let mut suspects = Vec::new();
    let mut checked = 0;
    for block in ids.chunks(BLOCK).take_while(|_| !stop()) {
        for batch in block.chunks(BATCH) {
            seen.insert(batch, |id| suspects.push(id));
        }
        checked += block.len();
        // Far more suspects than chance explains: look now, so that they cannot pile up.
        if suspects.len() > ids.len() / 32 || checked == ids.len() {
            if let Some(found) = first_repeat_among(&ids[..checked], &suspects, stop) {
                return Some(found);
            }
            suspects.clear();
        }
    }
    None
}

fn first_repeat_among(
    ids: &[i64],
    suspects: &[i64],
    stop: &impl Fn() -> bool,
) -> Option<[usize; 2]> {
    let mut memory = Filter::memory_for(4 * suspects.len());
    let mut suspected = Filter::new(&mut memory);
    for batch in suspects.chunks(BATCH) {
        suspected.insert(batch, |_| {});
    }
    let mut first_seen = HashMap::with_capacity(suspects.len());
    for (block, start) in ids.chunks(BLOCK).zip((0..).step_by(BLOCK)).take_while(|_| !stop()) {
        for (&id, index) in block.iter().zip(start..) {
            if suspected.contains(id)
                && let Some(first) = first_seen.insert(id, index)
            {
                return Some([first, index]);
            }
        }
    }
    None
}

/// A Bloom filter that keeps the bits of one id in one word: one cache miss a look-up.
struct Filter<'a> {
    words: &'a mut [u64],
    /// Random, so that no caller can choose ids that collide.
    seed: u64,
}

impl<'a> Filter<'a> {
    fn memory_for(ids: usize) -> Buffer<u64> {
        Buffer::zeroed(ids / 4 + 1)
    }

    fn new(words: &'a mut [u64]) -> Self {
        Self { words, seed: RandomState::new().hash_one(0) }
    }

    #[inline(always)]
    fn locate(&self, id: i64) -> (usize, u64) {
        let hash = mix(id as u64 ^ self.seed);
        let word = ((hash >> 32) * self.words.len() as u64) >> 32;
        (word as usize, 1 << (hash & 63) | 1 << (hash >> 6 & 63) | 1 << (hash >> 12 & 63))
    }

    #[inline(always)]
    fn contains(&self, id: i64) -> bool {
        let (word, bits) = self.locate(id);
        self.words[word] & bits == bits
    }

    /// Adds up to `BATCH` ids, and calls `suspect` with each that may have been there already.
    #[inline(always)]
    fn insert(&mut self, ids: &[i64], mut suspect: impl FnMut(i64)) {
        let mut places = [(0, 0); BATCH];
        for (place, &id) in places.iter_mut().zip(ids) {
            *place = self.locate(id);
        }
        // A loop of nothing but loads lets their cache misses overlap.
        std::hint::black_box(places.iter().fold(0, |bits, place| bits | self.words[place.0]));
        for (&(word, bits), &id) in places.iter().zip(ids) {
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
