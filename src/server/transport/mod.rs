//! From sockets to messages.
//!
//! A `connection` runs HTTP/2, and its streams, on one `yielding` socket. `route` checks each request and
//! hands it to its service, whose answer `reply` sends as the caller reads it. What a caller sends
//! waits in an `inbox`, which the `window` bounds; for the solver, it then becomes `messages`, which
//! may have to `inflate`.
//! `http1` serves the metrics, and turns HTTP/1 away from the gRPC port.

pub(super) mod connection;
pub(super) mod http1;
mod inbox;
mod inflate;
mod messages;
mod reply;
mod route;
mod window;
mod yielding;

pub(super) use route::Router;
