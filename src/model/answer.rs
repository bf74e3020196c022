//! What solving and sweeping return.

/// All that a solve returns for a [`Query`](crate::Query).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// The cheapest plans, or why there are none.
    pub answer: Answer,
    /// Present if the query asked for them, and the answer is optimal.
    pub prices: Option<super::Prices>,
}

impl Outcome {
    /// The least total cost, if the coverage can be reached.
    pub fn total_cost(&self) -> Option<u64> {
        self.answer.total_cost()
    }

    /// The ids of the selected plans; none if the coverage is out of reach.
    pub fn plan_ids(&self) -> &[i64] {
        self.answer.plan_ids()
    }
}

impl AsRef<Answer> for Outcome {
    fn as_ref(&self) -> &Answer {
        &self.answer
    }
}

impl AsRef<Answer> for Answer {
    fn as_ref(&self) -> &Answer {
        self
    }
}

/// The answer for one required coverage K.
#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    /// The cheapest plans that protect every point K times.
    Optimal(Selection),
    /// Even all plans together fall short.
    Infeasible(Shortfall),
}

impl Answer {
    /// The least total cost, if the coverage can be reached.
    pub fn total_cost(&self) -> Option<u64> {
        match self {
            Self::Optimal(selection) => Some(selection.total_cost),
            Self::Infeasible(_) => None,
        }
    }

    /// The ids of the selected plans; none if the coverage is out of reach.
    pub fn plan_ids(&self) -> &[i64] {
        if let Self::Optimal(selection) = self { &selection.plan_ids } else { &[] }
    }
}

/// Plans that reach the required coverage K.
#[derive(Clone, Debug, PartialEq)]
pub struct Selection {
    /// The sum of their costs.
    pub total_cost: u64,
    /// Their 2K ids, in the order in which the plans were given.
    pub plan_ids: Vec<i64>,
    /// Proof that no selection is cheaper, if one was asked for.
    pub certificate: Option<Vec<Witness>>,
}

/// Why a coverage is out of reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shortfall {
    /// The highest coverage that can be reached.
    pub max_coverage: u64,
    /// With `y`, a point that all plans together protect only `max_coverage` times.
    pub x: f64,
    /// See `x`.
    pub y: f64,
}

/// A weighted point of a certificate.
///
/// With W(i) the weight that plan i protects, every selection that covers the plane K times costs
/// at least K · Σ weight − Σ max(0, W(i) − cost(i)).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Witness {
    /// The point's x.
    pub x: f64,
    /// The point's y.
    pub y: f64,
    /// Not negative.
    pub weight: i64,
}

/// The optimum for every coverage that can be reached, or for those up to a limit.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sweep {
    /// `total_costs[k - 1]` is the least cost of coverage k.
    pub total_costs: Vec<u64>,
    /// The first 2k ids reach coverage k at that cost.
    pub added_plan_ids: Vec<i64>,
}
