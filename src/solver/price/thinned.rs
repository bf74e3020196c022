//! A small copy of the unsettled plans, whose prices resemble theirs.
//!
//! It takes short runs of neighbours, not single plans: where a plan's price depends on having a
//! partner close by, single plans would all look dearer than they are.

use super::Unsettled;
use crate::mix::stratified_sample;
use crate::solver::execution::{Execution, vectorized};
use crate::solver::slots::{Codes, Span, is_close};

/// The neighbours in one run. Longer runs keep more partners together, and shorter ones sample more
/// places. `sawtooth` and `runs` in the `standard` and `hostile` benchmarks retune it.
const RUN: usize = 8;

pub(crate) struct Thinned {
    /// The first half holds the plans as a span, and the second half is their scratch.
    memory: Vec<u32>,
    sizes: [AxisSize; 2],
}

#[derive(Clone, Copy, Default)]
struct AxisSize {
    plans: usize,
    slots: u32,
}

impl Thinned {
    /// Copies about 8 √n of the n plans in one or two `axes`, n ≥ 1024.
    pub fn of(axes: &[Unsettled<'_>], execution: &Execution<'_>) -> Self {
        let total: usize = axes.iter().map(Unsettled::len).sum();
        let runs = |axis: &Unsettled<'_>| axis.len() / total.isqrt();
        let len = RUN * axes.iter().map(runs).sum::<usize>();
        let mut thinned = Self { memory: vec![0; 4 * len], sizes: Default::default() };
        let mut room = Span::over(&mut thinned.memory[..2 * len]);
        for (axis, size) in axes.iter().zip(&mut thinned.sizes).filter(|(axis, _)| runs(axis) > 0) {
            let copy = room.take(RUN * runs(axis)).holding();
            *size = AxisSize { plans: copy.len(), slots: copy_runs(&axis.plans, copy, execution) };
        }
        thinned
    }

    pub fn axes(&mut self) -> [Unsettled<'_>; 2] {
        let half = self.memory.len() / 2;
        let (plans, scratch) = self.memory.split_at_mut(half);
        let mut plans = Span::over(plans).holding();
        let mut scratch = Span::over(scratch);
        self.sizes.map(|size| Unsettled::new(plans.take(size.plans), size.slots, &mut scratch))
    }
}

/// Fills `copy` from `plans` and returns its slots. The n-th close owns the n-th slot; the copy
/// keeps the slots of the closes that it takes, and counts releases in those.
fn copy_runs(plans: &Span<'_, Codes>, copy: Span<'_, Codes>, execution: &Execution<'_>) -> u32 {
    let mut kept_slots = Vec::with_capacity(copy.len());
    let mut counted = 0;
    let mut closes_before = 0;
    let mut release = 0;
    let runs = copy.len() / RUN;
    let mut targets = copy.value.iter_mut().zip(copy.release.iter_mut());
    for start in stratified_sample(runs, plans.len() / RUN).map(|run| run * RUN) {
        closes_before += vectorized!(execution.isa, || {
            plans.value[counted..start].iter().map(|&code| u32::from(is_close(code))).sum::<u32>()
        });
        counted = start + RUN;
        for (index, target) in (start..counted).zip(&mut targets) {
            while kept_slots.get(release).is_some_and(|&slot| slot < plans.release[index]) {
                release += 1;
            }
            *target.0 = plans.value[index];
            *target.1 = release as u32;
            if is_close(plans.value[index]) {
                kept_slots.push(closes_before);
                closes_before += 1;
            }
        }
    }
    kept_slots.len() as u32
}
