//! Deals plans into their buckets: the one pass of the sort that leaves the cache.

use super::Subset;
use super::buckets::Buckets;
use super::radix::Entry;
use crate::model::Instance;
use crate::solver::execution::{Execution, Stopped, prefetch, shares};

/// How many entries ahead of a bucket's cursor to prefetch. Further ahead, the lines of
/// all buckets outgrow the cache. The `scale` benchmark retunes it.
const PREFETCH_AHEAD: usize = 3;

impl Buckets {
    /// Writes `entries` bucket by bucket, each in arrival order. Returns their lengths.
    pub(super) fn deal(
        self,
        instance: &Instance,
        subset: Option<&Subset>,
        mut entries: &mut [Entry],
        execution: &Execution<'_>,
    ) -> Result<Vec<usize>, Stopped> {
        let len = instance.len();
        let count = self.count();
        let shares = shares(len, execution.threads(entries.len().max(len / 16)));
        let share_counts = execution.each(len, shares.clone(), |share| {
            let mut counts = vec![[0u32; 4]; count];
            let table = &mut counts[..];
            self.for_each_block(
                instance,
                subset,
                share,
                execution,
                #[inline(always)]
                move |block| {
                    // Neighbours count apart: often they share a bucket, and would wait for each other.
                    let (fours, rest) = block.buckets.as_chunks::<4>();
                    for four in fours {
                        (0..4).for_each(|lane| table[four[lane] as usize][lane] += 1);
                    }
                    rest.iter().for_each(|&bucket| table[bucket as usize][0] += 1);
                },
            )?;
            Ok(counts)
        })?;

        let mut totals = vec![0; count];
        let mut dealers: Vec<_> =
            shares.into_iter().map(|share| (share, Vec::with_capacity(count))).collect();
        for (bucket, total) in totals.iter_mut().enumerate() {
            for (counts, (_, cursors)) in share_counts.iter().zip(&mut dealers) {
                let share = counts[bucket].iter().sum::<u32>() as usize;
                cursors.push(entries.split_off_mut(..share).expect("counted").iter_mut());
                *total += share;
            }
        }
        execution.each(len, dealers, |(share, mut cursors)| {
            let cursors = &mut cursors[..];
            self.for_each_block(
                instance,
                subset,
                share,
                execution,
                #[inline(always)]
                move |block| {
                    let plans = block.boundaries.iter().zip(block.codes).zip(block.arrivals);
                    for (&bucket, ((&boundary, &code), &arrival)) in block.buckets.iter().zip(plans)
                    {
                        let slot = cursors[bucket as usize].next().expect("counted");
                        *slot = Entry { boundary, code, arrival };
                        // The processor cannot follow this many streams by itself.
                        prefetch(std::ptr::from_ref(slot).wrapping_add(PREFETCH_AHEAD));
                    }
                },
            )
        })?;
        Ok(totals)
    }
}
