//! What would change an optimal answer.

use super::{Direction, Plan};

/// How far each plan's cost may move before the least total cost is had with other plans.
///
/// ```
/// use scarecrow::{Direction::*, Instance, Plan, Query};
///
/// let plans = [(South, 9, 5), (North, 1, 6), (North, 2, 8)].map(|(way, y, cost)| Plan::new(way, 0, y, cost));
/// let query = Query::new(1).with_prices();
/// let prices = scarecrow::solve_with(&Instance::new(&plans)?, &query)?.prices.unwrap();
/// assert_eq!(prices.break_even_costs, [-1, 8]);
/// assert_eq!(prices.entry_price(North, 0, 2), 6);
/// # Ok::<(), scarecrow::InputError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Prices {
    /// For each selected id, the most that the plan may cost and still be in a cheapest selection;
    /// or −1 if nothing can replace it.
    pub break_even_costs: Vec<i64>,
    /// The steps of [`entry_price`](Self::entry_price): by direction, and then by rising price,
    /// which asks for ever more reach.
    pub entry_prices: Vec<EntryPrice>,
}

/// A plan of this `direction` that protects the `boundary` has at least this entry `price`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EntryPrice {
    /// The direction of the plans that it is for.
    pub direction: Direction,
    /// An x for West and East, and a y for South and North.
    pub boundary: i32,
    /// At least 1.
    pub price: u32,
}

impl Prices {
    /// A plan that is not selected, whether sent or imagined, lowers the total exactly if it costs
    /// less than this.
    pub fn entry_price(&self, direction: Direction, x: i32, y: i32) -> u32 {
        let own = Plan::new(direction, x, y, 0).boundary();
        let faces_down = matches!(direction, Direction::West | Direction::South);
        let is_reached = |step: &EntryPrice| {
            if faces_down { step.boundary <= own } else { step.boundary >= own }
        };
        let end = self.entry_prices.partition_point(|step| {
            (step.direction as u8) < direction as u8
                || step.direction == direction && is_reached(step)
        });
        let highest = self.entry_prices[..end].last();
        highest.filter(|step| step.direction == direction).map_or(0, |step| step.price)
    }
}
