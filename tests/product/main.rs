//! Tests of the product as its users meet it: the library, the real binary, and real sockets.

#[path = "../support/mod.rs"]
mod support;

mod api;
mod cli;
mod files;
mod helpers;
mod library;
mod operations;
