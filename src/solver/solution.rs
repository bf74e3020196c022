//! What the solver finds, in arrays that a budget accounts for. A reply is made from these a page at
//! a time; only the library makes the larger, public types of them.

use super::listing::Listing;
use super::proof::{Certificate, IRREPLACEABLE, PriceSteps, Step};
use crate::ids::Ids;
use crate::memory::Buffer;
use crate::model::{Answer, EntryPrice, Outcome, Prices, Selection, Shortfall, Sweep};

#[allow(clippy::large_enum_variant, reason = "there is one for each solve")]
pub(crate) enum Solution {
    Optimal(Optimum),
    Infeasible(Shortfall),
}

pub(crate) struct Optimum {
    pub total_cost: u64,
    pub plans: SelectedPlans,
    pub certificate: Option<Certificate>,
    pub prices: Option<PriceSteps>,
}

pub(crate) enum SelectedPlans {
    /// As the solver leaves them. Numbers would take 64 times the memory.
    Listed(Listing),
    /// As the caller knows them, in arrival order.
    Named(Buffer<i64>),
}

/// The columns of a [`Sweep`].
pub(crate) struct SweepSolution {
    pub total_costs: Buffer<i64>,
    pub added_plan_ids: Buffer<i64>,
}

impl Solution {
    /// Plans that are still only listed get their `ids`.
    pub fn into_outcome(self, ids: &Ids) -> Outcome {
        let Optimum { total_cost, plans, certificate, prices } = match self {
            Self::Optimal(optimum) => optimum,
            Self::Infeasible(shortfall) => {
                return Outcome { answer: Answer::Infeasible(shortfall), prices: None };
            }
        };
        let plan_ids = match plans {
            SelectedPlans::Named(named) => named.to_vec(),
            SelectedPlans::Listed(listing) => {
                let mut numbers = listing.numbers();
                ids.name(&mut numbers);
                numbers
            }
        };
        let certificate = certificate.map(|proof| proof.witnesses(0).collect());
        let answer = Answer::Optimal(Selection { total_cost, plan_ids, certificate });
        Outcome { answer, prices: prices.map(Prices::from) }
    }
}

impl From<PriceSteps> for Prices {
    fn from(PriceSteps { break_even_costs, entry_prices }: PriceSteps) -> Self {
        let signed = |&cost: &u32| if cost == IRREPLACEABLE { -1 } else { cost.into() };
        let steps = entry_prices.iter().flat_map(|&(direction, ref steps)| {
            steps.iter().map(move |&Step { boundary, price }| EntryPrice {
                direction,
                boundary,
                price,
            })
        });
        Self {
            break_even_costs: break_even_costs.iter().map(signed).collect(),
            entry_prices: steps.collect(),
        }
    }
}

impl From<SweepSolution> for Sweep {
    fn from(SweepSolution { total_costs, added_plan_ids }: SweepSolution) -> Self {
        Self { total_costs: total_costs.cast().to_vec(), added_plan_ids: added_plan_ids.to_vec() }
    }
}
