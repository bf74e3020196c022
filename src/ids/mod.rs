//! What a plan is called, and whether a name repeats.
//!
//! `Ids` is the one store. It is empty where plans go by their numbers. It holds a caller's integers
//! in `runs` while they have some order, and as they are otherwise. The ids that a client or a
//! file's reader keeps are gathered by `writer`, wait on disk as `entries`, and are looked up in `text`.
//! `overlaps` finds a repeat among runs, `repeats` among any other values, and `buckets` among those on disk.

#[cfg(feature = "client")]
mod buckets;
#[cfg(feature = "client")]
mod entries;
mod overlaps;
mod repeats;
mod runs;
#[cfg(feature = "client")]
mod text;
#[cfg(feature = "client")]
mod writer;

use repeats::Values;
use runs::Runs;
#[cfg(feature = "client")]
pub use text::TextIds;
#[cfg(feature = "client")]
pub(crate) use writer::{IdBlock, IdWriter};

use crate::memory::{Buffer, BufferList, OutOfMemory};

/// Ids in more runs are taken to have no order, and are stored as they are from there on.
const MAX_RUNS: usize = 1 << 14;
/// Ids turn from rising to falling, or back, at most this often between one run and the next.
const TURNS_PER_RUN: usize = 2;
/// Shorter runs are checked sooner by a Bloom filter than by a merge, and are few enough for one.
const MIN_MERGED_IDS_PER_RUN: usize = 32;
/// The number of ids that are tested at once for being consecutive, in a loop that vectorises.
const IDS_PER_TEST: usize = 32;
const IDS_PER_BLOCK: usize = 128;
/// What an id in no order takes, with its share of the check.
pub(crate) const MAX_BYTES_PER_ID: usize = size_of::<i64>() + repeats::BYTES_PER_ID;

/// The ids of plans in arrival order. After adding some, `seal` them before reading.
#[derive(Default)]
pub(crate) struct Ids {
    /// The first ids, as far as they come in few runs.
    runs: Runs,
    others: BufferList<i64>,
    /// How often the ids have turned, while there are no `runs`. The count stops at `MAX_RUNS`' worth.
    turns: usize,
}

/// Plan number `plan` has the `id` that plan number `first` had.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Repeat {
    pub plan: usize,
    pub first: usize,
    pub id: i64,
}

impl Ids {
    pub fn len(&self) -> usize {
        self.runs.len() + self.others.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn bytes(&self) -> usize {
        self.runs.bytes() + size_of::<i64>() * self.others.len()
    }

    pub fn resident_bytes(&self) -> usize {
        self.runs.resident_bytes() + self.others.resident_bytes()
    }

    /// The memory that `first_repeat` needs besides.
    pub fn bytes_to_check(&self) -> usize {
        match self.is_merged() {
            true => overlaps::BYTES_PER_RUN * self.runs.runs.len().saturating_sub(1),
            false => repeats::BYTES_PER_ID * self.len(),
        }
    }

    fn is_merged(&self) -> bool {
        let later_runs = self.runs.runs.len().saturating_sub(1);
        self.others.len() == 0 && self.runs.len() >= MIN_MERGED_IDS_PER_RUN * later_runs
    }

    /// Adds ids in little-endian order, as a batch has them.
    #[inline(always)]
    pub fn extend_from_bytes(&mut self, ids: &[[u8; 8]]) -> Result<(), OutOfMemory> {
        if self.runs.len() == 0 {
            if !self.shows_order_with(ids) {
                return self.store(ids);
            }
            self.pack_others()?;
        }
        self.pack(ids)
    }

    /// Whether the ids so far and these `next` ones come in few and long runs. Short runs are slow to
    /// pack and to check, so the first ids wait among the `others` until that is so.
    #[inline(always)]
    fn shows_order_with(&mut self, next: &[[u8; 8]]) -> bool {
        if self.turns < TURNS_PER_RUN * MAX_RUNS {
            self.turns += count_turns(next);
        }
        let least_runs = self.turns / TURNS_PER_RUN;
        least_runs < MAX_RUNS && self.len() + next.len() >= MIN_MERGED_IDS_PER_RUN * least_runs
    }

    #[cold]
    fn pack_others(&mut self) -> Result<(), OutOfMemory> {
        let waiting = std::mem::take(&mut self.others);
        waiting.slices().flatten().try_for_each(|id| self.pack(&[id.to_le_bytes()]))
    }

    /// Adds `ids` to the runs until those are too many, and the rest to the `others`.
    #[inline(always)]
    fn pack(&mut self, mut ids: &[[u8; 8]]) -> Result<(), OutOfMemory> {
        while !ids.is_empty() && self.runs.runs.len() < MAX_RUNS {
            let leading = ids.split_off(..count_consecutive(ids)).expect("no more than all");
            let [first, last] = [0, leading.len() - 1].map(|at| i64::from_le_bytes(leading[at]));
            self.runs.push_consecutive(first, last)?;
        }
        self.store(ids)
    }

    #[inline(always)]
    fn store(&mut self, ids: &[[u8; 8]]) -> Result<(), OutOfMemory> {
        ids.chunks(IDS_PER_BLOCK).try_for_each(|ids| {
            let mut block = [0; IDS_PER_BLOCK];
            block.iter_mut().zip(ids).for_each(|(id, &bytes)| *id = i64::from_le_bytes(bytes));
            self.others.extend(&block[..ids.len()])
        })
    }

    pub fn extend(&mut self, mut ids: impl Iterator<Item = i64>) -> Result<(), OutOfMemory> {
        let mut block = [[0; 8]; IDS_PER_BLOCK];
        loop {
            let filled = block.iter_mut().zip(&mut ids).map(|(to, id)| *to = id.to_le_bytes());
            match filled.count() {
                0 => return Ok(()),
                count => self.extend_from_bytes(&block[..count])?,
            }
        }
    }

    /// Adds `count` consecutive ids, at least one, that are higher than all before them.
    pub fn extend_rising(&mut self, first: i64, count: usize) -> Result<(), OutOfMemory> {
        debug_assert!(self.others.len() == 0 && count > 0);
        self.runs.push_consecutive(first, first + count as i64 - 1)
    }

    pub fn seal(&mut self) -> Result<(), OutOfMemory> {
        self.runs.seal()
    }

    /// A function from a plan's index to its id, or to its number if there are no ids. Ask for
    /// indexes in ascending order.
    pub fn reader(&self) -> impl FnMut(usize) -> i64 {
        let mut in_runs = self.runs.reader();
        let has_ids = !self.is_empty();
        move |index| match index.checked_sub(self.runs.len()) {
            _ if !has_ids => index as i64 + 1,
            None => in_runs(index),
            Some(later) => self.others.get(later),
        }
    }

    /// The ids at these ascending `indexes`, sealed. Without ids, there are none.
    pub fn gather(&self, indexes: impl Iterator<Item = usize>) -> Result<Self, OutOfMemory> {
        let mut gathered = Self::default();
        if !self.is_empty() {
            gathered.extend(indexes.map(self.reader()))?;
        }
        gathered.seal().map(|()| gathered)
    }

    /// Replaces ascending plan numbers with the plans' ids, if they have any.
    pub fn name(&self, numbers: &mut [i64]) {
        if self.is_empty() {
            return;
        }
        let in_runs = self.runs.len();
        let (early, late) =
            numbers.split_at_mut(numbers.partition_point(|&number| number as usize <= in_runs));
        self.runs.look_up(early);
        late.iter_mut()
            .for_each(|number| *number = self.others.get(*number as usize - 1 - in_runs));
    }

    /// The earliest repeat. It may miss one once `stop` returns true.
    pub fn first_repeat(&self, stop: &impl Fn() -> bool) -> Result<Option<Repeat>, OutOfMemory> {
        match self.is_merged() {
            true if self.runs.runs.len() <= 1 => Ok(None),
            true => Ok(overlaps::first_repeat(&self.runs, stop)),
            false => Values { runs: &self.runs, others: self.others.slices().collect() }
                .first_repeat(stop),
        }
    }
}

/// Like [`Ids::first_repeat`], for `ids` in an array.
pub(crate) fn first_repeat_in(
    ids: &[i64],
    stop: &impl Fn() -> bool,
) -> Result<Option<Repeat>, OutOfMemory> {
    match ids.is_sorted_by(|a, b| a < b) {
        true => Ok(None),
        false => Values { runs: &Runs::default(), others: vec![ids] }.first_repeat(stop),
    }
}

/// Has `name`, which needs ascending numbers, replace distinct `numbers` from 1 to `plans` that are
/// in any order.
pub(crate) fn name_unordered<E: From<OutOfMemory>>(
    numbers: &mut [i64],
    plans: usize,
    name: impl FnOnce(&mut [i64]) -> Result<(), E>,
) -> Result<(), E> {
    // For each plan, one more than its place in `numbers`, or 0.
    let mut places = Buffer::<u32>::zeroed(plans)?;
    let places = &mut places[..];
    numbers.iter().zip(1..).for_each(|(&number, place)| places[number as usize - 1] = place);
    let listed = || places.iter().zip(1..).filter(|&(&place, _)| place > 0);
    let mut ids = Buffer::collect(numbers.len(), listed().map(|(_, number)| number))?;
    name(&mut ids)?;
    listed().zip(ids.iter()).for_each(|((&place, _), &id)| numbers[place as usize - 1] = id);
    Ok(())
}

/// How often `ids` turn from rising to falling, or back.
#[inline(always)]
fn count_turns(ids: &[[u8; 8]]) -> usize {
    let turns = |three: &&[[u8; 8]]| {
        let [first, second, third] = [0, 1, 2].map(|at| i64::from_le_bytes(three[at]));
        (first < second) != (second < third)
    };
    ids.windows(3).filter(turns).count()
}

/// How many of `ids`, which are not empty, go up or down by 1 from the start.
#[inline(always)]
fn count_consecutive(ids: &[[u8; 8]]) -> usize {
    let first = i64::from_le_bytes(ids[0]);
    let second = ids.get(1).copied().map_or(first, i64::from_le_bytes);
    if first.abs_diff(second) != 1 {
        return 1;
    }
    let step = second - first;
    // The differences below wrap around, so the count must stop at the end of the range.
    let room = first.abs_diff(if step > 0 { i64::MAX } else { i64::MIN });
    let ids = &ids[..=room.min(ids.len() as u64 - 1) as usize];
    let misstep = |before: [u8; 8], id: [u8; 8]| {
        i64::from_le_bytes(id).wrapping_sub(i64::from_le_bytes(before)) ^ step
    };
    let mut last = 0;
    while let Some(block) = ids[last..].first_chunk::<{ IDS_PER_TEST + 1 }>()
        && (0..IDS_PER_TEST).fold(0, |bits, at| bits | misstep(block[at], block[at + 1])) == 0
    {
        last += IDS_PER_TEST;
    }
    last + 1 + ids[last..].windows(2).take_while(|pair| misstep(pair[0], pair[1]) == 0).count()
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use crate::mix::mix;

    /// Asserts that `ids` have the first repeat that a hash map finds, and are named as given.
    fn check(ids: &[i64], chunk: usize) -> Option<Repeat> {
        let mut first_seen = HashMap::new();
        let expected = ids.iter().zip(1..).find_map(|(&id, plan)| {
            first_seen.insert(id, plan).map(|first| Repeat { plan, first, id })
        });
        let mut stored = Ids::default();
        ids.chunks(chunk).for_each(|ids| stored.extend(ids.iter().copied()).unwrap());
        stored.seal().unwrap();
        let mut numbers: Vec<i64> = (1..=ids.len() as i64).collect();
        stored.name(&mut numbers);
        assert!(numbers == ids);
        assert_eq!(stored.first_repeat(&|| false), Ok(expected));
        expected
    }

    #[test]
    fn runs_have_the_repeat_that_a_hash_map_finds() {
        let repeats = (0..5000).filter_map(|seed| {
            let draw = |which: u64, bound: u64| (mix(seed << 8 | which) % bound) as i64;
            let origin = [0, i64::MAX - 500][draw(0, 2) as usize];
            let ids = (1..=1 + draw(1, 5) as u64).flat_map(|run| {
                let step = [1, -1, 2, -2, 7, -7, 300][draw(4 * run, 7) as usize];
                let first = origin.wrapping_add(draw(4 * run + 1, 900));
                (0..=draw(4 * run + 2, 130)).map(move |at| first.wrapping_add(step * at))
            });
            check(&ids.collect::<Vec<_>>(), 1 + draw(2, 200) as usize)
        });
        assert!((500..4500).contains(&repeats.count()));
    }

    #[test]
    fn the_earliest_repeat_is_found_among_many_ids_in_no_order() {
        let mut ids: Vec<i64> = (0..200_000).map(|index| mix(index) as i64).collect();
        assert_eq!(check(&ids, 999), None);
        ids[199_999] = ids[0];
        assert_eq!(check(&ids, 999).unwrap().plan, 200_000);
        ids.copy_within(10..60_000, 100_000);
        assert_eq!(check(&ids, 999).unwrap().plan, 100_001);
        assert_eq!(check(&[1, 2, 2], 1).unwrap().plan, 3);
    }

    #[test]
    fn ids_that_start_in_no_order_take_no_more_memory_once_they_rise() {
        let shuffled = (0..20_000).map(|index| -1 - (mix(index) >> 1) as i64);
        let mut ids: Vec<i64> = shuffled.chain(0..1_000_000).collect();
        let mut stored = Ids::default();
        stored.extend(ids.iter().copied()).unwrap();
        assert!(stored.bytes() < ids.len(), "{} bytes", stored.bytes());
        assert_eq!(check(&ids, 999), None);
        ids.push(ids[77]);
        assert_eq!(check(&ids, 999).unwrap().first, 78);
    }

    /// The figures are those of the table in `docs/sizing.md`.
    #[test]
    fn no_order_of_ids_takes_more_than_the_sizing_rule_says() {
        let run_lengths = [1, 2, 3, 31, 32, 33, 120, 1000];
        for (run_len, step) in
            run_lengths.into_iter().flat_map(|len| [1, 127, 1 << 56].map(|step| (len, step)))
        {
            let id = |index: u64| {
                mix(index / run_len).wrapping_add((index % run_len).wrapping_mul(step)) as i64
            };
            let mut stored = Ids::default();
            for count in (1000..=2_500_000).step_by(1000) {
                stored.extend((count - 1000..count).map(id)).unwrap();
                let [count, runs] = [count, count.div_ceil(run_len)].map(|count| count as usize);
                let allowed = match step < 128 && runs <= 16_000 {
                    true => count + 400 * runs,
                    false => 13 * count + 600_000,
                };
                let shape = format_args!("{count} ids in runs of {run_len} with steps of {step}");
                assert!(stored.bytes() + stored.bytes_to_check() <= allowed, "{shape}");
                assert!(stored.bytes() <= 9 * count + 600_000, "{shape}");
            }
        }
    }

    #[test]
    fn runs_that_grow_too_many_are_followed_by_plain_ids() {
        let unordered = (0..100_000).map(|index| -1 - (mix(index) >> 1) as i64);
        let mut ids: Vec<i64> = (0..1000).chain(unordered).collect();
        assert_eq!(check(&ids, 999), None);
        ids.push(500);
        assert_eq!(check(&ids, 999).unwrap().first, 501);
    }
}
