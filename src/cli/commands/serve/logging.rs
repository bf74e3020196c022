//! The log of `scarecrow serve`.

use std::io::{self, BufWriter, Stderr, Write};
use std::time::Duration;

use clap::ValueEnum;
use tracing::Level;
use tracing_appender::non_blocking::{NonBlockingBuilder, WorkerGuard};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::cli::escape;

const QUEUED_LINES: usize = 16_384;
const PAUSE_BETWEEN_BATCHES: Duration = Duration::from_millis(5);

#[derive(Clone, Copy, ValueEnum)]
pub enum LogFormat {
    Text,
    Json,
}

/// Logs to stderr until the guard drops. If stderr cannot keep up, lines are lost, not calls.
pub fn start(format: LogFormat, level: Level) -> WorkerGuard {
    let (writer, guard) = NonBlockingBuilder::default()
        .buffered_lines_limit(QUEUED_LINES)
        .finish(Batched(BufWriter::new(io::stderr())));
    let lines = tracing_subscriber::fmt::layer().with_writer(writer).with_target(false);
    let lines = match format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    // Only our own events: at their lower levels, libraries print headers, tokens among them.
    tracing_subscriber::registry()
        .with(lines)
        .with(Targets::new().with_target("scarecrow", level))
        .init();
    std::panic::set_hook(Box::new(|panic| tracing::error!(cause = panic.to_string(), "panicked")));
    guard
}

/// Pauses the log's thread after each flush. Waking it for every line would cost a small call as
/// much as solving does.
struct Batched(BufWriter<Stderr>);

impl Write for Batched {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        // Active characters can stand only within strings, where the escapes of JSON are valid.
        let text = String::from_utf8_lossy(line);
        self.0.write_all(escape::lines(&text).as_bytes()).map(|()| line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush().inspect(|()| std::thread::sleep(PAUSE_BETWEEN_BATCHES))
    }
}
