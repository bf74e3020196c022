//! Who runs, and with what. A call holds memory through an `Account` of the one `Budget`, and
//! threads through a turn with the `Workers`. Both return what they hold when they are dropped.

mod budget;
mod workers;

pub(super) use budget::{Account, Budget, Refusal, Use};
pub(super) use workers::{Panicked, Turn, Workers};
