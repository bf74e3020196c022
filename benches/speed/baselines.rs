//! Builds and runs the programs in `benches/baselines`.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::timed;

pub struct Run {
    pub cost: i64,
    /// From parsed plans to cost, by the program's own clock, if it prints that.
    pub solving_ms: f64,
    pub process_ms: f64,
}

pub fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/baselines").join(name)
}

/// Compiles a C++ baseline for this very processor.
pub fn compile(name: &str) -> PathBuf {
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let mut compiler = Command::new(std::env::var_os("CXX").unwrap_or("g++".into()));
    compiler
        .args(["-O3", "-march=native", "-std=c++17", "-o"])
        .arg(&program)
        .arg(source(&format!("{name}.cpp")));
    assert!(compiler.status().expect("the baselines need g++, or CXX set").success());
    program
}

/// Runs `command` with `file` as its stdin.
pub fn run(command: &mut Command, file: &Path) -> Run {
    command.stdin(File::open(file).unwrap());
    let (process_ms, output) = timed(|| command.output().unwrap());
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?} failed: {stderr}");
    let solving_ms = stderr.trim().parse().unwrap_or(f64::NAN) * 1e3;
    Run { cost: stdout.trim().parse().unwrap(), solving_ms, process_ms }
}
