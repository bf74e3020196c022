//! What can be read off a selection in position order: the `certificate` that it is the cheapest,
//! and by `ranging` the prices at which it would change. Both walk one `summary` of each axis.

mod certificate;
mod ranging;
mod summary;

pub(crate) use certificate::Certificate;
pub(crate) use ranging::{IRREPLACEABLE, PriceSteps, Step};
pub(super) use summary::Axis;
use summary::{Margins, SummedAxis};

use super::execution::{Execution, Stopped, vectorized};
use super::listing::Listing;
use super::order::Unsorted;
use crate::model::Query;

/// Each part is there if the query asks for it.
#[derive(Default)]
pub(super) struct Proof {
    pub certificate: Option<Certificate>,
    pub prices: Option<PriceSteps>,
}

/// For the selection on `axes`, whose plans are `listed`. There is none if a stand-in among the
/// `plans` would shape it.
pub(super) fn build(
    axes: [Axis<'_>; 2],
    listed: &Listing,
    plans: &Unsorted<'_>,
    query: &Query,
    execution: &Execution<'_>,
) -> Result<Option<Proof>, Stopped> {
    let smaller = axes[0].codes.len().min(axes[1].codes.len());
    let [(x, x_margins), (y, y_margins)] = execution.both(smaller, axes, |axis| {
        let axis = vectorized!(execution.isa, || SummedAxis::new(axis, plans))?;
        let margins = vectorized!(execution.isa, || axis.margins());
        Ok((axis, margins))
    })?;
    let margins = Margins {
        last: x_margins.last.max(y_margins.last),
        next: x_margins.next.min(y_margins.next),
    };
    let mut proof = Proof::default();
    // Prices come first, since they need more memory while they are made than afterwards.
    if query.prices {
        proof.prices = ranging::build([&x, &y], margins, listed, execution)?;
    }
    if query.certificate && query.prices == proof.prices.is_some() {
        proof.certificate = certificate::build([&x, &y], margins.last.cost() as u32, execution)?;
    }
    let is_whole =
        query.certificate == proof.certificate.is_some() && query.prices == proof.prices.is_some();
    Ok(is_whole.then_some(proof))
}
