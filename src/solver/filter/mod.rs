//! Every way of leaving plans out. None changes the selection: the solver is exact without them.
//!
//! When K is low, two filters guess a generous price and drop the plans that have no partner at it:
//! `cheap` before sorting, and `partners` after. If the rest is solved at a price no higher, the
//! plans left out could not have been selected. Otherwise the guess is thrown away.

mod cheap;
mod partners;

pub(super) use cheap::CheapPlans;
pub(super) use partners::search_among_partners;
