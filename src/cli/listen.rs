//! Binds the addresses of `scarecrow serve`.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use scarecrow::server::Listener;
use socket2::{Domain, Socket, Type};
use tokio::net::TcpListener;

use super::error::CommandError;

pub const DEFAULT_PORT: u16 = 50051;
const BACKLOG: i32 = 1024;

#[derive(Clone)]
pub enum Address {
    Tcp(SocketAddr),
    Unix(PathBuf),
}

/// Parses `host:port` or `unix:PATH`.
pub fn parse_any_address(text: &str) -> Result<Address, String> {
    match text.trim().strip_prefix("unix:").filter(|path| path.parse::<u16>().is_err()) {
        Some("" | "//") => Err("expected the form unix:/path/to/socket".into()),
        Some(path) => Ok(Address::Unix(path.strip_prefix("//").unwrap_or(path).into())),
        None => parse_address(text).map(Address::Tcp),
    }
}

/// Removes its Unix socket when dropped.
pub struct SocketFile(pub PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        // Another server may have taken the path since this one stopped listening.
        remove_if_dead(&self.0);
    }
}

/// Binds all `addresses`; given none, the default port on each loopback address that exists.
pub fn bind_any(addresses: &[Address]) -> Result<(Vec<Listener>, Vec<SocketFile>), CommandError> {
    let mut on_tcp = Vec::new();
    let mut listeners = Vec::new();
    let mut files = Vec::new();
    for address in addresses {
        match address {
            Address::Tcp(address) => on_tcp.push(*address),
            Address::Unix(path) => {
                let refuse = |error| {
                    CommandError::Failed(format!(
                        "cannot listen on unix:{}: {error}",
                        path.display()
                    ))
                };
                listeners.push(bind_unix(path).map_err(refuse)?);
                files.push(SocketFile(path.clone()));
            }
        }
    }
    if !on_tcp.is_empty() || addresses.is_empty() {
        listeners.extend(bind_all(&on_tcp)?.into_iter().map(Listener::Tcp));
    }
    Ok((listeners, files))
}

#[cfg(unix)]
fn bind_unix(path: &Path) -> io::Result<Listener> {
    remove_if_dead(path);
    tokio::net::UnixListener::bind(path).map(Listener::Unix)
}

#[cfg(not(unix))]
fn bind_unix(_: &Path) -> io::Result<Listener> {
    Err(io::Error::other("this system has no Unix sockets"))
}

/// Removes a socket on which nobody listens, such as a killed server leaves. Nothing else.
fn remove_if_dead(_path: &Path) {
    #[cfg(unix)]
    {
        use std::os::unix::{fs::FileTypeExt, net::UnixStream};
        let is_socket = _path.symlink_metadata().is_ok_and(|file| file.file_type().is_socket());
        if is_socket
            && UnixStream::connect(_path)
                .is_err_and(|error| error.kind() == io::ErrorKind::ConnectionRefused)
        {
            // If it stays, binding says so.
            let _ = std::fs::remove_file(_path);
        }
    }
}

/// Parses `host:port`, to the host's first address, an IPv4 one if it has any.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let addresses = text
        .trim()
        .to_socket_addrs()
        .map_err(|error| format!("expected the form 127.0.0.1:50051 or [::1]:50051 ({error})"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "the host has no address".into())
}

/// Binds all `addresses`; given none, the default port on each loopback address that exists.
pub fn bind_all(addresses: &[SocketAddr]) -> Result<Vec<TcpListener>, CommandError> {
    if addresses.is_empty() {
        let loopbacks = [
            SocketAddr::from((Ipv4Addr::LOCALHOST, DEFAULT_PORT)),
            (Ipv6Addr::LOCALHOST, DEFAULT_PORT).into(),
        ];
        let present: Vec<_> = loopbacks
            .into_iter()
            .filter(|address| std::net::UdpSocket::bind((address.ip(), 0)).is_ok())
            .collect();
        return bind_all(if present.is_empty() { &loopbacks } else { &present });
    }
    let listen = |&address: &SocketAddr| {
        // Alone, [::] takes IPv4 too; beside an IPv4 address on its port, it must not.
        let only_v6 =
            addresses.iter().any(|other| other.is_ipv4() && other.port() == address.port());
        bind(address, only_v6)
            .map_err(|error| CommandError::Failed(format!("cannot listen on {address}: {error}")))
    };
    addresses.iter().map(listen).collect()
}

fn bind(address: SocketAddr, only_v6: bool) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(only_v6)?;
    }
    // Lets a restarted server take its port back at once. On Windows it would share the port.
    socket.set_reuse_address(cfg!(unix))?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    TcpListener::from_std(socket.into())
}
