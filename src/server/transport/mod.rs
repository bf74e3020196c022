//! From sockets to messages.
//!
//! A socket from `accept` becomes a `connection`, which takes `turns` with its streams. `route`
//! checks each request's token and hands it to its service. The solver's calls get a guard on either
//! side of tonic: `request_body`, with `framing` and `inflate`, and `response_body`.

pub(super) mod accept;
pub(super) mod connection;
mod framing;
mod inflate;
mod request_body;
mod response_body;
mod route;
pub(super) mod scrape;
mod turns;

pub(super) use route::Router;
