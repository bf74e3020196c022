//! What a caller asks about some plans.

use super::InputError;
use crate::memory::{Footprint, Method};

/// What is asked of a solve, a sweep or a shortlist. Start from [`Query::new`], and set what differs.
///
/// A sweep and a shortlist ignore `certificate` and `prices`. Only a stream heeds `trust_ids`: an
/// [`Instance`](crate::Instance) has had its ids checked.
///
/// ```
/// use scarecrow::{Direction::*, Instance, Plan, Query, Ties};
///
/// let plans = [(East, 0), (West, 5), (West, 9)].map(|(way, x)| Plan::new(way, x, 0, 1));
/// let query = Query::new(1).with_ties(Ties::Widest);
/// assert_eq!(scarecrow::solve_with(&Instance::new(&plans)?, &query)?.plan_ids(), [1, 3]);
/// # Ok::<(), scarecrow::InputError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Query {
    /// K, at least 1. A sweep stops there.
    pub coverage: u64,
    /// Whether a solve proves its cost least, for [`verify`](crate::verify).
    pub certificate: bool,
    /// Whether a solve tells what would change its answer, in [`Prices`](crate::Prices).
    pub prices: bool,
    /// Which selection to return, where several cost the least.
    pub ties: Ties,
    /// The caller vouches that its ids are unique, so a stream forgets those of the plans that it
    /// drops. A repeat among the ids that it would return is still refused.
    pub trust_ids: bool,
}

impl Query {
    /// The coverage of a sweep that goes as far as the plans reach.
    pub const NO_LIMIT: u64 = u64::MAX;

    /// The cheapest plans for this `coverage`, and nothing more.
    pub fn new(coverage: u64) -> Self {
        Self { coverage, certificate: false, prices: false, ties: Ties::Default, trust_ids: false }
    }

    /// The same query, with [`certificate`](Self::certificate) set.
    pub fn with_certificate(self) -> Self {
        Self { certificate: true, ..self }
    }

    /// The same query, with [`prices`](Self::prices) set.
    pub fn with_prices(self) -> Self {
        Self { prices: true, ..self }
    }

    /// The same query, with this rule for ties.
    pub fn with_ties(self, ties: Ties) -> Self {
        Self { ties, ..self }
    }

    /// The same query, with [`trust_ids`](Self::trust_ids) set.
    pub fn with_trusted_ids(self) -> Self {
        Self { trust_ids: true, ..self }
    }

    pub(crate) fn footprint(&self, method: Method) -> Footprint {
        Footprint::new(method, self.certificate, self.prices)
    }

    pub(crate) fn check(&self) -> Result<(), InputError> {
        if self.coverage == 0 { Err(InputError::ZeroCoverage) } else { Ok(()) }
    }
}

/// Which selection to return, where several cost the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// A fixed one that depends on every tied plan, so a stream must hold all of those.
    #[default]
    Default,
    /// Rank the plans: East, North, West, South; in each direction those that protect more first,
    /// then the earlier arrival. Of all cheapest selections, take the one with the first-ranked plan
    /// that any has, then the next, and so on. A stream can then drop tied plans.
    Widest,
}
