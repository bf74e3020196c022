//! Finds a repeat among a few long runs by merging them, in no memory for each value.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::Repeat;
use super::runs::{Consecutive, Runs};

/// More than the merge takes for each run.
pub(super) const BYTES_PER_RUN: usize = 160;

/// Fields are in this order so that the earliest repeat compares least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Overlap {
    run: usize,
    index: usize,
    first_index: usize,
    value: i64,
}

#[derive(Clone, Copy)]
struct OfRun {
    run: usize,
    range: Consecutive,
}

/// The earliest repeat. It may miss one once `stop` returns true.
pub(super) fn first_repeat(ids: &Runs, stop: &impl Fn() -> bool) -> Option<Repeat> {
    let mut cursors: Vec<_> = (0..ids.runs.len()).map(|run| ids.ranges(run).peekable()).collect();
    let lowest = |run: usize| Reverse((ids.runs[run].first.min(ids.runs[run].last), run));
    let mut heads: BinaryHeap<_> = overlapping_runs(ids).map(lowest).collect();
    // The ranges so far that may still overlap a later one.
    let mut open: Vec<OfRun> = Vec::new();
    let mut earliest: Option<Overlap> = None;
    loop {
        let is_last_run = heads.len() == 1;
        let Some(mut head) = heads.peek_mut() else { break };
        let Reverse((_, run)) = *head;
        let next = OfRun { run, range: cursors[run].next().expect("a head has a range") };
        // Runs after the one with a repeat cannot have an earlier repeat.
        let matters = |run: usize| earliest.is_none_or(|repeat| run <= repeat.run);
        open.retain(|other| other.range.high >= next.range.low && matters(other.run));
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
    earliest.map(|found| Repeat {
        plan: found.index + 1,
        first: found.first_index + 1,
        id: found.value,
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

/// The first value that the later of two overlapping ranges repeats.
fn repeat_in(one: OfRun, other: OfRun) -> Overlap {
    let [earlier, later] = if one.run < other.run { [one, other] } else { [other, one] };
    let value = match later.range.falls {
        true => later.range.high.min(earlier.range.high),
        false => later.range.low.max(earlier.range.low),
    };
    let index = later.range.index_of(value);
    Overlap { run: later.run, index, first_index: earlier.range.index_of(value), value }
}
