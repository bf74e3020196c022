//! Finds the price at which exactly the required number of pairs is selected.
//!
//! Each round selects at one price and settles one side of it. Prices come from three advisers in
//! turn: a thinned copy, the mean, and bisection. A round that settles a quarter of the plans goes
//! back to the first; one that does not passes to the next. So any four rounds shrink the plans by
//! a quarter or halve the 32-bit range of prices, and the worst case is the work of
//! 4 · (32 + 4) rounds on all plans. Every family in the tests takes that of fewer than five.

use super::code::HIGHEST_PRICE;
use super::effort::{Cancelled, Effort};
use super::thinned::Thinned;
use super::unsettled::{Chosen, Unsettled};

/// Below this many plans, a thinned copy costs more than its advice saves.
const SMALLEST_THINNED: usize = 1024;

/// What is known of the prices of the unsettled pairs.
#[derive(Clone, Copy)]
pub(super) struct Prices {
    /// They lie in `lowest..=highest`.
    pub lowest: u32,
    pub highest: u32,
    adviser: Adviser,
}

#[derive(Clone, Copy)]
enum Adviser {
    Thinned,
    Mean,
    Bisection,
}

impl Prices {
    pub const ANY: Self = Self { lowest: 0, highest: HIGHEST_PRICE, adviser: Adviser::Thinned };

    /// The one price of all `pairs`, if their `total` cost shows that they have just one.
    pub fn single(&self, total: u64, pairs: u32) -> Option<u32> {
        [self.lowest, self.highest]
            .into_iter()
            .find(|&price| pairs == 1 || u64::from(price) * u64::from(pairs) == total)
            .map(|_| (total / u64::from(pairs)) as u32)
    }

    /// A price in `lowest..highest` that should select about `wanted` of the `pairs` in `axes`.
    /// `total` is their cost, known once every unsettled plan belongs to a pair.
    pub fn advise(
        &mut self,
        axes: &[Unsettled<'_>],
        (wanted, pairs): (u32, u32),
        total: Option<u64>,
        effort: &Effort<'_>,
    ) -> Result<Option<u32>, Cancelled> {
        let mut estimate = None;
        if matches!(self.adviser, Adviser::Thinned) {
            estimate = estimate_price(axes, wanted, pairs, effort)?;
            if estimate.is_none() {
                self.adviser = Adviser::Mean;
            }
        }
        let price = match self.adviser {
            Adviser::Thinned => estimate,
            Adviser::Mean => total.map(|total| (total / u64::from(pairs)) as u32),
            Adviser::Bisection => total.map(|_| self.lowest.midpoint(self.highest)),
        };
        Ok(price.map(|price| price.min(self.highest.saturating_sub(1)).max(self.lowest)))
    }

    /// What remains after a round took `before` plans down to `after`, all at most `price` or not.
    pub fn narrowed(self, price: u32, at_most: bool, before: usize, after: usize) -> Self {
        let adviser = match self.adviser {
            _ if after <= before - before / 4 && after < before => Adviser::Thinned,
            Adviser::Thinned => Adviser::Mean,
            Adviser::Mean => Adviser::Bisection,
            Adviser::Bisection => Adviser::Thinned,
        };
        if at_most {
            Self { highest: price, adviser, ..self }
        } else {
            Self { lowest: price + 1, adviser, ..self }
        }
    }
}

/// Selects `wanted` of the `pairs` that `axes` allow, `1 <= wanted <= pairs`, and returns a price
/// at which that selection is best. The plans go to `chosen`, if given.
pub(super) fn search(
    axes: &mut [Unsettled<'_>; 2],
    (mut wanted, mut pairs): (u32, u32),
    mut chosen: [Option<&mut Chosen<'_>>; 2],
    effort: &Effort<'_>,
) -> Result<u32, Cancelled> {
    let mut prices = Prices::ANY;
    let price = loop {
        let before = axes[0].len() + axes[1].len();
        let all_paired = before == 2 * pairs as usize;
        let total = all_paired.then(|| axes.iter().map(|axis| axis.total_cost(effort)).sum());
        if let Some(price) = total.and_then(|total| prices.single(total, pairs)) {
            break price;
        }
        let price = match wanted == pairs {
            true if all_paired => break prices.highest,
            true => None,
            false => prices.advise(axes, (wanted, pairs), total, effort)?,
        };
        // Without advice, the highest price at least rules out every plan that has no partner.
        let price = price.unwrap_or(prices.highest);

        let smaller = axes[0].len().min(axes[1].len());
        let [x, y] = effort.both(smaller, axes.each_mut(), |axis| axis.select(price, effort))?;
        let too_many = x + y > wanted;
        let ([x_axis, y_axis], [x_chosen, y_chosen]) = (axes.each_mut(), chosen.each_mut());
        effort.both(smaller, [(x_axis, x_chosen), (y_axis, y_chosen)], |(axis, chosen)| {
            match too_many {
                true => axis.keep_selected(effort),
                false => axis.keep_unselected(chosen.as_deref_mut(), effort),
            }
            Ok(())
        })?;
        if x + y == wanted {
            return Ok(price);
        }
        (wanted, pairs) = if too_many { (wanted, x + y) } else { (wanted - x - y, pairs - x - y) };
        prices = prices.narrowed(price, too_many, before, axes[0].len() + axes[1].len());
    };
    for (axis, chosen) in axes.iter().zip(chosen) {
        let taken = wanted.min(axis.slots);
        wanted -= taken;
        if let Some(chosen) = chosen {
            axis.choose_first(taken, chosen);
        }
    }
    Ok(price)
}

/// Solves a thinned copy, aiming past `wanted` on the side that leaves fewer plans unsettled.
fn estimate_price(
    axes: &[Unsettled<'_>],
    wanted: u32,
    pairs: u32,
    effort: &Effort<'_>,
) -> Result<Option<u32>, Cancelled> {
    let len: usize = axes.iter().map(Unsettled::len).sum();
    if len < SMALLEST_THINNED {
        return Ok(None);
    }
    let mut thinned = Thinned::of(axes, effort);
    let mut thinned = thinned.axes();
    let thinned_pairs: u32 = thinned.iter().map(|axis| axis.weakest_place(effort).1).sum();
    if thinned_pairs < 16 {
        return Ok(None);
    }
    let rank = (u64::from(wanted) * u64::from(thinned_pairs) / u64::from(pairs)) as u32;
    let margin = 2 + 2 * rank.min(thinned_pairs - rank).isqrt();
    let aim = if 4 * wanted as usize <= len { rank + margin } else { rank.saturating_sub(margin) };
    if aim >= thinned_pairs {
        return Ok(None);
    }
    search(&mut thinned, (aim.max(1), thinned_pairs), [None, None], effort).map(Some)
}
