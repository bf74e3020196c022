//! Puts the plans of each axis in position order: by boundary, opens first, then by arrival.
//!
//! One pass deals the plans into `buckets` that fit a cache; `radix` then sorts each alone.

mod buckets;
mod radix;

use buckets::Buckets;
use radix::Entry;

use super::execution::{Cancelled, Execution, vectorized};
use super::price::Unsettled;
use super::slots::{Span, is_close};
use crate::buffer::Buffer;
use crate::model::Instance;

/// All plans in order, x axis first, with the memory to solve them in: 25 bytes a plan.
pub(in crate::solver) struct Ordered {
    /// One piece, so that mid-size instances fill huge pages. See `parts`.
    memory: Buffer<u32>,
    /// The plans and slots of each axis.
    sizes: [(usize, u32); 2],
}

/// The plans; scratch, which holds the entries while they are sorted; and a byte for each plan.
fn parts(memory: &mut [u32], len: usize) -> (Span<'_>, &mut [u32], &mut [u8]) {
    let (plans, rest) = memory.split_at_mut(3 * len);
    let (scratch, fills) = rest.split_at_mut(3 * len);
    (Span::over(plans), scratch, bytemuck::cast_slice_mut(fills))
}

impl Ordered {
    pub fn new(instance: &Instance, execution: &Execution<'_>) -> Result<Self, Cancelled> {
        let len = instance.len();
        let mut memory = Buffer::scratch(6 * len + len.div_ceil(4));
        let (mut room, scratch, _) = parts(&mut memory, len);
        let mut entries: &mut [Entry] = bytemuck::cast_slice_mut(scratch);
        let counts = Buckets::fitting(instance).deal(instance, entries, execution)?;

        let mut sizes = [(0, 0); 2];
        let mut buckets = Vec::with_capacity(counts.len());
        for (axis_counts, (axis_len, slots)) in counts.chunks(counts.len() / 2).zip(&mut sizes) {
            for &[opens, closes] in axis_counts {
                let bucket = entries.split_off_mut(..opens + closes).expect("counted");
                buckets.push((bucket, room.take(opens + closes), *slots));
                *axis_len += opens + closes;
                *slots += closes as u32;
            }
        }
        execution.each(len, buckets, |(entries, target, first_slot)| {
            execution.check()?;
            vectorized!(execution, {
                // The spare is gone before `target` is first touched, so it adds nothing to the peak.
                radix::sort(entries, &mut Buffer::scratch(entries.len()));
                unpack(entries, first_slot, target);
            });
            Ok(())
        })?;
        Ok(Self { memory, sizes })
    }

    /// Solving rearranges the plans, so call this once.
    pub fn axes(&mut self) -> [Unsettled<'_>; 2] {
        let (mut plans, scratch, mut fills) =
            parts(&mut self.memory, self.sizes[0].0 + self.sizes[1].0);
        let mut scratch = Span::over(scratch);
        self.sizes
            .map(|(len, slots)| Unsettled::new(plans.take(len), slots, &mut scratch, &mut fills))
    }
}

#[inline(always)]
fn unpack(entries: &[Entry], mut slot: u32, target: Span<'_>) {
    for (entry, (code, arrival)) in entries.iter().zip(target.value.iter_mut().zip(target.tag)) {
        (*code, *arrival) = (entry.code, entry.arrival);
    }
    for (release, &code) in target.release.iter_mut().zip(target.value.iter()) {
        *release = slot;
        slot += u32::from(is_close(code));
    }
}
