//! Shows progress on a terminal, once the work has turned out to be long.

use std::io::{self, IsTerminal, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const QUIET_START: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

/// How much of a file has been read. Clones share the count.
#[derive(Clone)]
pub struct Progress {
    size: Option<u64>,
    read: Arc<ReadSoFar>,
}

#[derive(Default)]
struct ReadSoFar {
    bytes: AtomicU64,
    ended: AtomicBool,
}

struct Counted<R> {
    file: R,
    read: Arc<ReadSoFar>,
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.file.read(buffer)?;
        self.read.bytes.fetch_add(len as u64, Relaxed);
        self.read.ended.fetch_or(len == 0, Relaxed);
        Ok(len)
    }
}

impl Progress {
    pub fn new(size: Option<u64>) -> Self {
        Self { size, read: Arc::default() }
    }

    /// Counts what is read of `file`.
    pub fn count<R: Read>(&self, file: R) -> impl Read + use<R> {
        Counted { file, read: self.read.clone() }
    }

    pub async fn during<T>(&self, work: impl Future<Output = T>) -> T {
        tokio::select! {
            outcome = work => outcome,
            never = self.draw(), if io::stderr().is_terminal() => match never {},
        }
    }

    async fn draw(&self) -> std::convert::Infallible {
        tokio::time::sleep(QUIET_START).await;
        let reading = match self.size {
            Some(_) => "reading {wide_bar} {bytes}/{total_bytes}, {eta} left",
            None => "{spinner} reading: {bytes}",
        };
        let bar =
            ProgressBar::new(self.size.unwrap_or(u64::MAX)).with_finish(ProgressFinish::AndClear);
        loop {
            let ReadSoFar { bytes, ended } = &*self.read;
            let template = if ended.load(Relaxed) { "{spinner} solving" } else { reading };
            bar.set_style(ProgressStyle::with_template(template).expect("the templates are valid"));
            bar.set_position(bytes.load(Relaxed));
            bar.tick();
            tokio::time::sleep(TICK).await;
        }
    }
}
