//! An upload over a 50 ms round trip, made by a relay on loopback.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use prost::Message;

use crate::calls::Caller;
use crate::measure::{medians, report};
use crate::support::generate;
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;

const ONE_WAY: Duration = Duration::from_millis(25);

pub fn run() {
    let server = Server::start(&[]);
    let caller = Caller::new(&relay_to(server.address.clone()));
    // K = 1 keeps solving and the reply out of the figure.
    let (plans, coverage) = generate("uniform", 20_000_000, 0.0);
    let requests = messages::upload(&plans, coverage, CHUNK, messages::columns);
    let megabytes = requests.iter().map(Message::encoded_len).sum::<usize>() as f64 / 1e6;
    let round_trip = caller.solve(&[messages::header(1, Some(0))]).0;
    let [ms] = medians(3, || [caller.solve(&requests).0]);
    println!("an empty call takes {round_trip:.0} ms; {megabytes:.0} MB take {ms:.0} ms");
    report("MB a second over a 50 ms round trip", megabytes * 1e3 / ms);
}

/// Relays one connection, and returns the address to connect to.
fn relay_to(target: String) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        let near = listener.accept().unwrap().0;
        let far = TcpStream::connect(target).unwrap();
        delay(near.try_clone().unwrap(), far.try_clone().unwrap());
        delay(far, near);
    });
    address
}

fn delay(mut from: TcpStream, mut to: TcpStream) {
    to.set_nodelay(true).unwrap();
    let (sender, in_flight) = mpsc::channel();
    thread::spawn(move || {
        let mut buffer = vec![0; 256 << 10];
        while let Ok(len @ 1..) = from.read(&mut buffer) {
            let _ = sender.send((Instant::now() + ONE_WAY, buffer[..len].to_vec()));
        }
    });
    thread::spawn(move || {
        for (due, bytes) in in_flight {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            let _ = to.write_all(&bytes);
        }
        let _ = to.shutdown(Shutdown::Write);
    });
}
