//! The flags that say how to reach a server, and the embedded one that stands in without them.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytesize::ByteSize;
use clap::{Args, ValueEnum};
use scarecrow::client::{self, Client, Options};
use scarecrow::server::{Config, Server};

use super::error::CommandError;
use super::stderr;

#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct Connection {
    /// The server to call, such as http://localhost:50051, https://solver.internal or unix:///run/s.sock. Repeat the flag for several replicas
    #[arg(long, value_name = "URL")]
    #[allow(rustdoc::bare_urls, reason = "this is help text")]
    pub server: Vec<String>,
    /// Give up after this long, such as 30s or 5m
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub timeout: Option<Duration>,
    /// Send this bearer token. Other users can see your flags, so prefer the variable or a file
    #[arg(long, env = "SCARECROW_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Send the first token in this file, which is read again for each attempt
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Send this header, such as 'x-request-id: 42'. Repeat the flag for more headers
    #[arg(long, value_name = "NAME: VALUE", value_parser = parse_header)]
    header: Vec<(String, String)>,
    /// Trust these PEM certificates in place of the system's
    #[arg(long, value_name = "FILE", requires = "server")]
    tls_ca: Option<PathBuf>,
    /// Present this PEM certificate chain, for mutual TLS
    #[arg(long, value_name = "FILE", requires_all = ["server", "tls_key"])]
    tls_cert: Option<PathBuf>,
    /// The PEM private key of --tls-cert
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// Expect this name in the server's certificate, not the URL's host
    #[arg(long, value_name = "NAME", requires = "server")]
    tls_server_name: Option<String>,
    /// Compress the messages, which pays only on a slow link
    #[arg(long, value_name = "KIND")]
    compression: Option<CompressionFlag>,
    /// How many plans to send in one message [default: what the server suggests]
    #[arg(long, value_name = "N")]
    chunk_plans: Option<NonZeroUsize>,
    /// The memory for the plans that can still matter; more go to a temporary file. With 0, all plans are sent in one call
    #[arg(long, value_name = "SIZE", default_value = "32MiB")]
    segment_size: ByteSize,
}

#[derive(Clone, Copy, ValueEnum)]
enum CompressionFlag {
    Gzip,
    Zstd,
}

impl Connection {
    /// Connects, and runs `work` to its end.
    pub fn with_client<T>(
        &self,
        retries: u32,
        work: impl AsyncFnOnce(Client) -> Result<T, CommandError>,
    ) -> Result<T, CommandError> {
        let mut options = self.options()?;
        options.retries = if self.server.is_empty() { 0 } else { retries };
        options.on_retry = Some(|error, pause| {
            stderr::note(&match pause {
                Duration::ZERO => format!("note: trying another replica: {error}"),
                _ => format!("note: retrying in {:.1} s: {error}", pause.as_secs_f64()),
            });
        });
        block_on(tokio::runtime::Builder::new_current_thread(), async {
            let calling = async {
                let client = match &self.server[..] {
                    [] => embedded_server()?.connect_in_memory(&options).await?,
                    urls => Client::connect_to_replicas(urls, &options).await?,
                };
                work(client).await
            };
            // The client gives connecting and the call that long each.
            let Some(timeout) = self.timeout else { return calling.await };
            let late = || {
                tonic::Status::deadline_exceeded(format!("the deadline passed after {timeout:?}"))
            };
            tokio::time::timeout(timeout, calling)
                .await
                .unwrap_or_else(|_| Err(client::Error::from(late()).into()))
        })
    }

    fn options(&self) -> Result<Options, CommandError> {
        let read =
            |path: &Path| std::fs::read(path).map_err(|error| CommandError::in_file(path, error));
        let mut options = Options::default();
        options.timeout = self.timeout;
        options.token = self.token.clone();
        if let Some(path) = self.token_file.clone() {
            let first = read_token(&path)?;
            // A pipe can be read only once.
            let read_again =
                move || Ok(if path.is_file() { read_token(&path)? } else { first.clone() });
            options.token_source = Some(Arc::new(read_again));
        }
        options.metadata = self.header.clone();
        options.segment_bytes = self.segment_size.0.try_into().unwrap_or(usize::MAX);
        options.tls_ca = self.tls_ca.as_deref().map(read).transpose()?;
        if let (Some(chain), Some(key)) = (&self.tls_cert, &self.tls_key) {
            options.tls_identity = Some((read(chain)?, read(key)?));
        }
        options.tls_server_name = self.tls_server_name.clone();
        options.compression = self.compression.map(|kind| match kind {
            CompressionFlag::Gzip => client::Compression::Gzip,
            CompressionFlag::Zstd => client::Compression::Zstd,
        });
        options.chunk_plans = self.chunk_plans.unwrap_or(options.chunk_plans);
        Ok(options)
    }
}

fn parse_header(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once(':').ok_or("expected the form 'NAME: VALUE'")?;
    Ok((name.trim().into(), value.trim().into()))
}

fn read_token(path: &Path) -> Result<String, CommandError> {
    let bytes = std::fs::read(path).map_err(|error| CommandError::in_file(path, error))?;
    let text = String::from_utf8_lossy(&bytes);
    let mut lines = text.trim_start_matches('\u{FEFF}').lines().map(str::trim);
    let token = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
    token.map(str::to_owned).ok_or_else(|| CommandError::in_file(path, "holds no token"))
}

/// It has one caller, who may use the whole machine and feed it as slowly as they like.
fn embedded_server() -> Result<Server, CommandError> {
    let mut config = Config::default();
    config.memory_budget = Config::machine_memory();
    config.stall_timeout = Config::LONGEST_TIME;
    Server::new(config)
        .map_err(|error| CommandError::Failed(format!("cannot start the embedded server: {error}")))
}

/// Runs `work`, and does not wait for threads that it leaves blocked, on stdin for one.
pub fn block_on<T>(
    mut builder: tokio::runtime::Builder,
    work: impl Future<Output = Result<T, CommandError>>,
) -> Result<T, CommandError> {
    let runtime = require_descriptors()
        .and_then(|()| builder.enable_all().build())
        .map_err(|error| CommandError::Failed(format!("cannot start: {error}")))?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}

/// tokio panics if the system refuses some of the file descriptors that a runtime needs.
fn require_descriptors() -> std::io::Result<()> {
    #[cfg(unix)]
    {
        const PAIRS_OF_A_RUNTIME: usize = 3;
        let pairs = (0..PAIRS_OF_A_RUNTIME).map(|_| std::os::unix::net::UnixStream::pair());
        pairs.collect::<Result<Vec<_>, _>>().map_err(|error| {
            std::io::Error::other(format!("{error}; raise the limit on open files (ulimit -n)"))
        })?;
    }
    Ok(())
}
