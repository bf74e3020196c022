//! The flags that say how to reach a server, and the embedded one that stands in without them.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueEnum};
use scarecrow::client::{self, Client, Options};
use scarecrow::server::{Config, Server};

use super::failure::Failure;
use super::stderr;

#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct Connection {
    /// The server to call, such as http://localhost:50051, https://solver.internal or unix:///run/s.sock
    #[arg(long, value_name = "URL")]
    #[allow(rustdoc::bare_urls, reason = "this is help text")]
    pub server: Option<String>,
    /// Give up after this long, such as 30s or 5m
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub timeout: Option<Duration>,
    /// Send this bearer token; other users can see a flag, so prefer the variable or a file
    #[arg(long, env = "SCARECROW_TOKEN", hide_env_values = true)]
    token: Option<String>,
    /// Send the first token in this file
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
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
    /// Compress messages; worth it only on slow links
    #[arg(long, value_name = "KIND")]
    compression: Option<Compression>,
    /// Plans a message; lower it for a server with a low message limit
    #[arg(long, value_name = "N", default_value = "8192")]
    chunk_plans: NonZeroUsize,
}

#[derive(Clone, Copy, ValueEnum)]
enum Compression {
    Gzip,
    Zstd,
}

#[derive(Args)]
#[command(next_help_heading = "Server")]
pub struct Retries {
    /// How often to try again if the server is busy or out of reach; stdin is kept up to 16 MiB
    #[arg(long = "retries", value_name = "N", default_value_t = 5)]
    pub count: u32,
}

impl Connection {
    /// Connects, and runs `work` to its end.
    pub fn with_client<T>(
        &self,
        retries: u32,
        work: impl AsyncFnOnce(Client) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let mut options = self.options()?;
        options.retries = if self.server.is_some() { retries } else { 0 };
        options.on_retry = Some(|error, pause| {
            stderr::note(&format!("note: retrying in {:.1} s: {error}", pause.as_secs_f64()));
        });
        block_on(tokio::runtime::Builder::new_current_thread(), async {
            let calling = async {
                let client = match &self.server {
                    Some(url) => Client::connect(url, &options).await?,
                    None => embedded_server()?.connect_in_memory(&options).await?,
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

    fn options(&self) -> Result<Options, Failure> {
        let read = |path: &Path| std::fs::read(path).map_err(|error| Failure::in_file(path, error));
        let mut options = Options::default();
        options.timeout = self.timeout;
        // A secret that is made from a file often keeps its line end.
        options.token = self.token.as_deref().map(|token| token.trim().to_owned());
        if let Some(path) = &self.token_file {
            let text = String::from_utf8_lossy(&read(path)?).into_owned();
            let mut lines = text.trim_start_matches('\u{FEFF}').lines().map(str::trim);
            let token = lines.find(|line| !line.is_empty() && !line.starts_with('#'));
            options.token =
                Some(token.ok_or_else(|| Failure::in_file(path, "holds no token"))?.to_owned());
        }
        options.tls_ca = self.tls_ca.as_deref().map(read).transpose()?;
        if let (Some(chain), Some(key)) = (&self.tls_cert, &self.tls_key) {
            options.tls_identity = Some((read(chain)?, read(key)?));
        }
        options.tls_server_name = self.tls_server_name.clone();
        options.compression = self.compression.map(|kind| match kind {
            Compression::Gzip => client::Compression::Gzip,
            Compression::Zstd => client::Compression::Zstd,
        });
        options.chunk_plans = self.chunk_plans;
        Ok(options)
    }
}

/// It has one caller, who may use the whole machine and feed it as slowly as they like.
fn embedded_server() -> Result<Server, Failure> {
    let mut config = Config::default();
    config.memory_budget = Config::machine_memory();
    config.stall_timeout = Config::LONGEST_TIME;
    Server::new(config)
        .map_err(|error| Failure::Failed(format!("cannot start the embedded server: {error}")))
}

/// Runs `work`, and does not wait for threads that it leaves blocked, on stdin for one.
pub fn block_on<T>(
    mut builder: tokio::runtime::Builder,
    work: impl Future<Output = Result<T, Failure>>,
) -> Result<T, Failure> {
    let runtime = builder
        .enable_all()
        .build()
        .map_err(|error| Failure::Failed(format!("cannot start: {error}")))?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}
