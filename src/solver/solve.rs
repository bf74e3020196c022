//! One required coverage, from instance to answer.

use super::execution::{Cancelled, Execution};
use super::listing::Listing;
use super::order::{Arrivals, Ordered, Source};
use super::price::{self, Chosen, Pairs};
use super::{certificate, filter, ranging, weakest};
use crate::buffer::Buffer;
use crate::model::{Answer, Instance, Outcome, Prices, Query, Selection, Shortfall, Ties, Witness};

/// What the exact method finds among some plans.
enum Found {
    Optimum(Optimum),
    Shortfall(Shortfall),
    /// The optimum, its proof or a price rests on a stand-in, and so says nothing about the real plans.
    NeedsStandIn,
}

struct Optimum {
    plans: Listing,
    total_cost: u64,
    certificate: Option<Vec<Witness>>,
    prices: Option<Prices>,
}

/// An outcome whose selected plans may still be bits. Numbers take 64 times the memory, so a
/// reply makes them a page at a time.
pub(crate) struct Solved {
    pub outcome: Outcome,
    /// The selected plans that `outcome` does not list yet: all or none.
    pub unlisted: Listing,
}

/// What a certificate and prices need of the plans, after the search has rearranged them.
struct Retained<'a> {
    source: Source<'a>,
    codes: [Buffer<u32>; 2],
}

/// Needs `coverage >= 1`. It leaves the selected plans unlisted.
pub(super) fn solve(
    source: Source<'_>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Solved, Cancelled> {
    debug_assert!(query.coverage >= 1);
    let filtered = match select_among_cheap(&source, query, execution)? {
        None => select_all_but_the_surplus(&source, query, execution)?,
        found => found,
    };
    if let Some(optimum) = filtered {
        return Ok(optimum.into());
    }
    match execution.in_pool(source.len(), || select(source, query, execution))? {
        Found::Optimum(optimum) => Ok(optimum.into()),
        Found::Shortfall(shortfall) => {
            Ok(Outcome { answer: Answer::Infeasible(shortfall), prices: None }.into())
        }
        Found::NeedsStandIn => unreachable!("a whole instance has no stand-ins"),
    }
}

/// The optimum, if the filter before the sort has a guess and the guess proves right.
fn select_among_cheap(
    source: &Source<'_>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Option<Optimum>, Cancelled> {
    let Some(cheap) = filter::cheap_plans(source, query.coverage, execution)? else {
        return Ok(None);
    };
    let part = Source::Part(source, &cheap);
    let optimum = match execution.in_pool(cheap.count, || select(part, query, execution))? {
        Found::Optimum(optimum) => Some(optimum),
        Found::Shortfall(_) | Found::NeedsStandIn => None,
    };
    execution.note_guess(optimum.is_some());
    Ok(optimum)
}

/// The optimum, if the coverage is the highest and leaves few plans over.
fn select_all_but_the_surplus(
    whole: &Instance,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Option<Optimum>, Cancelled> {
    if needs_every_place(query) {
        return Ok(None);
    }
    Ok(filter::surplus(whole, query.coverage, query.ties, execution)?.map(|surplus| Optimum {
        plans: Listing::without(&surplus.plans),
        total_cost: surplus.cost_of_the_rest,
        certificate: None,
        prices: None,
    }))
}

/// A proof and prices read all plans in position order, once the selection is known.
fn needs_every_place(query: &Query) -> bool {
    query.certificate || query.prices
}

/// The exact method: sort, count the pairs, and find the price that selects `coverage` of them.
fn select(
    source: Source<'_>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Found, Cancelled> {
    let coverage = query.coverage;
    let real_plans = source.len();
    let members = source.members();
    let (ordered, retained) = sort(source, query, execution)?;

    let pairs = match weakest::count_pairs(&ordered, coverage, execution) {
        Ok(available) => Pairs { wanted: coverage as u32, available },
        Err(shortfall) => return Ok(Found::Shortfall(shortfall)),
    };
    let (chosen, arrivals) = choose(ordered, pairs, query.ties, execution)?;
    let total_cost = chosen.iter().map(|axis| axis.cost).sum();
    let chosen = chosen.map(|axis| axis.plans);

    let plans = Listing::new(&members, arrivals.by_axis(), chosen.each_ref(), execution)?;
    if plans.has_any_from(real_plans) {
        return Ok(Found::NeedsStandIn);
    }

    let mut optimum = Optimum { plans, total_cost, certificate: None, prices: None };
    if let Some(Retained { source, codes }) = retained {
        let axes = [0, 1].map(|axis| certificate::Axis {
            codes: &codes[axis],
            arrivals: arrivals.by_axis()[axis],
            chosen: &chosen[axis],
        });
        let boundary = |arrival| source.boundary(arrival);
        if query.certificate {
            optimum.certificate = certificate::build(axes, boundary, real_plans, execution)?;
        }
        if query.prices {
            optimum.prices = ranging::build(axes, &optimum.plans, &source, execution)?;
        }
        if query.certificate != optimum.certificate.is_some()
            || query.prices != optimum.prices.is_some()
        {
            return Ok(Found::NeedsStandIn);
        }
    }
    Ok(Found::Optimum(optimum))
}

/// Only a proof or prices need the plans again. Without them, the sort may reuse their memory.
fn sort<'a>(
    source: Source<'a>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<(Ordered, Option<Retained<'a>>), Cancelled> {
    if !needs_every_place(query) {
        return Ok((Ordered::new(source, query.ties, execution)?, None));
    }
    let ordered = Ordered::new(source.borrowed(), query.ties, execution)?;
    let codes = ordered.codes().map(Buffer::copy_of);
    Ok((ordered, Some(Retained { source, codes })))
}

/// The plans of each axis that make up the wanted `pairs`.
fn choose(
    ordered: Ordered,
    pairs: Pairs,
    ties: Ties,
    execution: &Execution<'_>,
) -> Result<([Chosen; 2], Arrivals), Cancelled> {
    ordered.search(execution, |mut axes, _| {
        let (_price, chosen) =
            match filter::search_among_partners(&mut axes, pairs, ties, execution)? {
                Some(found) => found,
                None => price::choose(&mut axes, pairs, ties, execution)?,
            };
        Ok(chosen)
    })
}

impl From<Optimum> for Solved {
    fn from(Optimum { plans, total_cost, certificate, prices }: Optimum) -> Self {
        let answer = Answer::Optimal(Selection { total_cost, plan_ids: Vec::new(), certificate });
        Self { outcome: Outcome { answer, prices }, unlisted: plans }
    }
}

impl From<Outcome> for Solved {
    fn from(outcome: Outcome) -> Self {
        Self { outcome, unlisted: Listing::default() }
    }
}

impl Solved {
    /// The outcome with the selected plans by their numbers. Their ids are the caller's task.
    pub(super) fn numbered(mut self, execution: &Execution<'_>) -> Result<Outcome, Cancelled> {
        if let Answer::Optimal(selection) = &mut self.outcome.answer
            && selection.plan_ids.is_empty()
        {
            selection.plan_ids = self.unlisted.numbers(execution)?;
        }
        Ok(self.outcome)
    }
}
