//! The id of every plan of a stream, the dropped ones too: any of them may be repeated later.

use std::ops::ControlFlow;

use super::repeats::{self, Ids};
use super::{InputError, Runs, RunsBuilder, overlaps};
use crate::buffer::Segments;

/// Ids in more runs are taken to have no order, and are stored as they are from there on.
const MAX_RUNS: usize = 1 << 14;
/// Shorter runs are checked sooner by a Bloom filter than by a merge, and are few enough for one.
const MIN_MERGED_IDS_PER_RUN: usize = 32;
/// So many ids are tested at once for being consecutive, in a loop that vectorises.
const IDS_PER_TEST: usize = 32;
const IDS_PER_BLOCK: usize = 512;

#[derive(Default)]
pub(crate) struct IdLog {
    /// The first ids, as far as they come in few runs.
    runs: RunsBuilder,
    others: Segments<i64>,
}

/// The ids of a whole stream, of which no two are equal.
pub(crate) struct CheckedIds {
    runs: Runs,
    others: Segments<i64>,
}

impl IdLog {
    pub fn bytes(&self) -> usize {
        self.runs.bytes() + size_of::<i64>() * self.others.len()
    }

    pub fn resident_bytes(&self) -> usize {
        self.runs.resident_bytes() + self.others.resident_bytes()
    }

    /// The memory that `check` needs besides.
    pub fn bytes_to_check(&self) -> usize {
        match self.is_merged() {
            true => overlaps::BYTES_PER_RUN * self.runs.run_count().saturating_sub(1),
            false => repeats::BYTES_PER_ID * (self.runs.len() + self.others.len()),
        }
    }

    fn is_merged(&self) -> bool {
        let later_runs = self.runs.run_count().saturating_sub(1);
        self.others.len() == 0 && self.runs.len() >= MIN_MERGED_IDS_PER_RUN * later_runs
    }

    #[inline(always)]
    pub fn extend(&mut self, mut ids: &[[u8; 8]]) {
        while !ids.is_empty() && self.others.len() == 0 && self.runs.run_count() < MAX_RUNS {
            let stretch = ids.split_off(..count_consecutive(ids)).expect("no more than all");
            let [first, last] = [0, stretch.len() - 1].map(|at| i64::from_le_bytes(stretch[at]));
            self.runs.push_consecutive(first, last);
        }
        if !ids.is_empty() && self.others.len() == 0 && !self.is_merged() {
            self.unpack_runs();
        }
        for ids in ids.chunks(IDS_PER_BLOCK) {
            let mut block = [0; IDS_PER_BLOCK];
            block.iter_mut().zip(ids).for_each(|(id, &bytes)| *id = i64::from_le_bytes(bytes));
            self.others.extend(&block[..ids.len()]);
        }
    }

    /// Short runs save no memory, and would be decoded for each of the check's passes.
    #[cold]
    fn unpack_runs(&mut self) {
        let runs = std::mem::take(&mut self.runs).finish();
        self.others.extend(&(0..runs.len()).map(runs.reader()).collect::<Vec<_>>());
    }

    /// Refuses the earliest repeat. It may miss one once `stop` returns true.
    pub fn check(self, stop: &impl Fn() -> bool) -> Result<CheckedIds, InputError> {
        let is_merged = self.is_merged();
        let is_one_run = self.runs.run_count() <= 1 && self.others.len() == 0;
        let ids = CheckedIds { runs: self.runs.finish(), others: self.others };
        match is_merged {
            _ if is_one_run => {}
            true => overlaps::check(&ids.runs, stop)?,
            false => repeats::check(&ids, stop)?,
        }
        Ok(ids)
    }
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

impl CheckedIds {
    pub fn is_empty(&self) -> bool {
        self.len() == 0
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
}

impl Ids for CheckedIds {
    fn len(&self) -> usize {
        self.runs.len() + self.others.len()
    }

    fn visit(&self, mut visit: impl FnMut(&[i64]) -> ControlFlow<()>) -> ControlFlow<()> {
        let mut id_at = self.runs.reader();
        let mut block = [0; IDS_PER_BLOCK];
        for start in (0..self.runs.len()).step_by(IDS_PER_BLOCK) {
            let block = &mut block[..IDS_PER_BLOCK.min(self.runs.len() - start)];
            block.iter_mut().zip(start..).for_each(|(id, index)| *id = id_at(index));
            visit(block)?;
        }
        self.others.slices().try_for_each(visit)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::with_cases(5000) })]

        #[test]
        fn runs_refuse_the_repeat_that_a_hash_map_finds(
            runs in prop::collection::vec((0..900i64, prop::sample::select(vec![1, -1, 2, -2, 7, -7, 300]), 1..130i64), 1..6),
            origin in prop::sample::select(vec![0, i64::MAX - 500]),
            chunk in 1..200usize,
        ) {
            let values = |&(first, step, len): &(i64, i64, i64)| (0..len).map(move |at| origin.wrapping_add(first + step * at));
            let ids: Vec<i64> = runs.iter().flat_map(values).collect();
            let mut first_seen = HashMap::new();
            let expected = ids.iter().zip(1..).find_map(|(&id, plan)| {
                first_seen.insert(id, plan).map(|first| InputError::RepeatedId { plan, first, id })
            });
            let mut log = IdLog::default();
            ids.chunks(chunk).for_each(|ids| log.extend(&ids.iter().map(|id| id.to_le_bytes()).collect::<Vec<_>>()));
            let named = log.check(&|| false).map(|checked| {
                let mut numbers: Vec<i64> = (1..=ids.len() as i64).collect();
                checked.name(&mut numbers);
                numbers
            });
            prop_assert_eq!(named, expected.map_or(Ok(ids), Err));
        }
    }
}
