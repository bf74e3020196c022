//! From sockets to messages.
//!
//! A `connection` runs HTTP/2, and its streams, on one `yielding` socket. `route` checks each request and
//! hands it to its service, whose answer `reply` sends as the caller reads it. What a caller sends
//! waits in an `inbox`, which the `window` bounds; for the solver, it then passes `request_body`, with
//! `framing` and `inflate`.
//! `http1` serves the metrics, and turns HTTP/1 away from the gRPC port.

pub(super) mod connection;
mod framing;
pub(super) mod http1;
mod inbox;
mod inflate;
mod reply;
mod request_body;
mod route;
mod window;
mod yielding;

pub(super) use route::Router;
