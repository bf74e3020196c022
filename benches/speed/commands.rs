//! Whole processes of the command line.

use std::path::{Path, PathBuf};
use std::process::Command;

use scarecrow::Family;

use crate::against_baselines::{PERCENTS, STANDARD_FAMILIES};
use crate::measure::{geometric_mean, medians, report, timed};
use crate::release::other_binary;
use crate::support::{BINARY, contest_text, generate};

/// The milliseconds of a command, and what it prints.
fn run(binary: &str, words: &[&str]) -> (f64, Vec<u8>) {
    let (milliseconds, output) = timed(|| Command::new(binary).args(words).output().unwrap());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (milliseconds, output.stdout)
}

fn write_instance(folder: &Path, family: &str, count: usize, percent: f64) -> PathBuf {
    let (plans, coverage) = generate(family, count, percent);
    let path = folder.join("plans.txt");
    std::fs::write(&path, contest_text(&plans, coverage)).unwrap();
    path
}

pub fn solve_against_other() {
    let folder = tempfile::tempdir().unwrap();
    let other = other_binary();
    let by_percent = PERCENTS.map(|percent| {
        let ratios = Family::all().take(STANDARD_FAMILIES).map(|family| {
            let path = write_instance(folder.path(), family.name(), 200_000, percent);
            let [ours, theirs] = medians(11, || {
                let [(ours, printed), (theirs, expected)] =
                    [BINARY, &other].map(|binary| run(binary, &["solve", path.to_str().unwrap()]));
                assert_eq!(printed, expected);
                [ours, theirs]
            });
            ours / theirs
        });
        geometric_mean(&ratios.collect::<Vec<_>>())
    });
    println!("K at {PERCENTS:?} %: {by_percent:.2?}");
    report("`solve FILE` against the other build's", geometric_mean(&by_percent));
}

pub fn verify() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("answer.json");
    let ratios = Family::all().take(STANDARD_FAMILIES).map(Family::name).map(|family| {
        let path = write_instance(folder.path(), family, 2_000_000, 50.0);
        let path = path.to_str().unwrap();
        let [solving, verifying] = medians(5, || {
            let (solving, answer) = run(BINARY, &["solve", path, "--certificate"]);
            std::fs::write(&saved, answer).unwrap();
            let (verifying, verdict) = run(BINARY, &["verify", path, saved.to_str().unwrap()]);
            assert!(verdict.starts_with(b"optimal"));
            [solving, verifying]
        });
        println!("{family:<13} verifying {verifying:>5.0} ms, solving {solving:>5.0} ms");
        verifying / solving
    });
    report("`verify` against `solve`, geometric mean", geometric_mean(&ratios.collect::<Vec<_>>()));
}
