//! Finds a repeat among more keys than memory should hold.
//!
//! The keys are dealt into buckets in a temporary file, so that equal ones meet in a bucket that is
//! small enough for a table. One more scan tells which plans have the keys that were found twice.

use std::hash::{BuildHasher, RandomState};
use std::io;

use foldhash::{HashMap, HashSet};

use super::Repeat;
use crate::memory::Spool;
use crate::mix::mix;

/// A bucket's table then stays in the processor's cache.
const KEYS_PER_BUCKET: usize = if cfg!(test) { 1 << 8 } else { 1 << 17 };
/// All buckets together hold this many keys before they write them, unless each would hold too few.
const WAITING_KEYS: usize = 4 * KEYS_PER_BUCKET;
const MIN_KEYS_PER_WRITE: usize = 256;
/// No more repeated keys are looked up in one scan.
const MAX_SUSPECTS: usize = KEYS_PER_BUCKET / 32;

#[derive(Clone, Default)]
struct Bucket {
    waiting: Vec<u64>,
    /// Where each block of its other keys starts in the file.
    written: Vec<u64>,
}

/// The earliest repeat among `count` keys. `scan` must show them all to its argument, in order.
pub(super) fn first_repeat(
    mut count: usize,
    scan: impl Fn(&mut dyn FnMut(&[[u8; 8]])) -> io::Result<()>,
) -> io::Result<Option<Repeat>> {
    let scan_first = |mut count: usize, visit: &mut dyn FnMut(&[[u8; 8]])| {
        scan(&mut |keys| {
            let keys = &keys[..keys.len().min(count)];
            count -= keys.len();
            visit(keys);
        })
    };
    let mut earliest = None;
    loop {
        let suspects = repeated_keys(count, |visit| scan_first(count, visit))?;
        if suspects.is_empty() {
            return Ok(earliest);
        }
        let mut first_seen = HashMap::default();
        let (mut plan, mut found) = (0, None);
        scan_first(count, &mut |keys| {
            for id in keys.iter().map(|&key| i64::from_le_bytes(key)) {
                plan += 1;
                if found.is_none() && suspects.contains(&id) {
                    found = first_seen.insert(id, plan).map(|first| Repeat { plan, first, id });
                }
            }
        })?;
        earliest = found;
        match found {
            // Some repeated keys were left out, and one of those may repeat earlier.
            Some(repeat) if suspects.len() >= MAX_SUSPECTS => count = repeat.plan - 1,
            _ => return Ok(earliest),
        }
    }
}

/// The keys that occur more than once: all of them, or `MAX_SUSPECTS`.
fn repeated_keys(
    count: usize,
    scan: impl FnOnce(&mut dyn FnMut(&[[u8; 8]])) -> io::Result<()>,
) -> io::Result<HashSet<i64>> {
    // Random, so that no choice of ids fills one bucket.
    let seed = RandomState::new().hash_one(0);
    let mut buckets = vec![Bucket::default(); count / KEYS_PER_BUCKET + 1];
    let bucket_count = buckets.len() as u64;
    let keys_per_write = MIN_KEYS_PER_WRITE.max(WAITING_KEYS / buckets.len());
    let spool = Spool::new(0);
    let mut written = Ok(());
    scan(&mut |keys| {
        for key in keys.iter().map(|&key| u64::from_le_bytes(key)) {
            let bucket = &mut buckets[(((mix(key ^ seed) >> 32) * bucket_count) >> 32) as usize];
            bucket.waiting.push(key);
            if bucket.waiting.len() == keys_per_write {
                match spool.append(&[bytemuck::cast_slice(&bucket.waiting)]) {
                    Ok(place) => bucket.written.push(place.start),
                    Err(error) => written = Err(error),
                }
                bucket.waiting.clear();
            }
        }
    })?;
    written?;

    let mut repeated = HashSet::default();
    let mut seen = HashSet::default();
    let mut block = vec![0u64; keys_per_write];
    for Bucket { waiting, written } in buckets {
        seen.clear();
        let mut add = |keys: &[u64]| {
            for &key in keys {
                if !seen.insert(key) && repeated.len() < MAX_SUSPECTS {
                    repeated.insert(key as i64);
                }
            }
        };
        for start in written {
            spool.read(start, bytemuck::cast_slice_mut(&mut block))?;
            add(&block);
        }
        add(&waiting);
    }
    Ok(repeated)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_the_repeat_that_the_check_in_memory_finds() {
        let repeats = (0..60).filter_map(|seed| {
            let distinct = [1, 3000, 1 << 20, 1 << 26, u64::MAX][seed as usize % 5];
            let ids: Vec<_> =
                (0..9000).map(|at| (mix(seed << 32 | at) % distinct) as i64).collect();
            let keys: Vec<_> = ids.iter().map(|id| id.to_le_bytes()).collect();
            let found = first_repeat(keys.len(), |visit| {
                keys.chunks(700).for_each(visit);
                Ok(())
            });
            let expected = crate::ids::first_repeat_in(&ids, &|| false).unwrap();
            assert_eq!(found.unwrap(), expected);
            expected
        });
        assert!((36..48).contains(&repeats.count()));
    }
}
