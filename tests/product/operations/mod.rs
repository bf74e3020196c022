//! What an operator relies on.

mod aging;
mod callers;
mod fairness;
mod interruptions;
mod limits;
mod load;
mod memory;
mod pinning;
mod reload;
mod security;
mod shutdown;
