//! Binds the addresses of `scarecrow serve`.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs};

use socket2::{Domain, Socket, Type};
use tokio::net::TcpListener;

use super::failure::Failure;

pub const DEFAULT_PORT: u16 = 50051;
const BACKLOG: i32 = 1024;

/// Parses `host:port`, to the host's first address, an IPv4 one if it has any.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    let addresses = text
        .trim()
        .to_socket_addrs()
        .map_err(|error| format!("expected the form 127.0.0.1:50051 or [::1]:50051 ({error})"))?;
    addresses.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "the host has no address".into())
}

/// Binds all `addresses`; given none, the default port on each loopback address that exists.
pub fn bind_all(addresses: &[SocketAddr]) -> Result<Vec<TcpListener>, Failure> {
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
            .map_err(|error| Failure::Failed(format!("cannot listen on {address}: {error}")))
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
