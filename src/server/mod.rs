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

// Each imports only from those after it: transport, rpc, metrics, capacity, settings.
mod capacity;
mod metrics;
mod rpc;
mod settings;
mod transport;

use std::future::ready;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;
use tokio::time::{Instant, sleep, timeout_at};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

pub use settings::{Config, ConfigError};

use crate::client::{self, Client};
use capacity::Workers;
use rpc::{ServerState, Service};
use settings::tls;
use transport::accept::accept;
use transport::{Router, connection, scrape};

/// The whole server, and each service.
const HEALTH_NAMES: [&str; 3] = ["", rpc::SERVICE_NAME, rpc::SHORTLIST_SERVICE_NAME];
const IN_MEMORY_PIPE_BYTES: usize = 256 << 10;
/// The end of the drain timeout is kept for telling callers, and for leaving.
const LONGEST_FAREWELL: Duration = Duration::from_millis(500);

/// A server whose settings have been checked.
pub struct Server {
    router: Arc<Router>,
    tls: Option<TlsAcceptor>,
    health: HealthReporter,
    connection_slots: Arc<Semaphore>,
    connections: TaskTracker,
    /// Drops every TCP connection.
    stopped: CancellationToken,
}

impl Server {
    /// Checks `config` and loads the files that it names.
    ///
    /// # Errors
    /// If a setting or a file is bad.
    pub fn new(config: Config) -> Result<Self, ConfigError> {
        config.check()?;
        let tls = tls::acceptor(&config)?;
        let workers = Workers::new(config.threads)
            .map_err(|error| ConfigError(format!("--threads: {error}")))?;
        let connection_slots = Arc::new(Semaphore::new(config.max_connections));
        let health = HealthReporter::new();
        let router =
            Router::new(Arc::new(ServerState::new(config)?), Service { workers }, health.clone());
        Ok(Self {
            router: Arc::new(router),
            tls,
            health,
            connection_slots,
            connections: TaskTracker::new(),
            stopped: CancellationToken::new(),
        })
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
        tokio::spawn(connection::serve(self.router.clone(), ready(Ok(far)), None));
        Client::connect_through(near, options).await
    }

    /// Serves gRPC on `listeners` and Prometheus metrics on `metrics`. Once `shutdown` resolves, it
    /// finishes the calls under way and returns, within the drain timeout.
    pub async fn serve(
        self,
        listeners: Vec<TcpListener>,
        metrics: Option<TcpListener>,
        shutdown: impl Future<Output = ()>,
    ) {
        let _stop_connections = self.stopped.clone().drop_guard();
        let state = &self.router.state;
        self.report(ServingStatus::Serving).await;
        // Listeners stay open while calls drain, so that probes see NOT_SERVING and not a refusal.
        let accepting = join_all(listeners.into_iter().map(|listener| self.accept_from(listener)));
        let scraping =
            join_all(metrics.map(|listener| scrape::serve(state.metrics.clone(), listener)));
        let listening = async {
            state.closing.run_until_cancelled(async { tokio::join!(accepting, scraping) }).await;
        };
        tokio::join!(listening, async {
            shutdown.await;
            self.drain().await;
        });
    }

    async fn accept_from(&self, listener: TcpListener) {
        loop {
            let (stream, peer) = accept(&listener).await;
            let metrics = self.router.state.metrics.clone();
            let Ok(slot) = self.connection_slots.clone().try_acquire_owned() else {
                metrics.refused_connections.inc();
                continue;
            };
            let (router, tls, stopped) =
                (self.router.clone(), self.tls.clone(), self.stopped.clone());
            self.connections.spawn(async move {
                metrics.connections.inc();
                let serving = async {
                    match tls {
                        Some(tls) => {
                            connection::serve(router, tls.accept(stream), Some(peer)).await
                        }
                        None => connection::serve(router, ready(Ok(stream)), Some(peer)).await,
                    }
                };
                stopped.run_until_cancelled(serving).await;
                drop(slot);
                metrics.connections.dec();
            });
        }
    }

    async fn drain(&self) {
        let state = &self.router.state;
        let Config { drain_timeout, shutdown_delay, .. } = state.config;
        let (end, farewell) =
            (Instant::now() + drain_timeout, LONGEST_FAREWELL.min(drain_timeout / 8));
        tracing::info!(calls = state.calls.len(), "shutting down");
        self.report(ServingStatus::NotServing).await;
        if !shutdown_delay.is_zero() {
            sleep(shutdown_delay.min(drain_timeout - farewell)).await;
        }

        state.calls.close();
        if timeout_at(end - farewell, state.calls.wait()).await.is_err() {
            tracing::warn!(calls = state.calls.len(), "the drain timeout is up; ending calls");
            state.out_of_time.cancel();
        }

        // Clearing a status ends the watches on it, which would keep their connections open.
        for name in HEALTH_NAMES {
            self.health.clone().clear_service_status(name).await;
        }
        self.report(ServingStatus::NotServing).await;
        state.closing.cancel();
        self.connections.close();
        let _ = timeout_at(end - farewell / 2, self.connections.wait()).await;
    }

    async fn report(&self, status: ServingStatus) {
        for name in HEALTH_NAMES {
            self.health.set_service_status(name, status).await;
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
