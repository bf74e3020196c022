//! A `scarecrow serve` process on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

#[cfg(unix)]
use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

/// How long anything that should happen at once may take on a loaded machine.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Server {
    pub address: String,
    pub metrics_address: String,
    child: Child,
    log: NamedTempFile,
}

impl Server {
    pub fn start(flags: &[&str]) -> Self {
        Self::spawn(Self::command().args(flags))
    }

    /// `scarecrow serve` on ports of the system's choice, which flags can override.
    pub fn command() -> Command {
        Self::command_of(super::BINARY)
    }

    pub fn command_of(binary: &str) -> Command {
        let mut command = Command::new(binary);
        command
            .arg("serve")
            .env("SCARECROW_LISTEN", "127.0.0.1:0")
            .env("SCARECROW_METRICS_LISTEN", "127.0.0.1:0");
        command
    }

    pub fn spawn(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let child = command.stdin(Stdio::null()).stderr(log.reopen().unwrap()).spawn().unwrap();
        let mut server =
            Self { address: String::new(), metrics_address: String::new(), child, log };
        let address_after = |server: &Self, event: &str| {
            let line = server.log_line(event);
            let address = line.split("address").nth(1).unwrap().trim_start_matches(['=', '"', ':']);
            address.split([' ', '"']).next().unwrap().to_owned()
        };
        server.address = address_after(&server, "listening");
        server.metrics_address = address_after(&server, "serving metrics");
        server
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    #[cfg(unix)]
    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// Waits for the first whole line of the log that holds `text`.
    pub fn log_line(&self, text: &str) -> String {
        eventually(&format!("a log line with {text:?}"), || {
            let log = self.log();
            log.split_inclusive('\n')
                .find(|line| line.contains(text) && line.ends_with('\n'))
                .map(|line| line.trim_end().to_owned())
        })
    }

    pub fn metrics(&self) -> String {
        let mut stream = TcpStream::connect(&self.metrics_address).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.1\r\nHost: test\r\n\r\n").unwrap();
        let mut page = String::new();
        stream.read_to_string(&mut page).unwrap();
        assert!(page.starts_with("HTTP/1.1 200"), "{page}");
        page
    }

    /// The value of one series; zero if it has not appeared yet.
    pub fn metric(&self, series: &str) -> f64 {
        let page = self.metrics();
        let value = page.lines().find_map(|line| {
            line.strip_prefix("scarecrow_")?.strip_prefix(series)?.strip_prefix(' ')
        });
        value.map_or(0.0, |value| value.parse().unwrap())
    }

    pub fn await_metric(&self, series: &str, wanted: impl Fn(f64) -> bool) {
        eventually(series, || wanted(self.metric(series)).then_some(()));
    }

    /// Waits until no call is under way and none holds memory.
    pub fn await_idle(&self) {
        self.await_metric("active_calls", |calls| calls == 0.0);
        self.await_metric("memory_budget_used_bytes", |bytes| bytes == 0.0);
    }

    /// A figure of `/proc/PID/status` in bytes, such as `VmRSS` or its peak, `VmHWM`.
    pub fn memory(&self, figure: &str) -> u64 {
        let status = std::fs::File::open(format!("/proc/{}/status", self.child.id()));
        let status = status.expect("only Linux has these figures");
        let line = BufReader::new(status)
            .lines()
            .map(Result::unwrap)
            .find(|line| line.starts_with(figure))
            .unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<u64>().unwrap() * 1024
    }

    pub fn peak_mebibytes(&self) -> f64 {
        self.memory("VmHWM") as f64 / f64::from(1 << 20)
    }

    /// The processor time that it has used.
    #[cfg(target_os = "linux")]
    pub fn processor_ticks(&self) -> u64 {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id())).unwrap();
        stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<u64>().unwrap()).sum()
    }

    #[cfg(target_os = "linux")]
    pub fn limit(&self, resource: rustix::process::Resource, most: u64) {
        let limit = rustix::process::Rlimit { current: Some(most), maximum: Some(most) };
        rustix::process::prlimit(Some(self.pid()), resource, limit).unwrap();
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
    }

    pub fn await_exit(&mut self) -> ExitStatus {
        eventually("the server's exit", || self.child.try_wait().unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            let log = self.log();
            eprintln!(
                "the server's log ends:\n{}",
                &log[log.floor_char_boundary(log.len().saturating_sub(4000))..]
            );
        }
    }
}

/// Polls until `probe` gives a value.
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
