//! Sorts one bucket of plans into position order, in linear time.

use bytemuck::{Pod, Zeroable};

use crate::solver::slots::is_close;

/// Comparing beats counting up to here.
const FEW: usize = 64;

/// A plan while it is sorted. It carries its code along: fetching that afterwards would miss the
/// cache once for every plan.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::solver) struct Entry {
    pub boundary: i32,
    pub code: u32,
    pub arrival: u32,
}

impl Entry {
    /// 33 bits: the boundary, then opens before closes.
    #[inline(always)]
    fn key(self) -> i64 {
        i64::from(self.boundary) << 1 | i64::from(is_close(self.code))
    }
}

/// A stable sort of `entries`, which start in arrival order. `spare` is at least as long.
///
/// Two counting passes order the leading bits of the keys' range, enough of them to tell nearly
/// all keys apart. Entries that agree on those bits are sorted the same way in turn; each such
/// level resolves at least 12 of the 33 bits.
#[inline(always)]
pub(in crate::solver) fn sort(entries: &mut [Entry], spare: &mut [Entry]) {
    if entries.len() <= FEW {
        return sort_few(entries, spare);
    }
    if entries.is_sorted_by_key(|entry| entry.key()) {
        return;
    }
    let boundaries = entries.iter().map(|entry| entry.boundary);
    let (lowest, highest) =
        boundaries.fold((i32::MAX, i32::MIN), |(low, high), at| (low.min(at), high.max(at)));
    let range_bits = u32::BITS - highest.abs_diff(lowest).leading_zeros();
    let digit_bits = ((entries.len().ilog2() + 7) / 2).min(11).min(range_bits / 2 + 1);
    let offset = move |entry: Entry| entry.boundary.wrapping_sub(lowest) as u32 as usize;

    let Some(shift) = range_bits.checked_sub(2 * digit_bits) else {
        let whole_key = |entry: Entry| offset(entry) << 1 | usize::from(is_close(entry.code));
        return count_sort(entries, spare, digit_bits, whole_key);
    };
    let leading = move |entry: Entry| offset(entry) >> shift;
    count_sort(entries, spare, digit_bits, leading);

    let mut next = 1;
    while let Some(found) =
        entries[next - 1..].windows(2).position(|pair| pair[0].key() > pair[1].key())
    {
        let inside = next + found;
        let differs = |&entry: &Entry| leading(entry) != leading(entries[inside]);
        let start = entries[..inside].iter().rposition(differs).map_or(0, |before| before + 1);
        next = entries[inside..]
            .iter()
            .position(differs)
            .map_or(entries.len(), |after| inside + after);
        sort_run(&mut entries[start..next], spare);
    }
}

/// Sorts bare keys, each with its index, which is much faster than sorting whole entries.
fn sort_few(entries: &mut [Entry], spare: &mut [Entry]) {
    let (keys, spare) = (&mut [0; FEW][..entries.len()], &mut spare[..entries.len()]);
    spare.copy_from_slice(entries);
    for ((key, entry), index) in keys.iter_mut().zip(&*spare).zip(0..) {
        *key = entry.key() << 8 | index;
    }
    keys.sort_unstable();
    for (entry, &mut key) in entries.iter_mut().zip(keys) {
        *entry = spare[usize::from(key as u8)];
    }
}

/// The recursion goes through here, so that `sort` itself can be inlined and vectorised.
#[inline(never)]
fn sort_run(entries: &mut [Entry], spare: &mut [Entry]) {
    sort(entries, spare);
}

/// A stable sort by `key`, which has at most twice `digit_bits` bits.
#[inline(always)]
fn count_sort(
    entries: &mut [Entry],
    spare: &mut [Entry],
    digit_bits: u32,
    key: impl Fn(Entry) -> usize,
) {
    match digit_bits {
        ..=6 => count_sort_in::<64>(entries, spare, key),
        7..=8 => count_sort_in::<256>(entries, spare, key),
        9 => count_sort_in::<512>(entries, spare, key),
        _ => count_sort_in::<2048>(entries, spare, key),
    }
}

#[inline(always)]
fn count_sort_in<const BASE: usize>(
    entries: &mut [Entry],
    spare: &mut [Entry],
    key: impl Fn(Entry) -> usize,
) {
    let spare = &mut spare[..entries.len()];
    let (low_digit, high_digit) = (|entry| key(entry) % BASE, |entry| key(entry) / BASE % BASE);
    let (mut low_starts, mut high_starts) = ([0u32; BASE], [0u32; BASE]);
    for &entry in entries.iter() {
        low_starts[low_digit(entry)] += 1;
        high_starts[high_digit(entry)] += 1;
    }
    let (mut low_total, mut high_total) = (0, 0);
    for (low, high) in low_starts.iter_mut().zip(&mut high_starts) {
        low_total += std::mem::replace(low, low_total);
        high_total += std::mem::replace(high, high_total);
    }
    scatter(entries, spare, &mut low_starts, low_digit);
    scatter(spare, entries, &mut high_starts, high_digit);
}

#[inline(always)]
fn scatter(from: &[Entry], to: &mut [Entry], starts: &mut [u32], digit: impl Fn(Entry) -> usize) {
    for entry in from {
        let start = &mut starts[digit(*entry)];
        let place = *start;
        *start += 1;
        to[place as usize] = *entry;
    }
}
