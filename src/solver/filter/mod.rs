//! Every way of leaving plans out. None changes the selection: the solver is exact without them.
//!
//! Both guess from a sample which plans are too dear, have the rest solved, and check the guess
//! against that solution; a wrong one is thrown away. `cheap` goes by cost, with `cutoffs`, and
//! spares the sort. `partners` needs the plans in order, and in return works where cost follows position.

mod cheap;
mod cutoffs;
mod partners;

pub(crate) use cheap::{cheap_plans, least_work};
pub(crate) use cutoffs::{Cutoffs, mark_within};
pub(super) use partners::search_among_partners;
