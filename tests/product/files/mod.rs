//! Instance files and saved answers.

mod ids;
mod prints;
mod readers;
mod stored;
mod surprises;
mod tables;

use crate::helpers::assert_holds;
use crate::helpers::command::{Outcome, run_with_stdin};

fn solve(table: impl AsRef<[u8]> + Send, flags: &[&str]) -> Outcome {
    run_with_stdin(&[&["solve", "--coverage", "1", "--ids"], flags].concat(), table)
}

#[track_caller]
fn assert_noted(outcome: Outcome, answer: &str, parts: &[&str]) {
    assert_eq!(outcome.stderr.lines().count(), 1, "{}", outcome.stderr);
    assert_holds(&outcome.stderr, parts);
    assert_eq!(outcome.answer(), answer);
}

#[track_caller]
fn assert_quiet(outcome: Outcome, answer: &str) {
    assert_eq!((&outcome.stderr[..], &outcome.stdout[..]), ("", answer));
}
