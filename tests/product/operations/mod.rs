//! What an operator relies on.

mod fairness;
mod interruptions;
mod limits;
mod load;
mod memory;
mod pinning;
mod reload;
mod security;
mod shutdown;
