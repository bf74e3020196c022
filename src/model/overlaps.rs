//! Finds a repeat among a few long runs by merging them, in no memory for each value.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::InputError;
use super::runs::{Runs, Stretch};

/// More than the merge takes for each run.
pub(super) const BYTES_PER_RUN: usize = 160;

/// Fields are in this order so that the earliest repeat compares least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Repeat {
    run: usize,
    index: usize,
    first_index: usize,
    value: i64,
}

#[derive(Clone, Copy)]
struct OfRun {
    run: usize,
    stretch: Stretch,
}

/// Refuses the earliest repeat. It may miss one once `stop` returns true.
pub(super) fn check(ids: &Runs, stop: &impl Fn() -> bool) -> Result<(), InputError> {
    let mut cursors: Vec<_> =
        (0..ids.runs.len()).map(|run| ids.stretches(run).peekable()).collect();
    let lowest = |run: usize| Reverse((ids.runs[run].first.min(ids.runs[run].last), run));
    let mut heads: BinaryHeap<_> = overlapping_runs(ids).map(lowest).collect();
    // The stretches so far that may still overlap a later one.
    let mut open: Vec<OfRun> = Vec::new();
    let mut earliest: Option<Repeat> = None;
    loop {
        let is_last_run = heads.len() == 1;
        let Some(mut head) = heads.peek_mut() else { break };
        let Reverse((_, run)) = *head;
        let next = OfRun { run, stretch: cursors[run].next().expect("a head has a stretch") };
        // Runs after the one with a repeat cannot have an earlier repeat.
        let matters = |run: usize| earliest.is_none_or(|repeat| run <= repeat.run);
        open.retain(|other| other.stretch.high >= next.stretch.low && matters(other.run));
        if is_last_run && open.is_empty() || stop() {
            break;
        }
        match cursors[run].peek().filter(|_| matters(run)) {
            Some(following) => *head = Reverse((following.low, run)),
            None => drop(PeekMut::pop(head)),
        }
        earliest = open.iter().map(|&other| repeat_in(other, next)).chain(earliest).min();
        open.push(next);
    }
    earliest.map_or(Ok(()), |Repeat { index, first_index, value, .. }| {
        Err(InputError::RepeatedId { plan: index + 1, first: first_index + 1, id: value })
    })
}

/// The runs whose range of values meets another's.
fn overlapping_runs(ids: &Runs) -> impl Iterator<Item = usize> {
    let low = |run: usize| ids.runs[run].first.min(ids.runs[run].last);
    let high = |run: usize| ids.runs[run].first.max(ids.runs[run].last);
    let mut by_low: Vec<usize> = (0..ids.runs.len()).collect();
    by_low.sort_unstable_by_key(|&run| low(run));
    let mut highest = None;
    (0..by_low.len()).filter_map(move |rank| {
        let run = by_low[rank];
        let meets_lower = highest >= Some(low(run));
        let meets_higher = by_low.get(rank + 1).is_some_and(|&next| low(next) <= high(run));
        highest = highest.max(Some(high(run)));
        (meets_lower || meets_higher).then_some(run)
    })
}

/// The first value that the later of two overlapping stretches repeats.
fn repeat_in(one: OfRun, other: OfRun) -> Repeat {
    let [earlier, later] = if one.run < other.run { [one, other] } else { [other, one] };
    let value = match later.stretch.falls {
        true => later.stretch.high.min(earlier.stretch.high),
        false => later.stretch.low.max(earlier.stretch.low),
    };
    let index = later.stretch.index_of(value);
    Repeat { run: later.run, index, first_index: earlier.stretch.index_of(value), value }
}
