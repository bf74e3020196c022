//! Opens connections, over TCP or a Unix socket and with or without TLS; and finds out what a port
//! speaks when it is not gRPC.

use std::collections::BTreeSet;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use http::Uri;
use hyper_util::client::legacy::connect::HttpConnector;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::timeout;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use tokio_rustls::rustls::{self, ClientConfig};
use tower::ServiceExt;

use super::error::{Error, root_cause};
use super::handshake::{self, Verifier};
use super::options::Options;
use crate::tls::{self, Fault};

pub(super) const CONNECT_TIMEOUT: Duration = Duration::from_secs(20);
const TCP_KEEPALIVE: Duration = Duration::from_secs(60);
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);
/// HTTP/2's preface with empty settings, which some HTTP/1 servers meet with silence; then HTTP/1.
const GREETINGS: [&[u8]; 2] =
    [b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0", b"HEAD / HTTP/1.0\r\n\r\n"];

pub(super) trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

#[derive(Clone)]
pub(super) struct Dialer {
    /// What the caller has given, for messages.
    pub url: String,
    /// The one address to dial, of several that the host has.
    pub address: Option<SocketAddr>,
    /// The scheme and authority of requests.
    pub origin: Uri,
    /// In place of the origin's host and port.
    socket_path: Option<String>,
    tls: Option<(TlsConnector, ServerName<'static>)>,
}

impl std::fmt::Debug for Dialer {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Dialer").field("origin", &self.origin).finish_non_exhaustive()
    }
}

impl Dialer {
    pub fn new(url: &str, options: &Options) -> Result<Self, Error> {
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
            address: None,
            origin,
            socket_path: socket_path.map(str::to_owned),
            tls,
        })
    }

    /// A dialer for each replica that the host's name stands for now; or just this one. A host with one
    /// address of each version of IP is one replica.
    pub async fn replicas(&self) -> Vec<Self> {
        let host = self.origin.host().unwrap_or_default().trim_matches(['[', ']']);
        let port = self.origin.port_u16().unwrap_or(if self.tls.is_some() { 443 } else { 80 });
        let found = match self.socket_path {
            // If the name is unknown, dialling says so.
            None => {
                tokio::net::lookup_host((host, port)).await.map(Vec::from_iter).unwrap_or_default()
            }
            Some(_) => Vec::new(),
        };
        let (v4, v6): (BTreeSet<_>, BTreeSet<_>) = found.into_iter().partition(SocketAddr::is_ipv4);
        match if v4.len() >= v6.len() { v4 } else { v6 } {
            addresses if addresses.len() < 2 => vec![self.clone()],
            addresses => addresses
                .into_iter()
                .map(|address| Self { address: Some(address), ..self.clone() })
                .collect(),
        }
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
                let mut tcp = HttpConnector::new();
                tcp.enforce_http(false);
                tcp.set_nodelay(true);
                tcp.set_keepalive(Some(TCP_KEEPALIVE));
                let pinned =
                    self.address.and_then(|address| format!("http://{address}").parse().ok());
                let connected = tcp.oneshot(pinned.unwrap_or_else(|| self.origin.clone())).await;
                Ok(Box::new(
                    connected
                        .map_err(|error| io::Error::other(root_cause(&error).to_string()))?
                        .into_inner(),
                ))
            }
        }
    }

    /// Why no call can work, if a new connection shows that. The one that failed cannot: as a rule
    /// it broke on a write, before the server's words were read.
    pub async fn diagnose(&self) -> Option<String> {
        for greeting in GREETINGS {
            let probe = async {
                let mut io = self.dial().await?;
                let mut answer = [0; 12];
                // A server that has refused already says why, even if this fails.
                let _ = io.write_all(greeting).await;
                let _ = io.flush().await;
                let started = io.read_exact(&mut answer[..5]).await?;
                if answer.starts_with(b"HTTP") {
                    io.read_exact(&mut answer[started..]).await?;
                }
                Ok::<_, io::Error>(answer)
            };
            let cause = match &timeout(PROBE_TIMEOUT, probe).await.ok()? {
                Ok([0x15, 3, ..]) => {
                    "this port expects TLS; use https://, with --tls-ca if its authority is private"
                }
                // That is how our own gRPC port answers HTTP/1.
                Ok(answer) if answer == b"HTTP/1.1 505" && greeting == GREETINGS[1] => return None,
                Ok([b'H', b'T', b'T', b'P', ..]) => {
                    "this port speaks HTTP/1, not gRPC. It may be the metrics port, a proxy without \
                     HTTP/2, or expect https://; use the address of --listen"
                }
                Ok(_) => return None,
                Err(error) => match tls_failure(error) {
                    None => continue,
                    explained => return explained,
                },
            };
            return Some(cause.into());
        }
        None
    }
}

/// The cause and the fix, if `error` comes from TLS itself. Trying again would not help.
pub(super) fn tls_failure(error: &(dyn std::error::Error + 'static)) -> Option<String> {
    let inner = root_cause(error).downcast_ref::<io::Error>()?.get_ref()?;
    inner.downcast_ref::<rustls::Error>().map(handshake::explain)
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
