//! `scarecrow serve`.

mod logging;
mod process;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use bytesize::ByteSize;
use clap::Args;
use humantime::parse_duration;
use scarecrow::server::{Config, Listener, Server};

use crate::cli::error::CommandError;
use crate::cli::{connect, listen};

/// Run the gRPC service
#[derive(Args)]
#[command(after_help = "\
Examples:
  scarecrow serve
  scarecrow serve --listen 0.0.0.0:50051 --memory-budget 8GiB --metrics-listen 0.0.0.0:9090 \\
      --tls-cert server.pem --tls-key server.key --token-file tokens")]
pub struct Serve {
    /// Where to listen, as HOST:PORT or unix:PATH. For several addresses, repeat the flag or use commas [default: port 50051 of each loopback address]
    #[arg(long, env = "SCARECROW_LISTEN", value_name = "ADDR", value_delimiter = ',', value_parser = listen::parse_any_address)]
    listen: Vec<listen::Address>,
    /// Serve Prometheus metrics at /metrics on this address, and a health check at /healthz
    #[arg(long, env = "SCARECROW_METRICS_LISTEN", value_name = "ADDR", value_parser = listen::parse_address)]
    metrics_listen: Option<SocketAddr>,
    /// The format of the log, which goes to stderr
    #[arg(long, env = "SCARECROW_LOG_FORMAT", value_name = "FORMAT", default_value = "text")]
    log_format: logging::LogFormat,
    /// The least severe lines to log: error, warn, info or debug
    #[arg(long, env = "SCARECROW_LOG_LEVEL", value_name = "LEVEL", default_value = "info")]
    log_level: tracing::Level,

    /// The most plans in one call [default: 2^40]
    #[arg(long, env = "SCARECROW_MAX_PLANS", value_name = "N", help_heading = "Limits")]
    max_plans: Option<usize>,
    /// How much memory all calls may use together, such as 2GiB [default: half of the machine's or container's]
    #[arg(long, env = "SCARECROW_MEMORY_BUDGET", value_name = "SIZE", help_heading = "Limits")]
    memory_budget: Option<ByteSize>,
    /// The largest request message, before and after decompression [default: 16MiB]
    #[arg(long, env = "SCARECROW_MAX_MESSAGE_SIZE", value_name = "SIZE", help_heading = "Limits")]
    max_message_size: Option<ByteSize>,
    /// The most open connections [default: 1024]
    #[arg(long, env = "SCARECROW_MAX_CONNECTIONS", value_name = "N", help_heading = "Limits")]
    max_connections: Option<usize>,
    /// Ask each client to connect anew after about this long, so that it finds new replicas. Calls under way still finish [default: never]
    #[arg(long, env = "SCARECROW_MAX_CONNECTION_AGE", value_name = "TIME", value_parser = parse_duration, help_heading = "Limits")]
    max_connection_age: Option<Duration>,
    /// The most calls under way [default: 1024]
    #[arg(long, env = "SCARECROW_MAX_CALLS", value_name = "N", help_heading = "Limits")]
    max_calls: Option<usize>,
    /// How many threads share one solve [default: one for each processor]
    #[arg(long, env = "SCARECROW_THREADS", value_name = "N", help_heading = "Limits")]
    threads: Option<usize>,
    /// How long a handshake, upload or download may go without progress [default: 60s]
    #[arg(long, env = "SCARECROW_STALL_TIMEOUT", value_name = "TIME", value_parser = parse_duration, help_heading = "Limits")]
    stall_timeout: Option<Duration>,

    /// How long shutdown may take in all [default: 30s]
    #[arg(long, env = "SCARECROW_DRAIN_TIMEOUT", value_name = "TIME", value_parser = parse_duration, help_heading = "Shutdown")]
    drain_timeout: Option<Duration>,
    /// How long to keep taking calls after a signal to stop, so that load balancers can notice. It counts towards --drain-timeout [default: 0s]
    #[arg(long, env = "SCARECROW_SHUTDOWN_DELAY", value_name = "TIME", value_parser = parse_duration, help_heading = "Shutdown")]
    shutdown_delay: Option<Duration>,
    /// Stop as soon as stdin is closed, as it is when the parent process dies. Then remove FOLDER if it is empty
    #[arg(long, env = "SCARECROW_END_WITH_STDIN", value_name = "FOLDER", num_args = 0..=1, require_equals = true, help_heading = "Shutdown")]
    end_with_stdin: Option<Option<PathBuf>>,

    /// Serve TLS with this PEM certificate chain
    #[arg(long, env = "SCARECROW_TLS_CERT", value_name = "FILE", help_heading = "Security")]
    tls_cert: Option<PathBuf>,
    /// The PEM private key of --tls-cert
    #[arg(long, env = "SCARECROW_TLS_KEY", value_name = "FILE", help_heading = "Security")]
    tls_key: Option<PathBuf>,
    /// Require each client to present one of these PEM certificates, or one that an authority among them has signed
    #[arg(long, env = "SCARECROW_TLS_CLIENT_CA", value_name = "FILE", help_heading = "Security")]
    tls_client_ca: Option<PathBuf>,
    /// Require one of the bearer tokens in this file, which has one on each line. A line "# caller: NAME" names the tokens below it
    #[arg(long, env = "SCARECROW_TOKEN_FILE", value_name = "FILE", help_heading = "Security")]
    token_file: Option<PathBuf>,
}

impl Serve {
    pub fn run(self) -> Result<(), CommandError> {
        let mut config = self.config();
        let wanted = config.max_connections;
        let allowed = process::make_room_for_connections(wanted);
        // A value out of range stays as it is, for the check below.
        config.max_connections = if wanted <= 1 << 24 { allowed } else { wanted };
        let memory_budget = ByteSize(config.memory_budget);
        let server =
            Server::new(config).map_err(|error| CommandError::BadInput(error.to_string()))?;
        let _log = logging::start(self.log_format, self.log_level);
        if allowed < wanted {
            tracing::warn!(
                wanted,
                allowed,
                "the limit on open files (ulimit -n) lowers --max-connections"
            );
        }
        connect::block_on(tokio::runtime::Builder::new_multi_thread(), async {
            // Before binding: whoever can connect may also signal.
            let stop = process::handle_signals(server.handle())
                .map_err(|error| CommandError::Failed(format!("cannot handle signals: {error}")))?;
            let (listeners, socket_files) = listen::bind_any(&self.listen)?;
            let metrics = self
                .metrics_listen
                .map(|address| listen::bind_all(&[address]))
                .transpose()?
                .and_then(|mut bound| bound.pop());
            for path in socket_files.iter().map(|file| file.0.display()) {
                tracing::info!(address = %format_args!("unix:{path}"), tls = self.tls_cert.is_some(), "listening");
            }
            for listener in &listeners {
                let Listener::Tcp(listener) = listener else { continue };
                let Ok(address) = listener.local_addr() else { continue };
                tracing::info!(%address, tls = self.tls_cert.is_some(), "listening");
                if self.tls_cert.is_none() && !address.ip().to_canonical().is_loopback() {
                    tracing::warn!(%address, "serving plaintext beyond loopback; set --tls-cert and --tls-key");
                }
            }
            for address in metrics.iter().flat_map(|listener| listener.local_addr()) {
                tracing::info!(%address, "serving metrics");
            }
            tracing::info!(version = %env!("CARGO_PKG_VERSION"), memory_budget = memory_budget.to_string(), "ready");
            tokio::select! {
                () = server.serve_on(listeners, metrics, stop) => {}
                () = process::end_of_stdin(), if self.end_with_stdin.is_some() => {}
            }
            drop(socket_files);
            if let Some(Some(folder)) = &self.end_with_stdin {
                // Nobody is left to hear of a failure.
                let _ = std::fs::remove_dir(folder);
            }
            tracing::info!("stopped");
            Ok(())
        })
    }

    fn config(&self) -> Config {
        let mut config = Config::default();
        config.max_plans = self.max_plans.unwrap_or(config.max_plans);
        config.memory_budget = self.memory_budget.map_or(config.memory_budget, |size| size.0);
        config.max_message_size = self
            .max_message_size
            .map_or(config.max_message_size, |size| size.0.try_into().unwrap_or(usize::MAX));
        config.max_connections = self.max_connections.unwrap_or(config.max_connections);
        config.max_connection_age = self.max_connection_age;
        config.max_calls = self.max_calls.unwrap_or(config.max_calls);
        config.threads = self.threads.unwrap_or(config.threads);
        config.stall_timeout = self.stall_timeout.unwrap_or(config.stall_timeout);
        config.drain_timeout = self.drain_timeout.unwrap_or(config.drain_timeout);
        config.shutdown_delay = self.shutdown_delay.unwrap_or(config.shutdown_delay);
        config.tls_cert = self.tls_cert.clone();
        config.tls_key = self.tls_key.clone();
        config.tls_client_ca = self.tls_client_ca.clone();
        config.token_file = self.token_file.clone();
        config
    }
}
