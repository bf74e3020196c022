//! Tables that could be misread in silence, and ordinary ones that look odd.

use super::{assert_noted, assert_quiet, solve};
use crate::helpers::command::{Folder, run};

/// The cheapest pair costs 99 with the second plan, and 177 without it.
fn with_notes([first, second]: [&str; 2]) -> String {
    format!("direction,x,y,cost,note\nw,36,0,78,{first}\ne,15,0,21,{second}\ne,20,0,99,\"last\"\n")
}

#[test]
fn a_stray_quote_never_swallows_a_plan_in_silence() {
    solve(with_notes(["\"big one", "5\" pole"]), &[]).fails(2, &["line 2", "quote"]);
    for notes in [["\"pole 5\\\"\"", "\"other\""], ["\"pole 5\\\"\""; 2]] {
        assert_quiet(solve(with_notes(notes), &[]), "99\n1 2\n");
    }
    for table in [
        "id,direction,x,y,cost,note\n1,west,5,0,100,\"\n2,west,5,0,1,\"\n3,east,5,0,100,",
        "direction,note,x,y,cost\nw,\",9,0,1\nw,\",5,0,3\ne,,5,0,4\n",
        "name,direction,x,y,cost,note\n\"a,b\",w,5,0,9,\"\nc,w,5,0,1,\"\nd,e,5,0,4,\n",
        "direction  x  y  cost  note\nw  5  0  9  \"\nw  5  0  1  \"\ne  5  0  4  a\n",
    ] {
        solve(table, &[]).fails(2, &["line 2", "reads as a plan", "remove it"]);
    }
    for note in ["\"two\nlines\"", "\"two\r\n\"\"lines\"\"\" ", "5\" pole", "\"a\" b"] {
        assert_quiet(solve(with_notes([note, "x"]), &[]), "99\n1 2\n");
    }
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
        "note,direction,x,y,cost\n\"# west, first\",,,,\na,w,5,0,3\n\u{FEFF}# east\nb,e,5,0,4",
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
fn a_row_name_is_skipped_only_where_quotes_or_blanks_show_it() {
    for table in [
        "  direction  x  y  cost\n0      west  5  0     3\n1      east  5  0     4",
        "\"direction\" \"x\" \"y\" \"cost\"\n\"1\" \"west\" 5 0 3\n\"2\" \"east\" 5 0 4\n",
        "\"direction\" \"x\" \"y\" \"cost\"\n\"1\" 1 5 0 3\n\"2\" 2 5 0 4\n",
        "direction x y cost \n1 west 5 0 3  \n2 east 5 0 4 \n",
        "x\ty\tdirection\tcost\na\t5\t0\tw\t3\nb\t5\t0\te\t4\n",
    ] {
        assert_noted(solve(table, &[]), "7\n1 2\n", &["line 2", "row name"]);
    }
    let quoted = "\"direction\",\"x\",\"y\",\"cost\"\n\"a\",\"w\",5,0,3\n\"b\",\"e\",5,0,4";
    assert_noted(solve(quoted, &[]), "7\n1 2\n", &["line 2", "row name"]);
    for decimal_commas in [
        "id,cost,direction,x,y\n101,12,50,west,5,0\n102,20,25,east,5,0",
        "id,cost,direction,x,y\n\"A\",12,50,west,5,0\n\"B\",20,25,east,5,0",
        "\"id\",\"cost\",\"direction\",\"x\",\"y\"\n101,12,50,west,5,0\n102,20,25,east,5,0",
    ] {
        solve(decimal_commas, &[]).fails(2, &["line 2", "6 cells", "quote any value"]);
    }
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
fn a_mark_comments_a_plan_out_before_a_number_and_is_refused_before_text() {
    for (first, [one, two, three], ids) in [
        ("id", ["1", "2", "3"], Some("2 3")),
        ("row", ["1", "2", "3"], Some("1 2")),
        ("id", ["A3", "A1", "A2"], None),
        ("id", ["A", "2", "3"], None),
        ("id", ["1", "2", "03"], None),
        ("note", ["a", "b", "c"], None),
        ("note", ["1", "2", "c"], None),
    ] {
        for mark in ["#", "# ", " ##", "\t# ", "\u{FEFF}#"] {
            let marked = format!("{mark}{one},west,5,0,1\n");
            let plans = format!("{two},west,5,0,10\n{three},east,5,0,20\n");
            for (rows, line) in [([&marked, &plans], "line 2"), ([&plans, &marked], "line 4")] {
                let table = format!("{first},direction,x,y,cost\n{}{}", rows[0], rows[1]);
                for table in [table.clone(), table.replace(',', " ").replace("\n ", "\n")] {
                    let outcome = solve(&table, &[]);
                    match ids {
                        Some(ids) => {
                            assert_noted(outcome, &format!("30\n{ids}\n"), &[line, "commented out"])
                        }
                        None => outcome.fails(2, &[line, "quote the cell", "remove the row"]),
                    }
                }
            }
        }
    }
    let notes =
        "note,id,direction,x,y,cost\n,1,west,5,0,9\n,2,east,5,0,9\n# 1 supplier,3,west,5,0,1";
    solve(notes, &[]).fails(2, &["line 4", "quote the cell"]);
    assert_quiet(solve(notes.replace("# 1 supplier", "\"# 1 supplier\""), &[]), "10\n2 3\n");
    let costs_first = "cost,direction,x,y\n#1,w,5,0\n3,w,5,0\n4,e,5,0";
    assert_noted(solve(costs_first, &[]), "7\n1 2\n", &["line 2", "commented out"]);
}

#[test]
fn a_name_may_begin_with_the_mark_if_it_is_quoted_or_all_do() {
    let table = |[a, b, c]: [&str; 3]| {
        format!("id,direction,x,y,cost\n{a},w,5,0,10\n# a remark\n{b},e,5,0,20\n{c},w,5,0,1\n")
    };
    assert_quiet(solve(table(["#1", "#2", "#7"]), &[]), "21\n#2 #7\n");
    assert_quiet(solve(table(["\"#1\"", "#2", "\"#7\""]), &[]), "21\n#2 #7\n");
    assert_quiet(solve(table(["A", "B", "\"#7\""]), &[]), "21\nB #7\n");
    solve(table(["#1", "#2", "C"]), &[]).fails(2, &["line 2", "quote the cell"]);
    // The first row that differs lies beyond what is read ahead.
    for (mark, last) in [("#", "A"), ("", "A"), ("#", "0")] {
        let rows: String = (2..20_000).map(|id| format!("{mark}{id},w,5,0,9\n")).collect();
        let table = format!("id,direction,x,y,cost\n#1,w,5,0,1\n{rows}{last},e,5,0,1\n");
        solve(table, &[]).fails(2, &["line 2:", "quote the cell"]);
    }
    for (rows, line) in [
        ("#1,west,5,0,10\n#2,west,5.5,0.5,1\n#3,east,5,0,20", "line 3"),
        ("#2,west,5.5,0.5,1\n#1,west,5,0,10\n#3,east,5,0,20", "line 2"),
        ("#1,west,5,0,10\n#2,west\n#3,east,5,0,20", "line 3"),
    ] {
        for first in ["id", "note"] {
            solve(format!("{first},direction,x,y,cost\n{rows}"), &[]).fails(2, &[line]);
        }
    }
}

#[test]
fn an_id_that_is_not_utf_8_is_refused_until_its_encoding_is_named() {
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
        solve(&[]).fails(2, &["line 3", "not valid in UTF-8", "--encoding"]);
        assert_quiet(solve(&["--encoding", name]), &format!("7\nB {id}\n"));
        let saved =
            folder.file("answer.json", solve(&["--encoding", name, "--certificate"]).answer());
        assert!(run(&["verify", &plans, &saved, "-k1"]).answer().starts_with("optimal"));
        solve(&["--encoding", "utf-8"]).fails(2, &["line 3", "not valid in the encoding"]);
        solve(&["--encoding", "klingon"]).fails(2, &["no encoding is named \"klingon\""]);
    }
}

#[test]
fn bytes_matter_only_in_the_columns_that_are_used() {
    assert_quiet(
        solve(b"direction,x,y,cost,r\xE9gion\nw,5,0,3,\xCF\xEE\ne,5,0,4,\xFF", &[]),
        "7\n1 2\n",
    );
    let wide = "direction,x,y,cost\nw,5,0,3\ne,5,0,4".encode_utf16().flat_map(u16::to_le_bytes);
    for (table, encoding) in [
        (b"direction,x,y,cost\nw,5,0,\x803\ne,5,0,\x804".to_vec(), "windows-1252"),
        (wide.collect(), "utf-16le"),
    ] {
        solve(&table, &[]).fails(2, &["--encoding"]);
        assert_quiet(solve(&table, &["--encoding", encoding]), "7\n1 2\n");
    }
}

#[test]
fn currencies_and_units_must_agree() {
    let table = |name: &str, cost: &str| format!("direction,x,y,{name}\nw,5,0,1\ne,5,0,{cost}\n");
    for (name, cost) in [("cost (EUR)", "$99"), ("Cost [€]", "99 USD"), ("cost (USD)", "CAD 99")]
    {
        solve(table(name, cost), &[]).fails(2, &["line 3", "another currency"]);
    }
    for (name, cost) in [("cost (USD)", "$99"), ("cost (€)", "99 EUR"), ("cost (net)", "£99")] {
        assert_quiet(solve(table(name, cost), &[]), "100\n1 2\n");
    }
    solve(b"direction,x,y,cost (\x80)\nw,5,0,$99", &[])
        .fails(2, &["another currency", "--encoding"]);
    solve(table("price_eur", "$99"), &["--column=cost=price_eur"]).fails(2, &["another currency"]);
    solve(table("cost\n,m,m,EUR", "$99"), &[]).fails(2, &["line 4", "another currency"]);
    for header in
        ["direction,x (m),y,cost", "direction x (m) y cost", "direction,x,y,cost\n,(m),(m),"]
    {
        let row = if header.contains(',') { "w,5,0,3" } else { "w 5 0 3" };
        let shards = format!("{header}\n{row}\n{}\n{row}\n", header.replace("(m)", "(km)"));
        solve(shards, &[]).fails(2, &["units"]);
    }
}

#[test]
fn columns_may_have_other_names() {
    let table = "Ref;Richtung;Ost (m);y;cost;price_eur\n20;w;5;0;1;3\n10;e;5;0;1;4";
    let found = r#""Ref", "Richtung", "Ost (m)", "y", "cost", "price_eur""#;
    solve(table, &[]).fails(2, &["line 1", "direction or x,", found, "--column FIELD=NAME"]);
    solve("a,b,c,d\nw,5,0,3", &[]).fails(2, &[r#""a", "b", "c", "d""#, "--column"]);
    let flags = [
        "--column=direction=RICHTUNG",
        "--column=x=ost",
        "--column=cost=price_eur",
        "--column=id=Ref",
    ];
    assert_quiet(solve(table, &flags), "7\n20 10\n");
    solve(table, &["--column=x=Nord"]).fails(2, &["direction or nord", found]);
    solve(table, &["--column=z=Ref"]).fails(2, &["direction, x, y or cost"]);
    solve("direction,x,y,cost\nw,5.5,0,3", &[])
        .fails(2, &["line 2", "multiply", "round", "offset"]);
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
        solve(format!("{header}\nA,w,5,0,3\n{other}\nB,e,0,5,4\n"), &[])
            .fails(2, &["another order"]);
    }
}

/// A reader that is quadratic in the cells would take minutes for these.
#[test]
fn rows_of_many_quoted_pieces_are_read() {
    let notes = " \"a,b\",".repeat(140_000);
    let header = format!("direction,x,y,cost{}", ",".repeat(1000));
    solve(format!("{header}\nw,5,0,3,{notes}\n"), &[]).fails(2, &["line 2", "140005 cells"]);
}
