//! Prices on the command line, and the page that works them through.

use crate::helpers::assert_holds;
use crate::helpers::command::{Folder, run, run_with_stdin};

const PLANS: &str = "direction,x,y,cost\nsouth,0,9,5\nnorth,0,1,6\nnorth,0,2,8\nnorth,0,10,1\n";

#[test]
fn explain_has_a_row_for_each_plan_or_none_if_the_coverage_is_out_of_reach() {
    let rows =
        "id,selected,cost,break_even_cost\n1,true,5,\n2,true,6,8\n3,false,8,6\n4,false,1,0\n";
    assert_eq!(run_with_stdin(&["explain", "-k1"], PLANS).answer(), rows);
    let beyond = run_with_stdin(&["explain", "-k2"], PLANS);
    assert_holds(&beyond.stderr, &["infeasible", "coverage 1, not 2"]);
    assert_eq!(beyond.answer(), "");
}

#[test]
fn explain_shows_ids_and_costs_as_the_file_has_them() {
    for [first, second, third, shown] in
        [["\"a,b\"", "c", "=d", "'=d"], ["9", "-9223372036854775808", "4294967296", "4294967296"]]
    {
        let table = format!(
            "key,direction,x,y,cost\n{first},w,5,0,0.5\n{second},w,5,0,0.25\n{third},e,5,0,1\n"
        );
        let rows =
            run_with_stdin(&["explain", "-k1", "--cost-decimals=2", "--id-column=key"], table)
                .answer();
        let expected =
            format!("{first},false,0.50,0.25\n{second},true,0.25,0.50\n{shown},true,1.00,\n");
        assert_eq!(rows.split_once('\n').unwrap().1, expected);
    }
}

#[test]
fn solve_adds_the_prices_to_its_json_and_verify_says_that_it_leaves_them() {
    let folder = Folder::new();
    let plans = folder.file("plans.csv", PLANS);
    let json = run(&["solve", &plans, "-k1", "--prices", "--certificate"]).answer();
    assert_holds(
        &json,
        &[
            r#""break_even_costs":[-1,8]"#,
            r#"{"direction":"DIRECTION_NORTH","boundary":9,"price":6}"#,
        ],
    );
    let verdict = run(&["verify", &plans, &folder.file("answer.json", json), "-k1"]).answer();
    assert_holds(&verdict, &["optimal", "prices are not checked"]);
}

/// Each `sh` block of the page must print the `text` block after it.
#[cfg(unix)]
#[test]
fn the_page_of_questions_prints_what_it_says() {
    let page = std::fs::read_to_string("docs/questions.md").unwrap();
    let blocks: Vec<_> = page.split("```").skip(1).step_by(2).collect();
    assert_eq!(blocks.len(), 2 * 8);
    let folder = std::path::Path::new(crate::support::BINARY).parent().unwrap();
    let path = format!("{}:{}", folder.display(), std::env::var("PATH").unwrap());
    for [commands, printed] in blocks.as_chunks().0 {
        let mut shell = std::process::Command::new("sh");
        let output = shell.args(["-ec", commands.strip_prefix("sh\n").unwrap()]).env("PATH", &path);
        let stdout = String::from_utf8(output.output().unwrap().stdout).unwrap();
        assert_eq!(Some(&stdout[..]), printed.strip_prefix("text\n"), "{commands}");
    }
}

#[test]
fn a_trusted_id_that_repeats_does_not_hide_which_plan_was_selected() {
    let table = "id,direction,x,y,cost\n7,west,5,0,90\n7,west,5,0,10\n8,east,5,0,20\n";
    let rows = run_with_stdin(&["explain", "-k1", "--trust-ids"], table).answer();
    assert_eq!(rows, "id,selected,cost,break_even_cost\n7,false,90,10\n7,true,10,90\n8,true,20,\n");
    let folder = Folder::new();
    let svg = folder.path("field.svg");
    let solve = ["solve", "-k1", "--trust-ids", "--ids", "--plot", &svg];
    assert_eq!(run_with_stdin(&solve, table).answer(), "30\n7 8\n");
    assert_holds(&std::fs::read_to_string(&svg).unwrap(), &["the 2 selected plans"]);
    run_with_stdin(&["explain", "-k1", "--trust-ids"], table.replace('8', "7"))
        .fails(2, &["plan 3: id 7 repeats the id of plan 2"]);
}

#[test]
fn no_output_has_an_id_that_a_terminal_would_obey() {
    let ids = ["a\u{1B}[2J\rb", "c\u{9B}\u{202E}\u{7F}d"];
    let table = format!("id,direction,x,y,cost\n\"{}\",w,5,0,1\n{},e,5,0,2\n", ids[0], ids[1]);
    let print = |command: &[&str]| run_with_stdin(&[command, &["-k1"]].concat(), &table).answer();
    for command in [&["explain"][..], &["sweep"], &["solve", "--ids"]] {
        assert_holds(&print(command), &[r"a\u001b[2J\u000db", r"c\u009b\u202e\u007fd"]);
    }
    for (command, field) in [("solve", "selected_plan_ids"), ("sweep", "added_plan_ids")] {
        let line = print(&[command, "--json"]);
        assert!(line.trim_end().bytes().all(|byte| byte.is_ascii_graphic()), "{line}");
        let answer: serde_json::Value = serde_json::from_str(&line).unwrap();
        assert_eq!(answer[field], serde_json::json!(ids));
    }
}
