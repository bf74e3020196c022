//! The two passes over all plans: one counts them by bucket, and one marks those to sort.

use crate::model::Instance;
use crate::solver::execution::{BLOCK, Cancelled, Execution, shares};
use crate::solver::order::{Block, Buckets, Subset};
use crate::solver::slots::{bits_of, cost_of, is_close};

/// Each thread has tallies of its own, so it must have this many plans for each bucket.
const MIN_PLANS_PER_BUCKET_AND_THREAD: usize = 2;

/// The plans of one kind in one bucket.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally(u64);

impl Tally {
    /// One number holds the highest code above the count, so that adding is one load and one store.
    #[inline(always)]
    fn add(&mut self, count: u32, highest_code: u32) {
        self.0 =
            self.0.max(u64::from(highest_code) << 32 | u64::from(self.count())) + u64::from(count);
    }

    #[inline(always)]
    pub fn count(self) -> u32 {
        self.0 as u32
    }

    #[inline(always)]
    pub fn highest_code(self) -> u32 {
        (self.0 >> 32) as u32
    }
}

/// A value for the opens of a bucket and one for its closes, in that order.
pub(super) type ByKind<T> = [T; 2];

/// The tallies of every bucket.
pub(super) fn tally(
    whole: &Instance,
    buckets: Buckets,
    execution: &Execution<'_>,
) -> Result<Vec<ByKind<Tally>>, Cancelled> {
    let most_threads = whole.len() / (MIN_PLANS_PER_BUCKET_AND_THREAD * buckets.count());
    let shares = shares(whole.len(), execution.threads(whole.len()).min(most_threads.max(1)));
    let by_share = execution.each(whole.len(), shares, |share| {
        let mut tallies = vec![ByKind::<Tally>::default(); buckets.count()];
        let table = tallies.as_flattened_mut();
        buckets.for_each_block(
            whole,
            None,
            share,
            execution,
            #[inline(always)]
            move |block| {
                for (&row, &code) in rows(block).iter().zip(block.codes) {
                    table[row as usize].add(1, code);
                }
            },
        )?;
        Ok(tallies)
    })?;
    let merged = by_share.into_iter().reduce(|mut all, share| {
        for (tally, part) in all.as_flattened_mut().iter_mut().zip(share.as_flattened()) {
            tally.add(part.count(), part.highest_code());
        }
        all
    });
    Ok(merged.expect("there is a share"))
}

/// The plans that cost at least the floor of their bucket and kind.
pub(super) fn at_or_above(
    floors: &[ByKind<u32>],
    whole: &Instance,
    buckets: Buckets,
    execution: &Execution<'_>,
) -> Result<Subset, Cancelled> {
    let floors = floors.as_flattened();
    Subset::marked_by(whole, execution, |share, words| {
        let mut words = words.iter_mut();
        buckets.for_each_block(
            whole,
            None,
            share,
            execution,
            #[inline(always)]
            move |block| {
                // Looking up and comparing apart lets the second loop vectorise.
                let mut found = rows(block);
                found[..block.codes.len()].iter_mut().for_each(|row| *row = floors[*row as usize]);
                let mut marks = [0; BLOCK];
                for ((mark, floor), &code) in marks.iter_mut().zip(found).zip(block.codes) {
                    *mark = u8::from(cost_of(code) >= floor);
                }
                for (marks, word) in marks.as_chunks().0.iter().zip(&mut words) {
                    *word = bits_of(marks);
                }
            },
        )
    })
}

/// For each plan, where a flat table `ByKind` has the value for its bucket and kind.
#[inline(always)]
fn rows(block: &Block<'_>) -> [u32; BLOCK] {
    let mut rows = [0; BLOCK];
    for ((row, &bucket), &code) in rows.iter_mut().zip(block.buckets).zip(block.codes) {
        *row = 2 * bucket + u32::from(is_close(code));
    }
    rows
}
