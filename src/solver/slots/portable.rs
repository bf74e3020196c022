//! The scans in safe code for any processor. `scan` says what each does.

use std::ops::Range;

use super::{Bits, CLOSES, is_close};

/// Asks for each bit in turn, by its index.
#[inline(always)]
fn collect(len: usize, mut bit_at: impl FnMut(usize) -> bool) -> Bits {
    Bits::from_words(len, |word| {
        let indexes = 64 * word..len.min(64 * word + 64);
        indexes.fold(0, |bits, index| bits | u64::from(bit_at(index)) << (index % 64))
    })
}

/// The plans whose key, of value and index, is below `pivot`.
pub(super) fn below(values: &[u32], pivot: u64) -> Bits {
    collect(values.len(), |index| (u64::from(values[index]) << 32 | index as u64) < pivot)
}

/// The highest `release − light plans before` among 1 to 64 plans, and the last place that has it.
pub(super) fn highest(releases: &[u32], mut light: u64) -> (i32, usize) {
    let mut best = 0i64;
    let mut light_before = 0;
    for (&release, place) in releases.iter().zip(0..) {
        // The place in the low half makes the last of equal values win.
        best = best.max((i64::from(release) - light_before) << 32 | place);
        light_before += (light & 1) as i64;
        light >>= 1;
    }
    ((best >> 32) as i32, best as u32 as usize)
}

/// Moves the plans to `keep` to the front and returns their number. Each plan to `contract` takes
/// a slot with it, which lowers the releases after it.
pub(super) fn compact(
    values: &mut [u32],
    releases: &mut [u32],
    keep: &[u64],
    contract: Option<&[u64]>,
) -> usize {
    let mut compaction = Compaction { kept: 0, slots_gone: 0, release: 0 };
    for (word, start) in (0..values.len()).step_by(64).enumerate() {
        let places = start..values.len().min(start + 64);
        let contracted = contract.map_or(0, |contract| contract[word]);
        compaction.run(values, releases, places, keep[word], contracted);
    }
    compaction.kept
}

/// The state of a compaction after the plans that it has passed.
pub(super) struct Compaction {
    pub kept: usize,
    /// How many of those plans were contracted.
    pub slots_gone: i32,
    /// The running maximum of `release − slots_gone`, which is the next plan's new release at least.
    pub release: i32,
}

impl Compaction {
    /// Goes on with up to 64 `places`, each with its bit in `keep` and `contract`.
    #[inline(always)]
    pub fn run(
        &mut self,
        values: &mut [u32],
        releases: &mut [u32],
        places: Range<usize>,
        mut keep: u64,
        mut contract: u64,
    ) {
        for place in places {
            self.release = self.release.max(releases[place] as i32 - self.slots_gone);
            values[self.kept] = values[place];
            releases[self.kept] = self.release as u32;
            self.kept += (keep & 1) as usize;
            self.slots_gone += (contract & 1) as i32;
            keep >>= 1;
            contract >>= 1;
        }
    }
}

/// The n-th of `bits` at the n-th set bit of `kept`.
pub(super) fn deposit(bits: &Bits, kept: &Bits) -> Bits {
    bits.deposit_by(kept, |mut bits, mut places| {
        let mut word = 0;
        while places != 0 {
            word |= places & places.wrapping_neg() & (bits & 1).wrapping_neg();
            bits >>= 1;
            places = places & (places - 1);
        }
        word
    })
}

/// Writes how many closes lie `before` each plan, and returns how many there are in all.
pub(super) fn count_closes(codes: &[u32], before: &mut [u32]) -> u32 {
    codes.iter().zip(before).fold(0, |closes, (&code, before)| {
        *before = closes;
        closes + u32::from(is_close(code))
    })
}

/// The plans that make a pair for at most `price` with some plan of the other kind.
pub(super) fn partnered(codes: &[u32], price: u32) -> Bits {
    // With `CLOSES` flipped as needed, plans of the other kind stand above every cost.
    let affordable =
        |own: u32, partner: u32| ((own | partner) < CLOSES) & (own.wrapping_add(partner) <= price);
    let mut cheapest_open = u32::MAX;
    let mut partnered = collect(codes.len(), |index| {
        cheapest_open = cheapest_open.min(codes[index]);
        affordable(codes[index] ^ CLOSES, cheapest_open)
    });
    let mut cheapest_close = u32::MAX;
    for (word, codes) in partnered.words_mut().iter_mut().zip(codes.chunks(64)).rev() {
        *word |= codes.iter().rev().fold(0, |bits, &code| {
            cheapest_close = cheapest_close.min(code ^ CLOSES);
            bits << 1 | u64::from(affordable(code, cheapest_close))
        });
    }
    partnered
}
