//! The 64-bit hashes of the ids so far, at 11 to 22 bytes each.
//!
//! A library's hash set would take as much, but three times that while it grows, and can neither
//! share a batch among threads nor overlap its cache misses. This one grows a sixteenth at a time.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;
use rayon::prelude::*;

use crate::buffer::Buffer;

const SHARDS: usize = 16;
/// A bucket fills one cache line, and is searched without a branch.
const SLOTS_PER_BUCKET: usize = 8;
/// So many fingerprints have their cache misses at once. The benchmark `tables.py` retunes it.
const FINGERPRINTS_PER_BATCH: usize = 256;
/// Fewer are inserted sooner than a thread wakes.
const MIN_SHARED_FINGERPRINTS: usize = 1024;
/// No fingerprint is this, so it marks a free slot.
const FREE: u64 = 0;

#[derive(Default)]
pub(in crate::files) struct Fingerprints {
    /// Random, so that no file can be made to collide.
    hasher: RandomState,
    shards: [Shard; SHARDS],
}

/// Its slots fill from the first on.
type Bucket = [u64; SLOTS_PER_BUCKET];

/// Open addressing with linear probing of buckets, at most three quarters full.
#[derive(Default)]
struct Shard {
    buckets: Buffer<Bucket>,
    len: usize,
}

impl Fingerprints {
    #[inline]
    pub fn of(&self, id: &[u8]) -> u64 {
        self.hasher.hash_one(id).max(FREE + 1)
    }

    /// Inserts `fingerprints`, and returns how many come before the first that is not new. Some of
    /// the later ones may be inserted too, and then seem to be repeats when they come again.
    pub fn insert_while_new(&mut self, fingerprints: &[u64]) -> usize {
        if fingerprints.len() < MIN_SHARED_FINGERPRINTS {
            return fingerprints
                .iter()
                .take_while(|&&fingerprint| self.insert(fingerprint))
                .count();
        }
        let share = 2 * fingerprints.len() / SHARDS;
        let mut by_shard: [Vec<usize>; SHARDS] = std::array::from_fn(|_| Vec::with_capacity(share));
        for (index, &fingerprint) in fingerprints.iter().enumerate() {
            by_shard[fingerprint as usize % SHARDS].push(index);
        }
        let repeats = self.shards.par_iter_mut().zip(by_shard).filter_map(|(shard, indexes)| {
            indexes.chunks(FINGERPRINTS_PER_BATCH).find_map(|batch| {
                shard.prefetch(batch.iter().map(|&index| fingerprints[index]));
                batch.iter().copied().find(|&index| !shard.insert(fingerprints[index]))
            })
        });
        repeats.min().unwrap_or(fingerprints.len())
    }

    /// Returns whether `fingerprint` is new.
    pub fn insert(&mut self, fingerprint: u64) -> bool {
        self.shards[fingerprint as usize % SHARDS].insert(fingerprint)
    }
}

impl Shard {
    /// Brings the buckets of `fingerprints` into the cache. A loop of little but loads lets their
    /// misses overlap.
    fn prefetch(&self, fingerprints: impl Iterator<Item = u64>) {
        let buckets = &self.buckets[..];
        let slot = |fingerprint| {
            buckets.get(home(fingerprint, buckets.len())).map_or(FREE, |bucket| bucket[0])
        };
        std::hint::black_box(fingerprints.map(slot).fold(0, |bits, slot| bits | slot));
    }

    #[inline(always)]
    fn insert(&mut self, fingerprint: u64) -> bool {
        if 4 * self.len >= 3 * SLOTS_PER_BUCKET * self.buckets.len() {
            self.grow();
        }
        let is_new = place(&mut self.buckets, fingerprint);
        self.len += usize::from(is_new);
        is_new
    }

    #[cold]
    fn grow(&mut self) {
        let mut larger = Buffer::zeroed((2 * self.buckets.len()).max(1));
        let buckets = &mut larger[..];
        for bucket in self.buckets.iter() {
            for &fingerprint in bucket.iter().take_while(|&&slot| slot != FREE) {
                place(buckets, fingerprint);
            }
        }
        self.buckets = larger;
    }
}

/// It goes by the leading bits, so growing reads and writes both tables in order.
#[inline]
fn home(fingerprint: u64, buckets: usize) -> usize {
    ((u128::from(fingerprint) * buckets as u128) >> 64) as usize
}

/// Returns whether `fingerprint` is new. The number of `buckets` is a power of two, and one has room.
#[inline(always)]
fn place(buckets: &mut [Bucket], fingerprint: u64) -> bool {
    let mut index = home(fingerprint, buckets.len());
    loop {
        let bucket = &mut buckets[index];
        if bucket.iter().fold(false, |is_found, &slot| is_found | (slot == fingerprint)) {
            return false;
        }
        let used = bucket.iter().filter(|&&slot| slot != FREE).count();
        if let Some(slot) = bucket.get_mut(used) {
            *slot = fingerprint;
            return true;
        }
        index = (index + 1) & (buckets.len() - 1);
    }
}
