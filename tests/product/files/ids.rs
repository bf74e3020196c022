//! Which column has a table's ids, and how they come back.

use std::io::Cursor;

use scarecrow::files::PlanReader;
use serde_json::{Value, json};

use super::{assert_quiet, solve};
use crate::helpers::assert_holds;
use crate::helpers::command::{Folder, run};

/// The first plan and the last are the cheapest pair.
fn with_ids(ids: &[&str]) -> String {
    let [first, others @ .., last] = ids else { panic!("a pair needs two ids") };
    let others: String = others.iter().map(|id| format!("{id};w;5;0;9\n")).collect();
    format!("id;direction;x;y;cost\n{first};w;5;0;3\n{others}{last};e;5;0;4\n")
}

/// The saved answer, once `verify` has proved it with no flag.
fn proved(table: &str, flags: &[&str]) -> Value {
    let folder = Folder::new();
    let plans = folder.file("plans.csv", table);
    let saved = run(&[&["solve", &plans, "-k1", "--certificate"], flags].concat()).answer();
    let verdict = run(&["verify", &plans, &folder.file("answer.json", &saved), "-k1"]).answer();
    assert!(verdict.starts_with("optimal"), "{verdict}");
    serde_json::from_str(&saved).unwrap()
}

#[test]
fn ids_come_back_as_they_were_written() {
    let too_large = "9223372036854775808";
    for id in ["007", "+4930123456", "12E3", "1.100.200", "1_001", "1.10", "-0", "７", too_large] {
        assert_quiet(solve(with_ids(&[id, "5"]), &[]), &format!("7\n{id} 5\n"));
        assert_eq!(proved(&with_ids(&["5", "6", id]), &[])["selected_plan_ids"], json!(["5", id]));
    }
    for (ids, printed) in [
        (["7", "07"], json!(["7", "07"])),
        (["101.0", "1.02e+02"], json!([101, 102])),
        (["101,00", "1e+05"], json!([101, 100_000])),
        (["-9223372036854775808", "0"], json!([i64::MIN, 0])),
        (["1.0", "1.1"], json!(["1.0", "1.1"])),
        (["NA", "EU"], json!(["NA", "EU"])),
    ] {
        assert_eq!(proved(&with_ids(&ids), &[])["selected_plan_ids"], printed);
    }
}

#[test]
fn an_id_that_is_rounded_or_missing_is_refused() {
    for (ids, parts) in [
        (["1", "2", "1.23E+17"], ["line 4", "scientific"]),
        (["A", "B", "1.23457E+11"], ["line 4", "scientific"]),
        (["1", "2", "1.23E17"], ["line 4", "scientific"]),
        (["1", "NA", "3"], ["line 3", "missing id"]),
        (["\\N", "2", "3"], ["line 2", "missing id"]),
        (["7", "8", "7.0"], ["line 4", "plan 3: id 7 repeats the id of plan 1"]),
    ] {
        solve(with_ids(&ids), &[]).fails(2, &parts);
    }
    assert_quiet(solve(with_ids(&["A", "1.23E+17"]), &["--text-ids"]), "7\nA 1.23E+17\n");
}

#[test]
fn the_last_of_many_rows_can_make_the_ids_text() {
    for step in [1, 7919] {
        let numbers: Vec<_> = (1..700_000u64).map(|at| (at * step % 700_001).to_string()).collect();
        let table = |last: &[&str]| {
            with_ids(&numbers.iter().map(String::as_str).chain(last.to_vec()).collect::<Vec<_>>())
        };
        let first = &numbers[0];
        for flags in [&[][..], &["--trust-ids"]] {
            assert_eq!(proved(&table(&["0"]), flags)["selected_plan_ids"], json!([step, 0]));
            assert_eq!(proved(&table(&["01"]), flags)["selected_plan_ids"], json!([first, "01"]));
        }
        let spelled = table(&["-1.0", &format!("{first}.0")]);
        solve(spelled, &[])
            .fails(2, &[&format!("plan 700001: id {first} repeats the id of plan 1;")]);
        let repeat = format!("plan 700001: id \"{first}\" repeats the id of plan 1;");
        solve(table(&["A", first]), &[]).fails(2, &["line 700002", &repeat]);
    }
}

#[test]
fn every_command_shows_integer_ids() {
    let folder = Folder::new();
    let rows = "30,w,5,0,9\n-2,e,5,0,8\n10.0,w,5,0,1\n11,e,5,0,2\n";
    let plans = folder.file("plans.csv", format!("id,direction,x,y,cost\n{rows}"));
    let plain =
        folder.file("plain.csv", format!("id,direction,x,y,cost\n{}", rows.replace(".0", "")));
    for words in [&[&*plans][..], &[&plain], &[&plain, "--trust-ids"]] {
        let swept = run(&[&["sweep"], words].concat()).answer();
        assert_holds(&swept, &["\n1,3,3,10,11\n2,20,17,30,-2\n"]);
        let explained = run(&[&["explain", "-k1"], words].concat()).answer();
        assert_holds(&explained, &["\n30,false,9,1\n-2,false,8,2\n10,true,1,9\n11,true,2,8\n"]);
    }
}

#[test]
fn ids_are_found_under_their_usual_names() {
    let table =
        |name: &str| format!("{name},direction,x,y,cost\n2,west,5,0,1\n3,east,5,0,1\n1,east,5,0,9");
    for name in
        ["bid_id", "Bid No", "Bid No.", "offerNumber", "KEY", "site-code", "# plan_id", "bidID"]
    {
        assert_quiet(solve(table(name), &[]), "2\n2 3\n");
        assert_eq!(proved(&table(name), &[])["id_column"], name.trim_start_matches("# "));
        assert_quiet(solve(table(name), &["--no-ids"]), "2\n1 2\n");
    }
    for name in ["grid", "PAID", "casino", "id of vendor"] {
        assert_quiet(solve(table(name), &[]), "2\n1 2\n");
    }
    let with = |names: &str| format!("{names},direction,x,y,cost\n0,20,w,5,0,3\n1,10,e,5,0,4");
    for names in ["bid_id,ID", "vendor_id,Plan ID", "note,planId", ",bid_id", "Unnamed: 0,bid_id"] {
        assert_quiet(solve(with(names), &[]), "7\n20 10\n");
    }
    assert_quiet(solve(with("note,vendor_id"), &[]), "7\n1 2\n");
    assert_quiet(solve(with("id,grid"), &["--id-column", "GRID"]), "7\n20 10\n");
    solve(with("id,grid"), &["--id-column", "key"]).fails(2, &["line 1", "no column named", "key"]);
    solve(with("bid_id,BID_ID"), &[]).fails(2, &["line 1", "twice"]);
    assert_eq!(proved(&with("note,id"), &["--no-ids"])["selected_plan_ids"], json!([1, 2]));
}

#[test]
fn a_repeat_in_a_column_that_was_not_named_has_its_cures() {
    let table = "vendor_id,direction,x,y,cost\n7,w,5,0,3\n7,e,5,0,4";
    for flags in [&[][..], &["--trust-ids"]] {
        solve(table, flags).fails(2, &["id 7 repeats", "vendor_id", "--id-column", "--no-ids"]);
    }
    assert_quiet(solve(table, &["--no-ids"]), "7\n1 2\n");
}

#[test]
fn the_library_refuses_an_id_that_its_integers_would_change() {
    let reader = PlanReader::new(Cursor::new(with_ids(&["1", "2", "007"]))).unwrap();
    let error = reader.collect::<Result<Vec<_>, _>>().unwrap_err();
    assert_holds(&error.to_string(), &["line 4", "would come back as 7"]);
}
