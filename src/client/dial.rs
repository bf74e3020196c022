//! Opens connections, over TCP or a Unix socket and with or without TLS.

use std::collections::BTreeSet;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io};

use http::Uri;
use hyper_util::client::legacy::connect::HttpConnector;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::ClientConfig;
use tokio_rustls::rustls::pki_types::ServerName;
use tower::ServiceExt;

use super::error::{Error, root_cause};
use super::handshake::Verifier;
use super::options::Options;
use crate::tls::{self, Fault};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
const TCP_KEEPALIVE: Duration = Duration::from_secs(60);

pub(super) trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

#[derive(Clone)]
pub(super) struct Dialer {
    /// What the caller has given, for messages.
    pub url: String,
    /// Those of one replica: at most one for each version of IP. Without any, the host is looked up.
    pub addresses: Vec<SocketAddr>,
    /// The scheme and authority of requests.
    pub origin: Uri,
    /// In place of the origin's host and port.
    socket_path: Option<String>,
    tls: Option<(TlsConnector, ServerName<'static>)>,
}

impl fmt::Debug for Dialer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Dialer").field("origin", &self.origin).finish_non_exhaustive()
    }
}

impl fmt::Display for Dialer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.addresses[..] {
            [only] if self.host().parse() != Ok(only.ip()) => {
                write!(formatter, "{} ({})", self.url, only.ip())
            }
            _ => formatter.write_str(&self.url),
        }
    }
}

impl Dialer {
    /// One for each of the `urls`.
    pub fn all(urls: &[impl AsRef<str>], options: &Options) -> Result<Vec<Self>, Error> {
        let dialers = urls.iter().map(|url| Self::new(url.as_ref(), options));
        let dialers = dialers.collect::<Result<Vec<_>, _>>()?;
        if dialers.is_empty() {
            return Err(Error::Options("no address of a server is given".into()));
        }
        match dialers.iter().find(|dialer| dialer.is_plaintext_unasked()) {
            Some(Self { url, .. }) if dialers.iter().any(|other| other.tls.is_some()) => {
                Err(Error::Options(format!(
                    "{url} would be called in plaintext, though another address has https://; \
                     write https://{url}, or http://{url} to allow that"
                )))
            }
            _ => Ok(dialers),
        }
    }

    fn new(url: &str, options: &Options) -> Result<Self, Error> {
        let bad_url = |cause: &str| Error::Options(format!("bad server URL {url:?}: {cause}"));
        let wants_tls = options.tls_ca.is_some()
            || options.tls_identity.is_some()
            || options.tls_server_name.is_some();
        let default_scheme = if wants_tls { "https" } else { "http" };
        // `unix:50051` is a host and a port.
        let short_form = || url.strip_prefix("unix:").filter(|path| path.parse::<u16>().is_err());
        let socket_path = url.strip_prefix("unix://").or_else(short_form);
        let (scheme, address) = match socket_path {
            Some("") => return Err(bad_url("expected the form unix:///path/to/socket")),
            Some(_) => (default_scheme, "localhost"),
            None => url.split_once("://").unwrap_or((default_scheme, url)),
        };
        let origin: Uri = format!("{scheme}://{address}")
            .parse()
            .map_err(|_| bad_url("expected the form http://host:port"))?;
        // A port that does not parse would silently become the scheme's default.
        if origin.port().is_none()
            && origin.authority().map(|authority| authority.as_str()) != origin.host()
        {
            return Err(bad_url("expected a host and a port from 0 to 65535"));
        }
        let tls = match scheme {
            "https" => {
                let host = origin.host().unwrap_or_default().trim_matches(['[', ']']);
                Some(
                    secure(host, options)
                        .map_err(|cause| Error::Options(format!("bad TLS settings: {cause}")))?,
                )
            }
            "http" if wants_tls => return Err(bad_url("TLS settings need https://")),
            "http" => None,
            _ => return Err(bad_url("the scheme must be http or https, or unix")),
        };
        Ok(Self {
            url: url.into(),
            addresses: Vec::new(),
            origin,
            socket_path: socket_path.map(str::to_owned),
            tls,
        })
    }

    fn host(&self) -> &str {
        self.origin.host().unwrap_or_default().trim_matches(['[', ']'])
    }

    fn is_plaintext_unasked(&self) -> bool {
        self.tls.is_none() && self.socket_path.is_none() && !self.url.starts_with("http://")
    }

    /// Fails if a token would leave this machine in plaintext that nobody has asked for.
    pub fn may_carry_token(&self) -> Result<(), Error> {
        let is_loopback = self.host().eq_ignore_ascii_case("localhost")
            || self.host().parse().as_ref().is_ok_and(IpAddr::is_loopback);
        if is_loopback || !self.is_plaintext_unasked() {
            return Ok(());
        }
        let url = &self.url;
        Err(Error::Options(format!(
            "the token would go to {url} in plaintext; write https://{url} for TLS, or http://{url} \
             to allow that"
        )))
    }

    async fn look_up(&self) -> io::Result<Vec<SocketAddr>> {
        let port = self.origin.port_u16().unwrap_or(if self.tls.is_some() { 443 } else { 80 });
        tokio::net::lookup_host((self.host(), port)).await.map(Vec::from_iter)
    }

    /// A dialer for each replica that the host's name stands for now, unless the lookup fails. A host
    /// with one address of each version of IP is one replica.
    pub async fn replicas(&self) -> Option<Vec<Self>> {
        if self.socket_path.is_some() {
            return None;
        }
        let found = self.look_up().await.ok()?;
        let (v4, v6): (BTreeSet<_>, BTreeSet<_>) = found.iter().partition(|one| one.is_ipv4());
        let at = |addresses| Self { addresses, ..self.clone() };
        Some(match if v4.len() >= v6.len() { v4 } else { v6 } {
            several if several.len() >= 2 => several.into_iter().map(|one| at(vec![one])).collect(),
            _ => vec![at(found)],
        })
    }

    pub async fn dial(&self) -> io::Result<Box<dyn Io>> {
        let dialing = async {
            let socket = self.open_socket().await?;
            let Some((connector, name)) = &self.tls else { return Ok(socket) };
            Ok(Box::new(connector.connect(name.clone(), socket).await?) as Box<dyn Io>)
        };
        let late = |_| {
            Err(io::Error::new(
                io::ErrorKind::TimedOut,
                format!("no answer in {CONNECT_TIMEOUT:?}"),
            ))
        };
        timeout(CONNECT_TIMEOUT, dialing).await.unwrap_or_else(late)
    }

    async fn open_socket(&self) -> io::Result<Box<dyn Io>> {
        match &self.socket_path {
            #[cfg(unix)]
            Some(path) => Ok(Box::new(tokio::net::UnixStream::connect(path).await?)),
            #[cfg(not(unix))]
            Some(_) => Err(io::Error::other("this system has no Unix sockets")),
            None => {
                let addresses = match &self.addresses[..] {
                    [] => self.look_up().await?,
                    known => known.to_vec(),
                };
                let mut tcp = HttpConnector::new_with_resolver(tower::service_fn(move |_| {
                    std::future::ready(io::Result::Ok(addresses.clone().into_iter()))
                }));
                tcp.enforce_http(false);
                tcp.set_nodelay(true);
                tcp.set_keepalive(Some(TCP_KEEPALIVE));
                let connected = tcp.oneshot(self.origin.clone()).await;
                Ok(Box::new(
                    connected
                        .map_err(|error| io::Error::other(root_cause(&error).to_string()))?
                        .into_inner(),
                ))
            }
        }
    }
}

fn secure(host: &str, options: &Options) -> Result<(TlsConnector, ServerName<'static>), String> {
    let name = options.tls_server_name.as_deref().unwrap_or(host);
    let name = ServerName::try_from(name.to_owned())
        .map_err(|_| format!("{name:?} is not a host name"))?;
    let builder = ClientConfig::builder_with_provider(tls::provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(Verifier::new(options.tls_ca.as_deref())?));
    let mut config = match &options.tls_identity {
        None => builder.with_no_client_auth(),
        Some((chain, key)) => match tls::identity(chain, key) {
            Ok((identity, _)) => builder.with_client_cert_resolver(identity),
            Err(Fault::Chain(cause)) => {
                return Err(format!("the client's chain (--tls-cert) {cause}"));
            }
            Err(Fault::Key(cause)) => return Err(format!("the client's key (--tls-key) {cause}")),
        },
    };
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok((Arc::new(config).into(), name))
}
