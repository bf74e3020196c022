//! Sorts one bucket of entries, in linear time.

/// An entry is a 33-bit key above a 31-bit arrival index.
pub(super) const INDEX_BITS: u32 = 31;

/// Comparing beats counting up to here.
const FEW: usize = 96;

/// Sorts `entries`, which start in arrival order. `spare` is at least as long.
///
/// Two counting passes order the leading bits of the keys' range, enough of them to tell nearly
/// all keys apart. Entries that agree on those bits are sorted the same way in turn; each such
/// level resolves at least 12 of the 33 bits.
pub(super) fn sort(entries: &mut [u64], spare: &mut [u64]) {
    if entries.len() <= FEW {
        return entries.sort_unstable();
    }
    if entries.is_sorted() {
        return;
    }
    let keys = entries.iter().map(|entry| entry >> INDEX_BITS);
    let (lowest, highest) =
        keys.fold((u64::MAX, 0), |(low, high), key| (low.min(key), high.max(key)));
    let range_bits = (highest - lowest).ilog2() + 1;
    let digit_bits = ((entries.len().ilog2() + 7) / 2).min(11).min(range_bits.div_ceil(2));
    let shift = INDEX_BITS + range_bits.saturating_sub(2 * digit_bits);
    let leading = move |entry: u64| ((entry - (lowest << INDEX_BITS)) >> shift) as usize;

    match digit_bits {
        ..=6 => count_sort::<64>(entries, spare, leading),
        7..=8 => count_sort::<256>(entries, spare, leading),
        9 => count_sort::<512>(entries, spare, leading),
        _ => count_sort::<2048>(entries, spare, leading),
    }

    let mut next = 1;
    while let Some(found) = entries[next - 1..].windows(2).position(|pair| pair[0] > pair[1]) {
        let inside = next + found;
        let differs = |&entry: &u64| leading(entry) != leading(entries[inside]);
        let start = entries[..inside].iter().rposition(differs).map_or(0, |before| before + 1);
        next = entries[inside..]
            .iter()
            .position(differs)
            .map_or(entries.len(), |after| inside + after);
        sort(&mut entries[start..next], spare);
    }
}

/// A stable sort by `leading`, which has two digits in base `BASE`.
fn count_sort<const BASE: usize>(
    entries: &mut [u64],
    spare: &mut [u64],
    leading: impl Fn(u64) -> usize,
) {
    let spare = &mut spare[..entries.len()];
    let (low_digit, high_digit) =
        (|entry| leading(entry) % BASE, |entry| leading(entry) / BASE % BASE);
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
fn scatter(from: &[u64], to: &mut [u64], starts: &mut [u32], digit: impl Fn(u64) -> usize) {
    for &entry in from {
        let start = &mut starts[digit(entry)];
        to[*start as usize] = entry;
        *start += 1;
    }
}
