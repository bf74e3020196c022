//! The certificate, key, client authority and tokens in use, and taking up changes to their files.
//!
//! Files are compared by content, so it does not matter how they are replaced: in place, by renaming,
//! or by turning a link as Kubernetes does.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use http::HeaderMap;
use tokio::sync::watch;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::CertificateDer;

use super::caller::Caller;
use super::config::{Config, ConfigError};
use super::file::File;
use super::tls::Tls;
use super::tokens::{Tokens, UnknownToken};

const TLS: &str = "TLS";
const TOKENS: &str = "tokens";

/// An attempt to take up changed files.
#[derive(Clone, Copy)]
pub(in crate::server) struct Reload {
    pub what: &'static str,
    pub has_succeeded: bool,
}

impl Reload {
    pub fn all() -> impl Iterator<Item = Self> {
        let both = |what| [true, false].map(|has_succeeded| Self { what, has_succeeded });
        [TLS, TOKENS].into_iter().flat_map(both)
    }
}

/// A value that is made from some files.
struct Watched<T> {
    name: &'static str,
    /// Makes the value from the new files. Its second argument is the files of the value in use.
    make: fn(&[File], &[File]) -> Result<T, ConfigError>,
    value: watch::Sender<T>,
    readings: Mutex<Readings>,
}

struct Readings {
    in_use: Vec<File>,
    latest: Vec<File>,
    /// Whether the latest has been taken up, or refused.
    judged: bool,
}

impl<T> Watched<T> {
    fn new(
        name: &'static str,
        files: Vec<File>,
        make: fn(&[File], &[File]) -> Result<T, ConfigError>,
    ) -> Result<Option<Self>, ConfigError> {
        if files.is_empty() {
            return Ok(None);
        }
        let value = watch::Sender::new(make(&files, &[])?);
        let readings = Mutex::new(Readings { in_use: files.clone(), latest: files, judged: true });
        Ok(Some(Self { name, make, value, readings }))
    }

    fn get<R>(&self, read: impl FnOnce(&T) -> R) -> R {
        read(&self.value.borrow())
    }

    /// Unless it is `urgent`, a change must be seen twice: a file may be half written.
    fn refresh(&self, urgent: bool) -> Option<Reload> {
        let mut readings = self.readings.lock().unwrap_or_else(PoisonError::into_inner);
        let files: Vec<_> = readings.latest.iter().map(File::read_again).collect();
        let settled = files == readings.latest;
        readings.judged = readings.judged && settled;
        readings.latest = files;
        if !urgent && (readings.judged || !settled) {
            return None;
        }
        readings.judged = true;
        let made = (self.make)(&readings.latest, &readings.in_use);
        let reload = Reload { what: self.name, has_succeeded: made.is_ok() };
        match made {
            Ok(value) => {
                self.value.send_replace(value);
                readings.in_use = readings.latest.clone();
                tracing::info!(what = self.name, "reloaded");
            }
            Err(error) => tracing::warn!(
                what = self.name,
                error = error.to_string(),
                "cannot reload; keeping the old"
            ),
        }
        Some(reload)
    }
}

pub(in crate::server) struct Credentials {
    tls: Option<Watched<Tls>>,
    tokens: Option<Watched<Tokens>>,
}

impl Credentials {
    pub fn load(config: &Config) -> Result<Self, ConfigError> {
        let read = |files: &[(&'static str, &Option<PathBuf>)]| {
            files.iter().filter_map(|&(flag, path)| Some(File::read(flag, path.clone()?))).collect()
        };
        let tls = [
            ("--tls-cert", &config.tls_cert),
            ("--tls-key", &config.tls_key),
            ("--tls-client-ca", &config.tls_client_ca),
        ];
        Ok(Self {
            tls: Watched::new(TLS, read(&tls), |files, _| {
                Tls::new(&files[0], &files[1], files.get(2))
            })?,
            tokens: Watched::new(TOKENS, read(&[("--token-file", &config.token_file)]), tokens)?,
        })
    }

    pub fn are_in_files(&self) -> bool {
        self.tls.is_some() || self.tokens.is_some()
    }

    /// Takes up what has changed, and logs it. This blocks.
    pub fn refresh(&self, urgent: bool) -> Vec<Reload> {
        let tls = self.tls.as_ref().and_then(|tls| tls.refresh(urgent));
        let tokens = self.tokens.as_ref().and_then(|tokens| tokens.refresh(urgent));
        tls.into_iter().chain(tokens).collect()
    }

    pub fn acceptor(&self) -> Option<TlsAcceptor> {
        self.tls.as_ref().map(|tls| tls.get(|tls| tls.acceptor.clone()))
    }

    /// Resolves once a client with this `chain` could no longer connect.
    pub async fn distrusted(&self, chain: &[CertificateDer<'_>]) {
        let Some(tls) = &self.tls else { return std::future::pending().await };
        // It fails only if the sender is gone, and `self` keeps that.
        let _ = tls.value.subscribe().wait_for(|tls| !tls.admits(chain)).await;
    }

    /// When the certificate begins and expires, in Unix time.
    pub fn certificate_dates(&self) -> Option<[i64; 2]> {
        self.tls.as_ref().map(|tls| tls.get(|tls| tls.dates))
    }

    /// The caller whose token is in the `headers`, if there are tokens and that one has a name.
    pub fn admit(&self, headers: &HeaderMap) -> Result<Option<Caller>, UnknownToken> {
        self.tokens.as_ref().map_or(Ok(None), |tokens| tokens.get(|tokens| tokens.admit(headers)))
    }

    /// Those of the token file.
    pub fn named_callers(&self) -> Vec<Caller> {
        self.tokens.as_ref().map(|tokens| tokens.get(Tokens::callers)).unwrap_or_default()
    }
}

fn tokens(files: &[File], in_use: &[File]) -> Result<Tokens, ConfigError> {
    let file = &files[0];
    if let [old] = in_use
        && ends_within_a_token(file.bytes()?, old.bytes()?)
    {
        let cause = "it ends in the middle of a token that it held, so it seems half written";
        return Err(file.refuse(cause));
    }
    Tokens::new(file)
}

/// Whether the last line of `new` is unfinished, and only the start of a line of `old`. Taken up,
/// it would be a token that is easy to guess.
fn ends_within_a_token(new: &[u8], old: &[u8]) -> bool {
    let last = new.rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
    let is_longer =
        |line: &[u8]| line.trim_ascii_end().len() > last.len() && line.starts_with(last);
    let mut old_lines = old.split(|&byte| byte == b'\n');
    !last.is_empty()
        && old_lines.clone().any(is_longer)
        && !old_lines.any(|line| line.trim_ascii_end() == last)
}
