//! `scarecrow health`.

use std::io::Write;
use std::time::Duration;

use clap::Args;

use super::connect::Connection;
use super::failure::Failure;
use super::listen::DEFAULT_PORT;
use super::output;

/// Exit with 0 if a server is taking calls, and with 1 if not
#[derive(Args)]
#[command(after_help = "\
By default it asks http://127.0.0.1:50051, and waits 5s.

Example:
  scarecrow health --server https://solver.internal --tls-ca ca.pem")]
pub struct Health {
    #[command(flatten)]
    connection: Connection,
}

impl Health {
    pub fn run(mut self) -> Result<(), Failure> {
        self.connection.server.get_or_insert_with(|| format!("http://127.0.0.1:{DEFAULT_PORT}"));
        self.connection.timeout.get_or_insert(Duration::from_secs(5));
        let serving =
            self.connection.with_client(async |client| Ok(client.is_serving().await?))?;
        output::print(|out| writeln!(out, "{}", if serving { "SERVING" } else { "NOT_SERVING" }))?;
        if serving { Ok(()) } else { Err(Failure::Failed("the server is not taking calls".into())) }
    }
}
