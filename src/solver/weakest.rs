//! The most pairs that the plans hold, and a point that shows why they hold no more.

use super::execution::{Execution, vectorized};
use super::order::Ordered;
use super::slots::Bits;
use crate::model::Shortfall;

/// How many pairs the plans hold, or their shortfall if that is less than `coverage`.
pub(super) fn count_pairs(
    ordered: &Ordered,
    coverage: u64,
    execution: &Execution<'_>,
) -> Result<u32, Shortfall> {
    let isa = execution.isa;
    let weakest =
        ordered.codes().map(|codes| vectorized!(isa, || Weakest::among(&isa.closes(codes))));
    let available: u32 = weakest.iter().map(|weakest| weakest.coverage).sum();
    if coverage <= u64::from(available) {
        return Ok(available);
    }
    let [x, y] = [0, 1].map(|axis| weakest[axis].coordinate(ordered, axis));
    Err(Shortfall { max_coverage: available.into(), x, y })
}

/// For eight plans, with a bit set for each close: the least that passing some of them adds to the
/// coverage, times 256, less the most plans that add so little.
static LEAST_IN_BYTE: [i16; 256] = {
    let mut least = [i16::MAX; 256];
    let mut index = 0usize;
    while index < 256 * 8 {
        let (byte, plans) = (index / 8, index as i16 % 8 + 1);
        let closes = (byte & ((1 << plans) - 1)).count_ones() as i16;
        let value = 256 * (plans - 2 * closes) - plans;
        if value < least[byte] {
            least[byte] = value;
        }
        index += 1;
    }
    least
};

/// The last of the places on an axis that the fewest plans protect.
struct Weakest {
    /// How many plans lie before it. It follows a close, and precedes an open or the end.
    place: usize,
    /// How many plans protect it, which is the most pairs that the axis holds.
    coverage: u32,
}

impl Weakest {
    /// Before all plans, the closes protect. Passing one loses it, and passing an open gains it.
    #[inline(always)]
    fn among(closes: &Bits) -> Self {
        let mut coverage = closes.count() as u32;
        let mut weakest = Self { place: 0, coverage };
        // The bits past the last plan count as opens, which make no place weaker.
        for (&word, start) in closes.words().iter().zip((0..).step_by(64)) {
            let lost = word.count_ones();
            if coverage - lost <= weakest.coverage {
                // The place in the low byte makes the last of equal values win.
                let mut least = i64::MAX;
                let mut here = i64::from(coverage) << 8 | 64;
                for byte in word.to_le_bytes() {
                    least = least.min(here + i64::from(LEAST_IN_BYTE[usize::from(byte)]));
                    here += ((8 - 2 * i64::from(byte.count_ones())) << 8) - 8;
                }
                if (least >> 8) as u32 <= weakest.coverage {
                    weakest = Self {
                        place: start + 64 - usize::from(least as u8),
                        coverage: (least >> 8) as u32,
                    };
                }
            }
            coverage = coverage + 64 - 2 * lost;
        }
        weakest
    }

    fn coordinate(&self, ordered: &Ordered, axis: usize) -> f64 {
        let arrivals = ordered.arrivals()[axis];
        let boundary = |place: usize| f64::from(ordered.boundary(arrivals[place]));
        match self.place {
            0 if arrivals.is_empty() => 0.0,
            0 => boundary(0) - 0.5,
            place => boundary(place - 1) + 0.5,
        }
    }
}
