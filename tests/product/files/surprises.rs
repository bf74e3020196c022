//! Tables that could be misread in silence, and ordinary ones that look odd.

use crate::helpers::assert_holds;
use crate::helpers::command::{Folder, Outcome, run, run_with_stdin};

fn solve(table: &str, flags: &[&str]) -> Outcome {
    run_with_stdin(&[&["solve", "--coverage", "1", "--ids"], flags].concat(), table)
}

/// The cheapest pair costs 99 with the second plan, and 177 without it.
fn with_notes([first, second]: [&str; 2]) -> String {
    format!("direction,x,y,cost,note\nw,36,0,78,{first}\ne,15,0,21,{second}\ne,20,0,99,\"last\"\n")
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

#[test]
fn a_stray_quote_never_swallows_a_plan_in_silence() {
    for notes in [["\"big one", "5\" pole"], ["\"pole 5\\\"\"", "\"other\""], ["\"pole 5\\\"\""; 2]]
    {
        solve(&with_notes(notes), &[]).fails(2, &["line 2", "quote"]);
    }
    assert_noted(
        solve(&with_notes(["\"", "\""]), &[]),
        "177\n1 2\n",
        &["line 2", "reads as a plan"],
    );
    let in_the_middle = "direction,note,x,y,cost\nw,\",9,0,1\nw,\",5,0,3\ne,,5,0,4\n";
    assert_noted(solve(in_the_middle, &[]), "7\n1 2\n", &["line 2", "reads as a plan"]);
    for note in ["\"two\nlines\"", "\"two\r\n\"\"lines\"\"\" ", "5\" pole", "\"a\" b"] {
        assert_quiet(solve(&with_notes([note, "x"]), &[]), "99\n1 2\n");
    }
}

#[test]
fn ids_under_another_name_are_pointed_out_and_can_be_chosen() {
    let folder = Folder::new();
    for name in ["plan_id", "Plan ID", "planId"] {
        let table = format!("{name},direction,x,y,cost\n20,w,5,0,3\n10,e,5,0,4\n");
        assert_noted(solve(&table, &[]), "7\n1 2\n", &["--id-column", name]);
        assert_quiet(solve(&table, &["--id-column", name]), "7\n20 10\n");
        let plans = folder.file("plans.csv", table);
        let saved = run(&["solve", &plans, "-k1", "--certificate", "--id-column", name]).answer();
        let saved = folder.file("answer.json", saved);
        assert!(run(&["verify", &plans, &saved, "-k1"]).answer().starts_with("optimal"));
    }
    let table = "id,grid,PAID,direction,x,y,cost\n1,20,0,w,5,0,3\n1,10,0,e,5,0,4\n";
    assert_quiet(solve(table, &["--id-column", "GRID"]), "7\n20 10\n");
    assert_quiet(solve(&table.replacen("id", "n", 1), &[]), "7\n1 2\n");
    solve(table, &["--id-column", "key"]).fails(2, &["line 1", "no column named", "key"]);
}

#[test]
fn an_id_that_is_printed_unlike_it_was_written_is_noted_once() {
    let table = |id: &str| format!("id,direction,x,y,cost\n5,w,5,0,3\n6,w,5,0,9\n{id},e,5,0,4\n");
    for (id, printed) in [("007", 7), ("12E3", 12000), ("1_001", 1001)] {
        let outcome = solve(&(table(id) + "008,e,5,0,9\n"), &[]);
        assert_noted(outcome, &format!("7\n5 {printed}\n"), &["line 4", id, "--text-ids"]);
        assert_quiet(solve(&table(id), &["--text-ids"]), &format!("7\n5 {id}\n"));
    }
    assert_quiet(solve(&table("7.0"), &[]), "7\n5 7\n");
    assert_quiet(solve(&table("0"), &[]), "7\n5 0\n");
}

#[test]
fn ordinary_layouts_are_read_without_a_word() {
    for table in [
        "direction   x   y  cost\nwest        5   0     3\neast        5 -10     4\n",
        "direction x y cost\n     west 5 0    3\n     east 5 0    4",
        "  direction  x  y  cost\n0      west  5  0     3\n1      east  5  0     4",
        "direction x y note cost\nwest 5 0  3\neast 5 0 a 4",
        "Direction,X (m),Y [m],Cost ($)\nw,5,0,3\ne,5,0,4",
        "Direction  X (m)  Y (m)  Cost ($)\nw  5  0  3\ne  5  0  4",
        "direction,x (old),x,y,cost\nw,0,5,0,3\ne,9,5,0,4",
        "\"direction\" \"x\" \"y\" \"cost\"\n\"1\" \"west\" 5 0 3\n\"2\" \"east\" 5 0 4\n",
        "\"direction\" \"x\" \"y\" \"cost\"\n\"1\" 1 5 0 3\n\"2\" 2 5 0 4\n",
        "direction x y cost \n1 west 5 0 3  \n2 east 5 0 4 \n",
        "x\ty\tdirection\tcost\na\t5\t0\tw\t3\nb\t5\t0\te\t4\n",
        "# made today\ndirection,x,y,cost\n# west, first\nw,5,0,3\n#\n# a, b, c, d\ne,5,0,4\n#end",
        "direction, note, x, y, cost\nw, \"a, b\", 5, 0, 3\ne, \"c,d,e\" , 5, 0, 4",
    ] {
        assert_quiet(solve(table, &[]), "7\n1 2\n");
    }
    let commented = "direction,x,y,cost\n#w,5,0,1\nw,5,0,3\n# e,5,0,1\ne,5,0,4";
    assert_noted(solve(commented, &[]), "7\n1 2\n", &["line 2", "commented out"]);
}

#[test]
fn a_damaged_plan_is_taken_for_no_comment_and_no_row_name() {
    for (table, line) in [
        ("direction,x,y,cost\nw,5,0,3\n#N/A,5,0,4", "line 3"),
        ("direction,x,y,cost\nw,5,0,3\n#REF!,#REF!,#REF!,#REF!", "line 3"),
        ("id,direction,x,y,cost\n#1,w,5,0,3\n#2,e,5,0,oops", "line 3"),
        ("id,direction,x,y,cost\n#1,w,5,0,3\n#2,eats,5,0,4", "line 3"),
        ("direction,x,y,cost\nw,1,0,1,234\ne,5,0,4", "line 2"),
        ("direction,x,y,cost\n1,1,0,1,234\n2,5,0,4", "line 2"),
        ("direction  x  y  cost  n\nw  5  0  3  1\ne  5     4  1", "line 3"),
    ] {
        solve(table, &[]).fails(2, &[line]);
    }
}

#[test]
fn a_plot_under_another_name_is_said_to_be_svg() {
    let folder = Folder::new();
    let table = with_notes(["", ""]);
    assert_noted(solve(&table, &["--plot", &folder.path("f.png")]), "99\n1 2\n", &["SVG"]);
    assert_quiet(solve(&table, &["--plot", &folder.path("f.svg")]), "99\n1 2\n");
}
