//! The commands: their output, their messages and their exit codes.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::helpers::command::{run, run_with_stdin};
use crate::helpers::oracle::brute_force;
use crate::helpers::{SAMPLES, assert_holds, read_sample};
use crate::support::server::Server;
use crate::support::{BINARY, contest_text, generate};

const SAMPLE: &str = SAMPLES[0].0;

fn json_of(arguments: &[&str]) -> Value {
    serde_json::from_str(&run(arguments).answer()).unwrap()
}

#[test]
fn the_samples_give_the_contests_answers_from_a_file_or_stdin_on_either_server() {
    let server = Server::start(&[]);
    for (path, cost) in SAMPLES {
        let expected = format!("{cost}\n");
        assert_eq!(run(&["solve", path]).answer(), expected);
        assert_eq!(run(&["solve", path, "--server", &server.url()]).answer(), expected);
        assert_eq!(run_with_stdin(&["solve"], std::fs::read(path).unwrap()).answer(), expected);
    }
    assert_eq!(run(&["solve", SAMPLE, "--ids"]).answer(), "99\n3 5\n");
    assert_eq!(run(&["solve", SAMPLES[1].0, "-k", "1"]).answer(), "99\n");
}

#[test]
fn json_uses_the_protos_names() {
    let expected = json!({"status": "SOLVE_STATUS_OPTIMAL", "total_cost": 99, "selected_plan_ids": [3, 5], "plan_count": 7});
    assert_eq!(json_of(&["solve", SAMPLE, "--json"]), expected);
    let infeasible = json_of(&["solve", SAMPLES[1].0, "--json"]);
    assert_eq!(infeasible["status"], "SOLVE_STATUS_INFEASIBLE");
    assert_eq!(infeasible["total_cost"], -1);
    assert_eq!(
        infeasible["shortfall"]["max_coverage"],
        brute_force(&read_sample(SAMPLES[1].0).0).len()
    );
}

#[test]
fn sweep_prints_every_coverage() {
    let plans = "4 1\n1 0 0 9\n2 0 0 1\n1 0 0 2\n2 0 0 4\n";
    let expected =
        "coverage,total_cost,marginal_cost,first_plan_id,second_plan_id\n1,3,3,2,3\n2,16,13,1,4\n";
    assert_eq!(run_with_stdin(&["sweep"], plans).answer(), expected);
    let swept = json_of(&["sweep", SAMPLES[3].0, "--json"]);
    assert_eq!(swept["total_costs"], json!(brute_force(&read_sample(SAMPLES[3].0).0)));
}

#[test]
fn ties_limits_and_trusted_text_ids_reach_the_command_line() {
    let table = "id,direction,x,y,cost\na,e,0,0,1\nb,w,5,0,1\nc,w,5,0,1\nd,e,1,0,2\nb,n,0,0,9\n";
    let solve =
        |flags: &[&str]| run_with_stdin(&[&["solve", "-k1", "--ids"], flags].concat(), table);
    solve(&[]).fails(2, &["line 6", "\"b\" repeats the id of plan 2"]);
    assert_eq!(solve(&["--trust-ids"]).answer(), "2\na c\n");
    assert_eq!(solve(&["--trust-ids", "--ties", "widest"]).answer(), "2\na b\n");
    let swept = run_with_stdin(&["sweep", "-k1", "--trust-ids", "--ties=widest"], table).answer();
    assert_eq!(swept.lines().skip(1).collect::<Vec<_>>(), ["1,2,2,a,b"]);
    run_with_stdin(
        &["solve", "-k1", "--trust-ids", "--ties=widest"],
        table.replace("\na,", "\nb,"),
    )
    .fails(2, &["plan 2: id \"b\" repeats the id of plan 1"]);
}

/// They pass what is kept in memory.
#[test]
fn many_text_ids_come_back_from_their_file() {
    let (plans, _) = generate("uniform", 300_000, 0.0);
    let numbered = run_with_stdin(&["solve", "--ids"], contest_text(&plans, 20)).answer();
    let name = |number: &str| format!("scarecrow-at-post-{number}");
    let mut table = "id,direction,x,y,cost\n".to_owned();
    for (row, number) in contest_text(&plans, 20).lines().skip(1).zip(1..) {
        table += &format!("{},{}\n", name(&number.to_string()), row.replace(' ', ","));
    }
    let (cost, ids) = numbered.split_once('\n').unwrap();
    let expected =
        format!("{cost}\n{}\n", ids.split_whitespace().map(name).collect::<Vec<_>>().join(" "));
    assert_eq!(run_with_stdin(&["solve", "-k20", "--ids"], &table).answer(), expected);
    assert_eq!(
        run_with_stdin(&["solve", "-k20", "--ids", "--trust-ids"], &table).answer(),
        expected
    );
    run_with_stdin(&["solve", "-k20"], table + &name("250000,1,2,3,4\n"))
        .fails(2, &["line 300002, column 1 (id)", "repeats the id of plan 250000"]);
}

#[test]
fn a_short_long_or_malformed_file_gets_exit_code_2_its_line_and_no_cost() {
    let (plans, coverage) = generate("uniform", 50_000, 50.0);
    let whole = contest_text(&plans, coverage);
    let all_but_last = &whole[..=whole.trim_end().rfind('\n').unwrap()];
    let server = Server::start(&[]);
    for (text, parts) in [
        (all_but_last.to_owned(), ["line 50000", "declares 50000 plans"]),
        (format!("{whole}1 2 3 4\n"), ["line 50002", "after the 50000 plans"]),
        (
            format!("{all_but_last}1 2 3 4x\n"),
            ["line 50001, column 4 (cost)", "\"4x\" is not a number"],
        ),
        (String::new(), ["line 1", "empty"]),
    ] {
        run_with_stdin(&["solve"], &text).fails(2, &parts);
        run_with_stdin(&["sweep", "--server", &server.url()], &text).fails(2, &parts);
    }
    server.await_idle();
    assert!(!server.log().contains("method=Sweep"));
}

#[test]
fn bad_usage_gets_exit_code_2_and_a_failed_call_1() {
    run(&["solve", "no-such-file"]).fails(2, &["no-such-file"]);
    run(&["solve", "examples"]).fails(2, &["examples"]);
    run(&["solve", SAMPLE, "-k", "0"]).fails(2, &["K must be"]);
    run(&["solve", SAMPLE, "--server", "ftp://localhost"]).fails(2, &["http or https"]);
    run(&["generate", "nothing", "1", "1"]).fails(2, &["uniform"]);
    run_with_stdin(&["solve"], "1 0\n1 0 0 0\n").fails(2, &["line 1", "at least 1"]);
    run_with_stdin(&["solve"], "direction,x,y,cost\n").fails(2, &["-k"]);
    run_with_stdin(&["solve", "-k1"], "direction,x,y,cost,id\nw,0,0,0,5\ne,0,0,0,5\n")
        .fails(2, &["id 5 repeats"]);
    let server = Server::start(&["--max-plans", "3"]);
    run(&["solve", SAMPLE, "--server", &server.url()]).fails(1, &["--max-plans"]);
}

#[test]
fn a_files_text_cannot_drive_the_terminal() {
    let outcome = run_with_stdin(&["solve"], "1 1\n1 0 0 \x1b[2J\n");
    assert!(outcome.code == 2 && !outcome.stderr.contains('\x1b'), "{outcome:?}");
}

/// Each digest is the first 8 bytes of the SHA-256 of what a separate generator printed for these
/// arguments. That one is written in Python with numpy, and shares no code with `Family`. The
/// benchmark's instances must never change, so a digest that fails is not to be renewed.
#[test]
fn generate_gives_the_standard_instances_byte_for_byte() {
    for (family, expected) in [
        ("uniform", 0x2ca9bfda5f84e5dd),
        ("one-axis", 0x55c8f92081230fe0),
        ("by-area", 0x2bddc1f97d6bd863),
        ("against-area", 0x90bb8a7aa5616f05),
        ("log-cost", 0xcf52cf7c10de5e78),
        ("ties", 0x389c0fe3b7c067c7),
        ("few-lines", 0x9d503074bc872fc0),
        ("sawtooth", 0x7b5b831c0823fc51),
    ] {
        let text = run(&["generate", family, "1000", "37.5", "--seed", "3"]).answer();
        let digest = ring::digest::digest(&ring::digest::SHA256, text.as_bytes());
        assert_eq!(
            u64::from_be_bytes(*digest.as_ref().first_chunk().unwrap()),
            expected,
            "{family}"
        );
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let mut command = Command::new(BINARY);
    command
        .args(["generate", "uniform", "100000", "1"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn every_help_has_an_example_and_every_serve_flag_a_variable() {
    for command in ["serve", "solve", "sweep", "verify", "generate", "health"] {
        assert_holds(
            &run(&[command, "--help"]).answer(),
            &["Example", &format!("  scarecrow {command} ")],
        );
    }
    let help = run(&["serve", "--help"]).answer();
    let flags: Vec<_> =
        help.lines().filter_map(|line| line.strip_prefix("      --")?.split_once(" <")).collect();
    assert!(flags.len() > 10);
    for (flag, _) in flags {
        assert_holds(&help, &[&format!("SCARECROW_{}=", flag.to_uppercase().replace('-', "_"))]);
    }
}
