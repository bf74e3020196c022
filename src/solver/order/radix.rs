//! Sorts one bucket of plans into position order, in linear time.
//!
//! Two counting passes order the leading bits of the keys' range, enough of them to tell nearly all
//! keys apart. They move four bytes for each plan: those bits, and its index. Plans that agree on
//! those bits are then sorted the same way; each such level resolves at least 12 of the 33 bits.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable};

use crate::memory::Buffer;
use crate::solver::execution::{Execution, Stopped, vectorized};
use crate::solver::slots::is_close;

/// Up to this size, comparing beats counting. The `release` benchmark retunes it.
const MAX_COMPARED_PLANS: usize = 48;
/// The low bits of an item, which hold a plan's index. Two digits of its key lie above them.
const INDEX_BITS: u32 = 13;
/// Larger buckets are split first, since an item could not hold their indexes.
const MAX_SORTED_PLANS: usize = 1 << INDEX_BITS;
/// Each digit's counters cost time too, so small buckets take digits of 6 or 8 bits in place of 9.
/// The `release` benchmark retunes both sizes.
const MAX_PLANS_FOR_6_BIT_DIGITS: usize = 256;
const MAX_PLANS_FOR_8_BIT_DIGITS: usize = 1024;
/// The number of leading bits by which a bucket is split. `clustered` in the `hostile` benchmark retunes it.
const SPLIT_BITS: u32 = 8;
/// The bins of a split are sorted together up to this size, which stays in the nearest cache.
const MAX_JOINED_PLANS: usize = MAX_SORTED_PLANS / 3;

/// A plan while it is sorted. It carries its code along: fetching that afterwards would miss the
/// cache once for every plan.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Entry {
    pub boundary: i32,
    pub code: u32,
    pub arrival: u32,
}

impl Entry {
    /// 33 bits: the boundary above `lowest`, then opens before closes.
    #[inline(always)]
    fn key(self, lowest: i32) -> u64 {
        u64::from(self.boundary.wrapping_sub(lowest) as u32) << 1 | u64::from(is_close(self.code))
    }
}

/// Boundaries lie less than 2^`bits` above `lowest`.
#[derive(Clone, Copy)]
pub(super) struct Range {
    pub lowest: i32,
    pub bits: u32,
}

impl Range {
    #[inline(always)]
    fn of(entries: &[Entry]) -> Self {
        let boundaries = entries.iter().map(|entry| entry.boundary);
        let (lowest, highest) =
            boundaries.fold((i32::MAX, i32::MIN), |(low, high), at| (low.min(at), high.max(at)));
        Self { lowest, bits: u32::BITS - highest.abs_diff(lowest).leading_zeros() }
    }
}

/// Where sorted plans go.
pub(super) struct Sorted<'a> {
    pub codes: &'a mut [u32],
    pub arrivals: &'a mut [u32],
}

impl Sorted<'_> {
    /// Removes the first `len` places and returns them.
    pub fn take(&mut self, len: usize) -> Self {
        let [codes, arrivals] = [&mut self.codes, &mut self.arrivals]
            .map(|column| column.split_off_mut(..len).expect("counted"));
        Self { codes, arrivals }
    }

    fn part(&mut self, places: std::ops::Range<usize>) -> Sorted<'_> {
        Sorted { codes: &mut self.codes[places.clone()], arrivals: &mut self.arrivals[places] }
    }

    #[inline(always)]
    fn write(&mut self, entries: impl Iterator<Item = Entry>) {
        for ((code, arrival), entry) in self.codes.iter_mut().zip(&mut *self.arrivals).zip(entries)
        {
            *code = entry.code;
            *arrival = entry.arrival;
        }
    }
}

/// One thread's scratch.
#[derive(Default)]
pub(super) struct Sorter {
    /// Two columns of items, each of a power of two, so that a mask can stand in for a bounds check.
    items: Vec<u32>,
}

impl Sorter {
    /// A stable sort of `entries`, which start in arrival order, and which it may rearrange.
    #[inline(always)]
    pub fn sort(
        &mut self,
        entries: &mut [Entry],
        range: Option<Range>,
        mut sorted: Sorted<'_>,
        execution: &Execution<'_>,
    ) -> Result<(), Stopped> {
        execution.check()?;
        if entries.len() <= MAX_COMPARED_PLANS {
            sort_few(entries, sorted);
            return Ok(());
        } else if entries.is_sorted_by_key(|entry| entry.key(i32::MIN)) {
            sorted.write(entries.iter().copied());
            return Ok(());
        }
        let range = range.unwrap_or_else(|| Range::of(entries));
        let unsorted_runs = match entries.len() {
            len if len <= MAX_SORTED_PLANS
                && (len <= MAX_PLANS_FOR_6_BIT_DIGITS || range.bits < 2 * 6) =>
            {
                self.by_leading_bits::<64>(entries, range, &mut sorted)
            }
            len if len <= MAX_PLANS_FOR_8_BIT_DIGITS => {
                self.by_leading_bits::<256>(entries, range, &mut sorted)
            }
            ..=MAX_SORTED_PLANS => self.by_leading_bits::<512>(entries, range, &mut sorted),
            _ => return self.split(entries, range, sorted, execution),
        };
        for (start, mut run) in unsorted_runs {
            let places = start..start + run.len();
            self.sort_part(&mut run, sorted.part(places), execution)?;
        }
        Ok(())
    }

    /// The recursion goes through here, so that `sort` itself can be inlined and vectorised.
    #[inline(never)]
    fn sort_part(
        &mut self,
        entries: &mut [Entry],
        sorted: Sorted<'_>,
        execution: &Execution<'_>,
    ) -> Result<(), Stopped> {
        vectorized!(execution.isa, move || self.sort(entries, None, sorted, execution))
    }

    /// Writes `entries` to `sorted` in the order of their keys' first two digits. Returns the runs
    /// of three or more plans that agree on those, each with its place: they are not sorted yet.
    #[inline(always)]
    fn by_leading_bits<const BASE: usize>(
        &mut self,
        entries: &[Entry],
        range: Range,
        sorted: &mut Sorted<'_>,
    ) -> Vec<(usize, Vec<Entry>)> {
        let len = entries.len();
        let capacity = len.next_power_of_two();
        self.items.resize(self.items.len().max(2 * capacity), 0);
        let (items, spare) = self.items[..2 * capacity].split_at_mut(capacity);
        let lowest = range.lowest;
        let shift = range.bits.checked_sub(2 * BASE.ilog2());
        match shift {
            Some(shift) => count_sort::<BASE>(entries, items, spare, |entry| {
                entry.boundary.wrapping_sub(lowest) as u32 >> shift
            }),
            None => count_sort::<BASE>(entries, items, spare, |entry| entry.key(lowest) as u32),
        }
        let items = &items[..len];
        let entry_of = |item: &u32| entries[*item as usize % MAX_SORTED_PLANS];
        // Four at a time share their loop, and their stores.
        let (fours, rest) = items.as_chunks::<4>();
        let targets =
            sorted.codes.as_chunks_mut().0.iter_mut().zip(sorted.arrivals.as_chunks_mut().0);
        for ([a, b, c, d], (codes, arrivals)) in fours.iter().zip(targets) {
            let [a, b, c, d] = [entry_of(a), entry_of(b), entry_of(c), entry_of(d)];
            *codes = [a.code, b.code, c.code, d.code];
            *arrivals = [a.arrival, b.arrival, c.arrival, d.arrival];
        }
        sorted.part(len - rest.len()..len).write(rest.iter().map(entry_of));

        let mut long_runs = Vec::new();
        let mut next = if shift.is_some() { 0 } else { len };
        while let Some(start) = next_tie(items, next) {
            let agree = |&&item: &&u32| (item ^ items[start]) >> INDEX_BITS == 0;
            next = start + 2 + items[start + 2..].iter().take_while(agree).count();
            match &items[start..next] {
                [first, second] => {
                    let [first, second] = [first, second].map(entry_of);
                    let swap = second.key(i32::MIN) < first.key(i32::MIN);
                    sorted.part(start..next).write(
                        select_unpredictable(swap, [second, first], [first, second]).into_iter(),
                    );
                }
                run => long_runs.push((start, run.iter().map(entry_of).collect())),
            }
        }
        long_runs
    }

    /// Sorts a bucket that is too large for items: one counting pass splits it by its leading bits,
    /// with `sorted` as scratch, and the parts are then sorted alone.
    fn split(
        &mut self,
        mut entries: &mut [Entry],
        range: Range,
        mut sorted: Sorted<'_>,
        execution: &Execution<'_>,
    ) -> Result<(), Stopped> {
        const BINS: usize = 1 << SPLIT_BITS;
        let shift = (range.bits + 1).saturating_sub(SPLIT_BITS);
        let bin = |entry: &Entry| (entry.key(range.lowest) >> shift) as usize % BINS;
        let mut counts = [0u32; BINS];
        entries.iter().for_each(|entry| counts[bin(entry)] += 1);
        let mut places = counts;
        starts(&mut places);
        let mut boundaries = Buffer::scratch(entries.len())?;
        let moved = &mut boundaries[..];
        let codes = &mut *sorted.codes;
        let arrivals = &mut *sorted.arrivals;
        for entry in entries.iter() {
            let place = places[bin(entry)] as usize;
            places[bin(entry)] += 1;
            moved[place] = entry.boundary;
            codes[place] = entry.code;
            arrivals[place] = entry.arrival;
        }
        if shift == 0 {
            return Ok(());
        }
        for (entry, ((&boundary, &code), &arrival)) in
            entries.iter_mut().zip(moved.iter().zip(&*codes).zip(&*arrivals))
        {
            *entry = Entry { boundary, code, arrival };
        }
        drop(boundaries);

        let mut counts = counts.into_iter().map(|count| count as usize).peekable();
        while let Some(mut len) = counts.next() {
            while let Some(count) = counts.next_if(|count| len + count <= MAX_JOINED_PLANS) {
                len += count;
            }
            self.sort_part(
                entries.split_off_mut(..len).expect("counted"),
                sorted.take(len),
                execution,
            )?;
        }
        Ok(())
    }
}

/// Sorts bare keys, each with its index, which is much faster than sorting whole entries.
fn sort_few(entries: &[Entry], mut sorted: Sorted<'_>) {
    let keys = &mut [0; MAX_COMPARED_PLANS][..entries.len()];
    for ((key, entry), index) in keys.iter_mut().zip(entries).zip(0..) {
        *key = entry.key(i32::MIN) << 8 | index;
    }
    keys.sort_unstable();
    sorted.write(keys.iter().map(|&key| entries[usize::from(key as u8)]));
}

/// Fills the start of `items` with each entry's `key`, of two digits, and its index, in order.
#[inline(always)]
fn count_sort<const BASE: usize>(
    entries: &[Entry],
    items: &mut [u32],
    spare: &mut [u32],
    key: impl Fn(&Entry) -> u32,
) {
    let mut lows = [0; BASE];
    let mut highs = [0; BASE];
    for ((item, entry), index) in items.iter_mut().zip(entries).zip(0..) {
        *item = key(entry) << INDEX_BITS | index;
    }
    // Apart from the counting, the loop above vectorises.
    for &item in &items[..entries.len()] {
        lows[(item >> INDEX_BITS) as usize % BASE] += 1;
        highs[(item >> INDEX_BITS) as usize / BASE % BASE] += 1;
    }
    starts(&mut lows);
    starts(&mut highs);
    scatter(&items[..entries.len()], spare, &mut lows, INDEX_BITS);
    scatter(&spare[..entries.len()], items, &mut highs, INDEX_BITS + BASE.ilog2());
}

/// Turns `counts` into the sums of those before.
#[inline(always)]
fn starts<const BASE: usize>(counts: &mut [u32; BASE]) {
    let mut total = 0;
    for count in counts {
        total += std::mem::replace(count, total);
    }
}

/// Moves each item to the next place of its digit, which lies `shift` bits up. The length of `to` is
/// a power of two.
#[inline(always)]
fn scatter<const BASE: usize>(from: &[u32], to: &mut [u32], starts: &mut [u32; BASE], shift: u32) {
    let Some(mask) = to.len().checked_sub(1) else { return };
    let to = &mut to[..=mask];
    for &item in from {
        let start = &mut starts[(item >> shift) as usize % BASE];
        let place = *start;
        *start = place + 1;
        to[place as usize & mask] = item;
    }
}

/// The first place from `from` on whose item agrees with the next one on its digits.
#[inline(always)]
fn next_tie(items: &[u32], mut from: usize) -> Option<usize> {
    let tie = |pair: &[u32]| (pair[0] ^ pair[1]) >> INDEX_BITS == 0;
    // Ties are rare, so look at a block at a time.
    while let Some(block) = items[from..].first_chunk::<33>() {
        let mut ties = 0;
        for at in 0..32 {
            ties |= u32::from((block[at] ^ block[at + 1]) >> INDEX_BITS == 0) << at;
        }
        if ties != 0 {
            return Some(from + ties.trailing_zeros() as usize);
        }
        from += 32;
    }
    Some(from + items[from..].windows(2).position(tie)?)
}
