//! The 64-bit hashes of the ids so far, at 11 to 22 bytes each.
//!
//! A library's hash set would take as much, but three times that while it grows, and cannot overlap
//! the cache misses of a batch. This one grows a sixteenth at a time, and has `prefetch`.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use crate::buffer::Buffer;

const SHARDS: usize = 16;
const MIN_SLOTS: usize = 16;
/// No fingerprint is this, so it marks a free slot.
const FREE: u64 = 0;

#[derive(Default)]
pub(in crate::files) struct Fingerprints {
    /// Random, so that no file can be made to collide.
    hasher: RandomState,
    shards: [Shard; SHARDS],
}

/// Open addressing with linear probing, at most three quarters full.
#[derive(Default)]
struct Shard {
    slots: Buffer<u64>,
    len: usize,
}

impl Fingerprints {
    #[inline]
    pub fn of(&self, id: &[u8]) -> u64 {
        self.hasher.hash_one(id).max(FREE + 1)
    }

    /// Brings the slots of `fingerprints` into the cache. A loop of little but loads lets their
    /// misses overlap.
    pub fn prefetch(&self, fingerprints: &[u64]) {
        let shards = self.shards.each_ref().map(|shard| &shard.slots[..]);
        let slot = |&fingerprint: &u64| {
            let slots = shards[fingerprint as usize % SHARDS];
            slots.get(home(fingerprint, slots.len())).copied().unwrap_or(FREE)
        };
        std::hint::black_box(fingerprints.iter().map(slot).fold(0, |bits, slot| bits | slot));
    }

    /// Returns whether `fingerprint` is new.
    #[inline]
    pub fn insert(&mut self, fingerprint: u64) -> bool {
        let shard = &mut self.shards[fingerprint as usize % SHARDS];
        if 4 * shard.len >= 3 * shard.slots.len() {
            shard.grow();
        }
        let is_new = place(&mut shard.slots, fingerprint);
        shard.len += usize::from(is_new);
        is_new
    }
}

impl Shard {
    #[cold]
    fn grow(&mut self) {
        let mut larger = Buffer::zeroed(MIN_SLOTS.max(2 * self.slots.len()));
        let slots = &mut larger[..];
        for &fingerprint in self.slots.iter().filter(|&&slot| slot != FREE) {
            place(slots, fingerprint);
        }
        self.slots = larger;
    }
}

/// It goes by the leading bits, so growing reads and writes both tables in order.
#[inline]
fn home(fingerprint: u64, slots: usize) -> usize {
    ((u128::from(fingerprint) * slots as u128) >> 64) as usize
}

/// Returns whether `fingerprint` is new. The number of `slots` is a power of two, and one is free.
#[inline]
fn place(slots: &mut [u64], fingerprint: u64) -> bool {
    let mut index = home(fingerprint, slots.len());
    while slots[index] != FREE && slots[index] != fingerprint {
        index = (index + 1) & (slots.len() - 1);
    }
    std::mem::replace(&mut slots[index], fingerprint) == FREE
}
