//! The `process_` series that Prometheus' own libraries export, read from Linux's `/proc`.
//!
//! sysinfo has these figures too, but asking it about a process raises our limit on open files.

use std::fmt;
use std::fs::{read_dir, read_to_string};

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use rustix::param::{clock_ticks_per_second, page_size};
use rustix::process::{Resource, getrlimit};

// Fields of `/proc/self/stat`, by their numbers in proc_pid_stat(5).
const FIRST_AFTER_THE_NAME: usize = 3;
const USER_TICKS: usize = 14;
const SYSTEM_TICKS: usize = 15;
const THREADS: usize = 20;
const START_TICKS_AFTER_BOOT: usize = 22;
const VIRTUAL_BYTES: usize = 23;
const RESIDENT_PAGES: usize = 24;

#[derive(Debug)]
pub(super) struct Process;

impl Collector for Process {
    /// A figure that cannot be read is left out.
    fn encode(&self, mut encoder: DescriptorEncoder<'_>) -> fmt::Result {
        let stat = read_to_string("/proc/self/stat").unwrap_or_default();
        // The name is in parentheses, and may itself hold spaces and parentheses.
        let after_name = stat.rsplit(')').next().unwrap_or_default();
        let field = |number: usize| {
            after_name.split_whitespace().nth(number - FIRST_AFTER_THE_NAME)?.parse::<f64>().ok()
        };
        let seconds = |number| Some(field(number)? / clock_ticks_per_second() as f64);

        if let Some((user, system)) = seconds(USER_TICKS).zip(seconds(SYSTEM_TICKS)) {
            let counter = ConstCounter::new(user + system);
            add(&mut encoder, "process_cpu_seconds", "Processor time used", counter)?;
        }
        let started = boot_time().zip(seconds(START_TICKS_AFTER_BOOT));
        let gauges = [
            (
                "process_resident_memory_bytes",
                "Resident memory",
                field(RESIDENT_PAGES).map(|pages| pages * page_size() as f64),
            ),
            ("process_virtual_memory_bytes", "Virtual memory", field(VIRTUAL_BYTES)),
            ("process_threads", "Threads", field(THREADS)),
            (
                "process_start_time_seconds",
                "When the process started, in Unix time",
                started.map(|(boot, after_boot)| boot + after_boot),
            ),
            (
                "process_open_fds",
                "Open files",
                read_dir("/proc/self/fd").ok().map(|files| files.count() as f64),
            ),
            (
                "process_max_fds",
                "The limit on open files",
                getrlimit(Resource::Nofile).current.map(|limit| limit as f64),
            ),
        ];
        for (name, help, value) in gauges {
            if let Some(value) = value {
                add(&mut encoder, name, help, ConstGauge::new(value))?;
            }
        }
        Ok(())
    }
}

fn add(
    encoder: &mut DescriptorEncoder<'_>,
    name: &str,
    help: &str,
    metric: impl EncodeMetric,
) -> fmt::Result {
    metric.encode(encoder.encode_descriptor(name, help, None, metric.metric_type())?)
}

/// In Unix time.
fn boot_time() -> Option<f64> {
    let stat = read_to_string("/proc/stat").ok()?;
    stat.lines().find_map(|line| line.strip_prefix("btime ")?.parse().ok())
}
