//! What a caller of the service meets.

mod client;
mod contract;
mod conventions;
mod gathering;
mod ordinary;
mod replies;
mod streams;
