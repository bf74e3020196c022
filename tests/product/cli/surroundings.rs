//! Commands under tight limits, and with variables that are empty or wrong.

use std::process::Command;

use crate::helpers::assert_holds;
use crate::helpers::command::{Folder, Outcome, run};
use crate::support::BINARY;
use crate::support::server::Server;

/// Runs the binary with these `arguments` after the shell's `preamble`.
fn run_after(preamble: &str, arguments: &str) -> Outcome {
    let script = format!("{preamble}; exec {BINARY} {arguments}");
    Outcome::of(Command::new("sh").args(["-c", &script]).output().unwrap())
}

#[test]
fn a_folder_that_cannot_have_temporary_files_is_named_before_any_call() {
    let server = Server::start(&[]);
    let arguments = format!("explain examples/sample-1.txt --server {}", server.address);
    run_after("export TMPDIR=/no/such/folder", &arguments).fails(1, &["/no/such/folder", "TMPDIR"]);
    assert!(!server.log().contains("method="));
}

#[test]
fn a_limit_on_the_size_of_files_is_an_error() {
    let folder = Folder::new();
    let plans = folder.file("plans.txt", run(&["generate", "uniform", "50000", "1"]).answer());
    run_after("ulimit -f 64", &format!("explain {plans}"))
        .fails(1, &["temporary file", "too large"]);
}

#[test]
fn a_full_file_of_ids_is_no_fault_of_the_input() {
    let folder = Folder::new();
    let rows = (0..400_000).map(|row| format!("plan-{row:032},{},5,5,1\n", 1 + row % 2));
    let plans =
        folder.file("plans.csv", format!("id,direction,x,y,cost\n{}", rows.collect::<String>()));
    let answer = folder.file("answer.json", run(&["solve", &plans, "-k1", "--json"]).answer());
    for command in
        [format!("solve {plans}"), format!("sweep {plans}"), format!("verify {plans} {answer}")]
    {
        // The first 4 MiB of ids lie in memory, and must fit in the file.
        run_after("ulimit -f 10000", &format!("{command} -k1")).fails(1, &["temporary file"]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_answer_that_does_not_fit_in_memory_is_no_fault_of_the_input() {
    run_after("ulimit -v 130000", "verify examples/sample-1.txt /dev/zero").fails(1, &["memory"]);
}

#[test]
fn too_few_file_descriptors_are_an_error() {
    let outcomes = (4..16)
        .map(|most| run_after(&format!("ulimit -n {most}"), "explain examples/sample-1.txt"));
    let failures: Vec<_> = outcomes.filter(|outcome| outcome.code != 0).collect();
    assert!((1..12).contains(&failures.len()));
    for outcome in failures {
        assert!(!outcome.stderr.contains("panicked"), "{}", outcome.stderr);
        assert_holds(&outcome.stderr, &["error", "Too many open files"]);
    }
}

#[test]
fn an_empty_variable_is_unset_unless_it_is_for_security() {
    let mut command = Server::command();
    for name in ["THREADS", "MEMORY_BUDGET", "LOG_LEVEL", "STALL_TIMEOUT", "END_WITH_STDIN"] {
        command.env(format!("SCARECROW_{name}"), "");
    }
    crate::helpers::calls::assert_answers(&Server::spawn(&mut command));
    for name in ["TLS_CERT", "TLS_KEY", "TLS_CLIENT_CA", "TOKEN_FILE"] {
        let flag = name.to_lowercase().replace('_', "-");
        run_after(&format!("export SCARECROW_{name}="), "serve --listen 127.0.0.1:0")
            .fails(2, &[&flag]);
    }
}
