//! The scans in safe, branch-free code for any processor.

use super::{Cut, Sieve, Span, is_close};

/// The best cut at a plan, and the number of light plans.
pub(in crate::solver) fn cut(span: &Span<'_>, bar: u64) -> (Cut, u32) {
    let (mut best, mut light) = (0i64, 0i64);
    for (place, &release) in span.release[..span.len()].iter().enumerate() {
        // The place in the low half makes the last of equal values win.
        best = best.max((i64::from(release) - light) << 32 | place as i64);
        light += i64::from(span.key(place) < bar);
    }
    (Cut { place: best as u32 as usize, unfilled: (best >> 32) as u32 }, light as u32)
}

/// Moves the kept plans to the front and returns their number.
pub(in crate::solver) fn sift(span: &mut Span<'_>, sieve: Sieve<'_>) -> usize {
    match sieve {
        Sieve::Heavy { bar } => sift_by(span, 0, |_, key| (key >= bar, key < bar)),
        Sieve::Light { bar, first_slot } => sift_by(span, first_slot, |_, key| (key < bar, false)),
        Sieve::Settle { selected, fills } => sift_by(span, 0, |index, key| {
            let fills = fills[index] != 0;
            let keep = (fills != is_close((key >> 32) as u32)) == selected;
            (keep, !keep & fills)
        }),
    }
}

/// `fate` says whether to keep a plan, and whether to contract it.
#[inline(always)]
fn sift_by(
    span: &mut Span<'_>,
    first_slot: u32,
    fate: impl Fn(usize, u64) -> (bool, bool),
) -> usize {
    let span = span.first(span.len());
    let (mut kept, mut slots_gone, mut release) = (0, first_slot as i32, 0);
    for index in 0..span.len() {
        let (keep, contract) = fate(index, span.key(index));
        release = release.max(span.release[index] as i32 - slots_gone);
        span.value[kept] = span.value[index];
        span.release[kept] = release as u32;
        span.tag[kept] = span.tag[index];
        kept += usize::from(keep);
        slots_gone += i32::from(contract);
    }
    kept
}
