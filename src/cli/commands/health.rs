//! `scarecrow health`.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpStream};
use std::time::Duration;

use clap::Args;

use crate::cli::connect::Connection;
use crate::cli::error::CommandError;
use crate::cli::listen::{self, DEFAULT_PORT};
use crate::cli::output;

/// Exit with 0 if a server is taking calls, and with 1 if not
#[derive(Args)]
#[command(after_help = "\
By default it asks http://127.0.0.1:50051, and waits 5s. It never retries.

Example:
  scarecrow health --server https://solver.internal --tls-ca ca.pem")]
pub struct HealthCommand {
    /// Ask at the server's metrics address, where no certificate or token is needed [default ADDR: $SCARECROW_METRICS_LISTEN]
    #[arg(long, value_name = "ADDR", value_parser = listen::parse_address, conflicts_with = "server")]
    metrics_listen: Option<Option<SocketAddr>>,
    #[command(flatten)]
    connection: Connection,
}

impl HealthCommand {
    pub fn run(mut self) -> Result<(), CommandError> {
        if self.connection.server.is_empty() {
            self.connection.server.push(format!("http://127.0.0.1:{DEFAULT_PORT}"));
        }
        let timeout = *self.connection.timeout.get_or_insert(Duration::from_secs(5));
        let metrics = self.metrics_listen.map(|given| given.map_or_else(address_in_variable, Ok));
        let serving = match metrics.transpose()? {
            Some(address) => ask_over_http(address, timeout).map_err(|error| {
                CommandError::Failed(format!("cannot connect to {address}: {error}"))
            })?,
            None => {
                self.connection.with_client(0, async |client| Ok(client.is_serving().await?))?
            }
        };
        output::print(|out| writeln!(out, "{}", if serving { "SERVING" } else { "NOT_SERVING" }))?;
        if serving {
            Ok(())
        } else {
            Err(CommandError::Failed("the server is not taking calls".into()))
        }
    }
}

/// An image without a shell cannot expand the variable in its health check.
fn address_in_variable() -> Result<SocketAddr, CommandError> {
    let text = std::env::var("SCARECROW_METRICS_LISTEN").unwrap_or_default();
    listen::parse_address(&text)
        .map_err(|cause| CommandError::BadInput(format!("SCARECROW_METRICS_LISTEN: {cause}")))
}

fn ask_over_http(mut address: SocketAddr, timeout: Duration) -> io::Result<bool> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    let mut socket = TcpStream::connect_timeout(&address, timeout)?;
    let mut answer = Vec::new();
    socket.set_read_timeout(Some(timeout))?;
    socket.write_all(b"GET /healthz HTTP/1.0\r\n\r\n")?;
    socket.take(1024).read_to_end(&mut answer)?;
    match String::from_utf8_lossy(&answer).lines().last() {
        Some("SERVING") => Ok(true),
        Some("NOT_SERVING") => Ok(false),
        _ => Err(io::Error::other("this is not the metrics port of a server")),
    }
}
