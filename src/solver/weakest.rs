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
        for (&word, start) in closes.words().iter().zip((0..).step_by(64)) {
            let plans = 64.min(closes.len() - start);
            let lost = word.count_ones();
            if coverage - lost <= weakest.coverage {
                // The place in the low half makes the last of equal values win.
                let mut least = u64::MAX;
                let mut here = coverage;
                for bit in 0..plans {
                    here = here + 1 - 2 * (word >> bit & 1) as u32;
                    least = least.min(u64::from(here) << 8 | (63 - bit) as u64);
                }
                if (least >> 8) as u32 <= weakest.coverage {
                    weakest = Self {
                        place: start + 64 - usize::from(least as u8),
                        coverage: (least >> 8) as u32,
                    };
                }
            }
            coverage = coverage + plans as u32 - 2 * lost;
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
