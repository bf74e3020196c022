//! Who runs, and with what. A call holds memory through an `Account` of the one `Budget`, whose
//! policy is the `ledger`; and threads through a `Permit` from the `Workers`.
//! Both return what they hold when they are dropped.

mod budget;
mod ledger;
#[cfg(test)]
mod ledger_tests;
mod workers;

pub(super) use budget::{Account, Budget, Use};
pub(super) use ledger::{Refusal, large_part};
pub(super) use workers::{Panicked, Permit, Workers};
