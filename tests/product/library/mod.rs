//! The Rust library, without a server.

mod prices;
mod shortlist;
mod solver;
mod ties;
