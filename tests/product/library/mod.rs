//! The Rust library, without a server.

mod shortlist;
mod solver;
mod ties;
