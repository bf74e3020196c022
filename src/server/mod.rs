//! The gRPC service.
//!
//! ```
//! use scarecrow::server::{Config, Server};
//!
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! let mut config = Config::default();
//! config.memory_budget = 1 << 30;
//! let server = Server::new(config)?;
//! let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
//! let shutdown = async { /* resolves when it is time to stop */ };
//! server.serve(vec![listener], None, shutdown).await;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! # })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// Each imports only from those after it: transport, rpc, metrics, capacity, settings, listener.
mod capacity;
mod listener;
mod metrics;
mod rpc;
mod settings;
mod transport;

use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::net::TcpListener;
use tokio::sync::{Notify, Semaphore};
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

pub use listener::Listener;
pub use settings::{Config, ConfigError};

use crate::client::{self, Client};
use capacity::Workers;
use rpc::{ServerState, Service};
use transport::connection::{with_tls, without_tls};
use transport::{Router, connection, http1};

const IN_MEMORY_PIPE_BYTES: usize = 256 << 10;
/// The end of the drain timeout is kept for telling callers, and for leaving.
const MAX_FAREWELL: Duration = Duration::from_millis(500);
/// How often the files of certificates and tokens are read. A change must be seen twice.
const RELOAD_INTERVAL: Duration = Duration::from_secs(2);

/// A server whose settings have been checked.
pub struct Server {
    router: Arc<Router>,
    handle: Handle,
    connection_slots: Arc<Semaphore>,
    connections: TaskTracker,
    /// Drops every connection but those in memory.
    stopped: CancellationToken,
}

/// What signals do to `scarecrow serve`, for a program that runs a [`Server`] itself.
#[derive(Clone, Debug)]
pub struct Handle {
    reload: Arc<Notify>,
    hurry: CancellationToken,
}

impl Handle {
    /// Has the server read its certificate, key, client authority and tokens at once. It also
    /// notices changes by itself, within a few seconds.
    pub fn reload(&self) {
        self.reload.notify_one();
    }

    /// Has shutdown, once it has begun, end the calls under way instead of waiting for them.
    pub fn end_drain(&self) {
        self.hurry.cancel();
    }
}

impl Server {
    /// Checks `config` and loads the files that it names.
    ///
    /// # Errors
    /// If a setting or a file is bad.
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        config.check()?;
        let workers = Workers::new(config.threads)
            .map_err(|error| ConfigError(format!("--threads: {error}")))?;
        Ok(Self {
            connection_slots: Arc::new(Semaphore::new(config.max_connections)),
            router: Arc::new(Router::new(Arc::new(ServerState::new(config)?), Service { workers })),
            handle: Handle { reload: Arc::default(), hurry: CancellationToken::new() },
            connections: TaskTracker::new(),
            stopped: CancellationToken::new(),
        })
    }

    /// A way to reach the server while it serves.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// A client of this server that needs no socket, and no TLS.
    ///
    /// # Errors
    /// If an option is bad.
    pub async fn connect_in_memory(
        &self,
        options: &client::Options,
    ) -> Result<Client, client::Error> {
        let (near, far) = tokio::io::duplex(IN_MEMORY_PIPE_BYTES);
        // This client cannot connect again, so its connection does not age.
        tokio::spawn(connection::serve(
            self.router.clone(),
            without_tls(Box::new(far)),
            None,
            None,
        ));
        let config = &self.router.state.config;
        let is_patient = config.stall_timeout == Config::LONGEST_TIME;
        Client::connect_through(near, rpc::stated(config), is_patient, options).await
    }

    /// Serves gRPC on `listeners` and Prometheus metrics on `metrics`. Once `shutdown` resolves, it
    /// finishes the calls under way and returns, within the drain timeout.
    pub async fn serve(
        self,
        listeners: Vec<TcpListener>,
        metrics: Option<TcpListener>,
        shutdown: impl Future<Output = ()>,
    ) {
        self.serve_on(listeners.into_iter().map(Listener::Tcp).collect(), metrics, shutdown).await;
    }

    /// Like [`serve`](Self::serve), on sockets of any kind.
    pub async fn serve_on(
        self,
        listeners: Vec<Listener>,
        metrics: Option<TcpListener>,
        shutdown: impl Future<Output = ()>,
    ) {
        let _stop_connections = self.stopped.clone().drop_guard();
        let state = &self.router.state;
        // Listeners stay open while calls drain, so that probes see NOT_SERVING and not a refusal.
        let accepting = join_all(listeners.into_iter().map(|listener| self.accept_from(listener)));
        let scraping =
            join_all(metrics.map(|listener| http1::serve(state.clone(), Listener::Tcp(listener))));
        let listening = async { tokio::join!(accepting, scraping, self.keep_credentials_fresh()) };
        tokio::join!(state.closing.run_until_cancelled(listening), async {
            shutdown.await;
            self.drain().await;
        });
    }

    async fn accept_from(&self, listener: Listener) {
        loop {
            let (socket, peer) = listener.accept().await;
            let metrics = self.router.state.metrics.clone();
            let Ok(slot) = self.connection_slots.clone().try_acquire_owned() else {
                metrics.refused_connections.inc();
                continue;
            };
            let router = self.router.clone();
            let stopped = self.stopped.clone();
            self.connections.spawn(async move {
                metrics.connections.inc();
                let max_age = router.state.config.max_connection_age;
                let serving = async {
                    match router.state.credentials.acceptor() {
                        Some(tls) => {
                            connection::serve(router, with_tls(tls, socket), peer, max_age).await;
                        }
                        None => connection::serve(router, without_tls(socket), peer, max_age).await,
                    }
                };
                stopped.run_until_cancelled(serving).await;
                drop(slot);
                metrics.connections.dec();
            });
        }
    }

    async fn keep_credentials_fresh(&self) {
        while self.router.state.credentials.are_in_files() {
            let urgent = timeout(RELOAD_INTERVAL, self.handle.reload.notified()).await.is_ok();
            let credentials = self.router.state.credentials.clone();
            // A panic is in the log already, and the next round tries again.
            let reloads = tokio::task::spawn_blocking(move || credentials.refresh(urgent)).await;
            for reload in reloads.unwrap_or_default() {
                self.router.state.metrics.count_reload(reload);
            }
        }
    }

    async fn drain(&self) {
        let state = &self.router.state;
        let hurry = &self.handle.hurry;
        let Config { drain_timeout, shutdown_delay, .. } = state.config;
        let end = Instant::now() + drain_timeout;
        let farewell = MAX_FAREWELL.min(drain_timeout / 8);
        state.metrics.draining.set(1);
        state.draining.cancel();
        tracing::info!(calls = state.calls.len(), "shutting down");
        if !shutdown_delay.is_zero() {
            hurry.run_until_cancelled(sleep(shutdown_delay.min(drain_timeout - farewell))).await;
        }

        state.calls.close();
        match hurry.run_until_cancelled(timeout_at(end - farewell, state.calls.wait())).await {
            Some(Ok(())) => {}
            Some(Err(_)) => {
                tracing::warn!(calls = state.calls.len(), "the drain timeout is up; ending calls")
            }
            None => {
                tracing::warn!(calls = state.calls.len(), "told to end the drain; ending calls")
            }
        }
        if !state.calls.is_empty() {
            state.out_of_time.cancel();
        }

        state.closing.cancel();
        self.connections.close();
        tokio::select! {
            _ = timeout_at(end - farewell / 2, self.connections.wait()) => {}
            () = async { hurry.cancelled().await; sleep(farewell / 2).await } => {}
        }
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Server")
            .field("config", &self.router.state.config)
            .finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Family;

    /// A solve for this K panics, in tests only.
    pub const PANICKING_COVERAGE: u64 = 123_456_789;

    /// The three sizes run on the connection's task, on a thread of their own, and in the pool.
    #[tokio::test]
    async fn a_panic_fails_one_call_only() {
        let server = Server::new(Config::default()).unwrap();
        let client = server.connect_in_memory(&client::Options::default()).await.unwrap();
        for count in [100, 5000, 50_000] {
            let plans: Vec<_> = Family::named("uniform").unwrap().plans(count, 1).collect();
            let error = client.solve(plans.clone(), PANICKING_COVERAGE).await.unwrap_err();
            assert!(
                error.to_string().starts_with("Internal: the server failed on this call"),
                "{error}"
            );
            assert_eq!(client.solve(plans, 3).await.unwrap().plan_ids().len(), 6);
        }
    }
}
