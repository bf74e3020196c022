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
    solve(&with_notes(["\"big one", "5\" pole"]), &[]).fails(2, &["line 2", "quote"]);
    for notes in [["\"pole 5\\\"\"", "\"other\""], ["\"pole 5\\\"\""; 2]] {
        assert_quiet(solve(&with_notes(notes), &[]), "99\n1 2\n");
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
        "direction x y note cost\nwest 5 0  3\neast 5 0 a 4",
        "Direction,X (m),Y [m],Cost ($)\nw,5,0,3\ne,5,0,4",
        "Direction  X (m)  Y (m)  Cost ($)\nw  5  0  3\ne  5  0  4",
        "direction,x (old),x,y,cost\nw,0,5,0,3\ne,9,5,0,4",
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

#[test]
fn a_first_cell_that_is_dropped_as_a_row_name_is_noted() {
    for table in [
        "  direction  x  y  cost\n0      west  5  0     3\n1      east  5  0     4",
        "\"direction\" \"x\" \"y\" \"cost\"\n\"1\" \"west\" 5 0 3\n\"2\" \"east\" 5 0 4\n",
        "\"direction\" \"x\" \"y\" \"cost\"\n\"1\" 1 5 0 3\n\"2\" 2 5 0 4\n",
        "direction x y cost \n1 west 5 0 3  \n2 east 5 0 4 \n",
        "x\ty\tdirection\tcost\na\t5\t0\tw\t3\nb\t5\t0\te\t4\n",
    ] {
        assert_noted(solve(table, &[]), "7\n1 2\n", &["line 2", "row name"]);
    }
    let decimal_commas = "id,cost,direction,x,y\n101,12,50,west,5,0\n102,20,25,east,5,0";
    assert_noted(solve(decimal_commas, &[]), "75\n12 20\n", &["line 2", "row name", "quote it"]);
}

#[test]
fn quotes_may_be_escaped_with_a_backslash() {
    for note in [
        r#""{\"h\":1,\"w\":2}""#,
        r#""[\"a\",\"b\"]""#,
        r#""the \"old\" post, by the gate""#,
        r#""5\", tall""#,
        r#""\"a\",C:\\""#,
        "\"the \\\"old\\\" post,\nby the gate\"",
        "\"two lines,\nthe \\\"old\\\" post\"",
        r#""C:\plans\""#,
        r#""C:\plans\" old"#,
        r#""{""a"":""x\""y, z""}""#,
    ] {
        let table =
            format!("id,size,direction,x,y,cost\n101,{note},west,5,0,10\n102,{note},east,5,0,20");
        assert_quiet(solve(&table, &[]), "30\n101 102\n");
    }
    let ids = [r#""a \"b\"""#, r#""C:\plans\""#];
    let table =
        format!("id,direction,x,y,cost,note\n{},w,5,0,1,\n{},e,5,0,2,5\"\n", ids[0], ids[1]);
    assert_quiet(solve(&table, &[]), "3\n\"a \\\"b\\\"\" C:\\plans\\\n");
}

#[test]
fn a_plan_that_is_commented_out_is_skipped_whatever_its_first_column_holds() {
    for (first, [one, two, three], ids) in [
        ("id", ["1", "2", "3"], "2 3"),
        ("id", ["A", "B", "C"], "B C"),
        ("note", ["a", "b", "c"], "1 2"),
    ] {
        let [commented, west, east] = [
            format!("# {one},west,5,0,1\n"),
            format!("{two},west,5,0,10\n"),
            format!("{three},east,5,0,20\n"),
        ];
        for (rows, line) in
            [([&commented, &west, &east], "line 2"), ([&west, &east, &commented], "line 4")]
        {
            let table = format!("{first},direction,x,y,cost\n{}{}{}", rows[0], rows[1], rows[2]);
            for table in [table.clone(), table.replace(',', " ")] {
                assert_noted(solve(&table, &[]), &format!("30\n{ids}\n"), &[line, "commented out"]);
            }
        }
    }
}

#[test]
fn a_name_may_begin_with_the_mark_of_a_comment() {
    let table = |[a, b, c]: [&str; 3]| {
        format!("id,direction,x,y,cost\n{a},w,5,0,10\n{b},e,5,0,20\n{c},w,5,0,1\n")
    };
    assert_quiet(solve(&table(["#1", "#2", "#7"]), &[]), "21\n#2 #7\n");
    assert_noted(solve(&table(["A", "B", "#7"]), &[]), "21\nB #7\n", &["line 4", "count as plans"]);
    assert_noted(
        solve(&table(["#1", "#2", "C"]), &[]),
        "21\n#2 C\n",
        &["line 2", "count as plans"],
    );
    assert_noted(solve(&table(["1", "2", "#7"]), &[]), "30\n1 2\n", &["line 4", "commented out"]);
    for (rows, line) in [
        ("#1,west,5,0,10\n#2,west,5.5,0.5,1\n#3,east,5,0,20", "line 3"),
        ("#2,west,5.5,0.5,1\n#1,west,5,0,10\n#3,east,5,0,20", "line 2"),
        ("#1,west,5,0,10\n#2,west\n#3,east,5,0,20", "line 3"),
    ] {
        for first in ["id", "note"] {
            solve(&format!("{first},direction,x,y,cost\n{rows}"), &[]).fails(2, &[line]);
        }
    }
}

#[test]
fn a_guessed_encoding_is_noted_and_can_be_set() {
    let folder = Folder::new();
    // The second byte of 表 is a backslash.
    for (name, bytes, id) in [
        ("Shift JIS", &b"\x88\xC4\x95\x5C"[..], "案表"),
        ("windows-1251", b"\xCF\xEE\xEB\xE5", "Поле"),
        ("cp1250", b"\xA3\xF3d\x9F", "Łódź"),
    ] {
        let table = [b"id,direction,x,y,cost\nB,e,5,0,4\n\"", bytes, b"\",w,5,0,3\n"].concat();
        let plans = folder.file("plans.csv", table);
        let solve = |flags: &[&str]| run(&[&["solve", &plans, "-k1", "--ids"], flags].concat());
        assert_holds(&solve(&[]).stderr, &["line 3", "guessed", "--encoding"]);
        assert_quiet(solve(&["--encoding", name]), &format!("7\nB {id}\n"));
        let saved =
            folder.file("answer.json", solve(&["--encoding", name, "--certificate"]).answer());
        assert!(run(&["verify", &plans, &saved, "-k1"]).answer().starts_with("optimal"));
        solve(&["--encoding", "utf-8"]).fails(2, &["line 3", "not valid in the encoding"]);
        solve(&["--encoding", "klingon"]).fails(2, &["no encoding is named \"klingon\""]);
    }
}

#[test]
fn shards_may_be_joined_if_their_headers_agree() {
    for header in [
        "id,direction,x,y,cost",
        "\u{FEFF}\"id\",direction,x,y,cost",
        "# id,direction,x,y,cost",
        "sep=,\nid,direction,x,y,cost",
    ] {
        let table = format!("{header}\nA,w,5,0,3\n{header}\nB,e,5,0,4\n{header}\n");
        assert_noted(solve(&table, &[]), "7\nA B\n", &["repeat of the header"]);
        let other = header.replace("x,y", "y,x");
        solve(&format!("{header}\nA,w,5,0,3\n{other}\nB,e,0,5,4\n"), &[])
            .fails(2, &["another order"]);
    }
}

#[test]
fn tables_are_read_as_database_shells_print_them() {
    let psql = " id | direction | x | y | cost \n----+-----------+---+---+------\n";
    let border = "+----+-----------+---+---+------+\n";
    let header = "| id | direction | x | y | cost |\n";
    let rows = "| 11 | west      | 5 | 0 |    3 |\n| 12 | east      | 5 | 0 |    4 |\n";
    for table in [
        format!("{psql} 11 | west | 5 | 0 | 3\n 12 | east | 5 | 0 | 4\n(2 rows)\n\n"),
        format!("{psql} 11 | west | 5 | 0 | 3\n(1 row)\n\n{psql} 12 | east | 5 | 0 | 4\n(1 row)\n"),
        format!(
            "mysql> select * from plans;\n{border}{header}{border}{rows}{border}2 rows in set (0.00 sec)\n"
        ),
        format!("{header}|-|-|:-|-:|:-:|\n{rows}"),
        "id,direction,x,y,cost\n--,--,--,--,--\n11,w,5,0,3\n12,e,5,0,4\n\n(2 rows affected)\n"
            .into(),
    ] {
        let outcome = solve(&table, &[]);
        assert_holds(&outcome.stderr, &["skipped"]);
        assert_eq!(outcome.answer(), "7\n11 12\n");
    }
    solve(&format!("{header}(0 rows)\n{rows}"), &[]).fails(2, &["line 2", "must come last"]);
}

/// A reader that is quadratic in the cells would take minutes for these.
#[test]
fn rows_of_many_quoted_pieces_are_read() {
    let notes = " \"a,b\",".repeat(140_000);
    let header = format!("direction,x,y,cost{}", ",".repeat(1000));
    solve(&format!("{header}\nw,5,0,3,{notes}\n"), &[]).fails(2, &["line 2", "140005 cells"]);
}
