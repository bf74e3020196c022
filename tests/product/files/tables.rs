//! Tables as R, numpy and price lists write them, through the command line.

use std::io::Write;

use crate::helpers::assert_holds;
use crate::helpers::command::{Folder, Outcome, run, run_with_stdin};
use crate::support::{contest_text, generate};

const HEADER: &str = "direction,x,y,cost";
const PAIR: &str = "w,5,0,3\ne,5,0,4";

fn solve(table: impl AsRef<[u8]> + Send, flags: &[&str]) -> Outcome {
    run_with_stdin(&[&["solve", "-k", "1"], flags].concat(), table)
}

fn with_costs([west, east]: [&str; 2]) -> String {
    format!("{HEADER}\nw,5,0,{west}\ne,5,0,{east}\n")
}

fn with_ids([west, east]: [&str; 2]) -> String {
    format!("{HEADER},id\nw,5,0,3,{west}\ne,5,0,4,{east}\n")
}

#[test]
fn a_cost_is_the_number_that_it_spells() {
    for (costs, total) in [
        (["1.5e+07", "1.0E7"], "25000000\n"),
        (["$40", "$ 2"], "42\n"),
        (["40 €", "2€"], "42\n"),
        (["USD 40", "2"], "42\n"),
        (["￥４０", "¥２"], "42\n"),
    ] {
        assert_eq!(solve(with_costs(costs), &[]).answer(), total, "{costs:?}");
    }
    for (costs, cause) in [
        (["1", "1.23E+09"], "scientific"),
        (["1", "1.23457e+09"], "scientific"),
        (["$40", "40 €"], "another currency"),
        (["$1", "$40k"], "not a number"),
        (["$1", "$40€"], "not a number"),
        (["$1", "$-4"], "out of range"),
        (["1", "12.50"], "--cost-decimals 2"),
    ] {
        solve(with_costs(costs), &[]).fails(2, &["line 3, column 4 (cost)", cause]);
    }
}

#[test]
fn a_header_may_be_a_comment_in_full_width_or_between_spaces() {
    for table in [
        format!("# {HEADER}\n{PAIR}"),
        format!("# {HEADER}\nx,y,direction,cost\n5,0,w,3\n5,0,e,4"),
        "ｄｉｒｅｃｔｉｏｎ,Ｘ,ｙ,ｃｏｓｔ\nＷ,５,０,３\n２,５,－１,４".into(),
        format!("# {HEADER}\n{PAIR}").replace(',', " "),
        "２　１\n１ ５ ０ ３\n２ ５ ０ ４".into(),
    ] {
        assert_eq!(solve(&table, &[]).answer(), "7\n", "{table}");
    }
    let table = format!("# id,{HEADER}\n8,w,5,0,3\n9,e,5,0,4");
    assert_eq!(solve(table, &["--ids"]).answer(), "7\n8 9\n");
}

#[test]
fn units_a_total_and_a_fence_are_skipped_with_a_note() {
    for (table, cost, notes) in [
        (format!("{HEADER}\n,m,m,EUR\n{PAIR}"), "7", &["line 2: skipped a row of units"][..]),
        (format!("{HEADER}\n(1-4),[m],[km],($)\n{PAIR}"), "7", &["units"]),
        (
            format!("{HEADER}\n{PAIR}\nTotal,,,7\n\n,,,\n"),
            "7",
            &["line 4: skipped the row of the total"],
        ),
        (format!("{HEADER}\n{PAIR}\n,,Grand total:,7"), "7", &["total"]),
        (
            format!("```csv\n{HEADER}\n{PAIR}\nSum,10,0,7\n```\n"),
            "7",
            &["line 1", "fence", "line 5", "total"],
        ),
        ("|direction|x|y|cost|\n|---|--:|--:|--:|\n|w|5|0|3|\n|e|5|0|4|".into(), "7", &["rule"]),
        (format!("{HEADER}\n"), "-1", &["a header, but no plans"]),
    ] {
        let outcome = solve(&table, &[]);
        assert_holds(&outcome.stderr, notes);
        assert_eq!(outcome.answer().trim(), cost, "{table}");
    }
}

#[test]
fn a_row_that_could_be_a_damaged_plan_is_refused() {
    for first in
        ["w,m,m,EUR", ",m,m,3", "NA,NA,NA,NA", ",#REF!,#REF!,#REF!", "-,-,-,-", "wets,one,two,six"]
    {
        solve(format!("{HEADER}\n{first}\n{PAIR}"), &[]).fails(2, &["line 2"]);
    }
    for last in [
        ",,,7",
        ",m,m,EUR",
        "w,total,,7",
        ",5,total,7",
        "Totally,,,7",
        "Total,,,7\nw,0,0,0",
        "```\nw,0,0,0",
    ] {
        solve(format!("{HEADER}\n{PAIR}\n{last}"), &[]).fails(2, &["line 4"]);
    }
}

#[test]
fn gzip_and_zstd_are_read_whole_or_not_at_all() {
    let gzip = |text: &[u8]| {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        packer.write_all(text).unwrap();
        packer.finish().unwrap()
    };
    let zstd = |text: &[u8]| {
        let mut packer = zstd::Encoder::new(Vec::new(), 1).unwrap();
        packer.include_checksum(true).unwrap();
        packer.write_all(text).unwrap();
        packer.finish().unwrap()
    };
    let contest = contest_text(&generate("uniform", 20_000, 50.0).0, 1);
    let table = format!("{HEADER}\n{}", contest.split_once('\n').unwrap().1.replace(' ', ","));
    let folder = Folder::new();
    let expected = solve(&contest, &["--ids"]).answer();
    for (name, pack) in [("gzip", gzip as fn(&[u8]) -> Vec<u8>), ("zstd", zstd)] {
        for text in [&contest, &table] {
            let (front, back) = text.as_bytes().split_at(text.len() / 2);
            let mut packed = [pack(front), pack(back)].concat();
            assert_eq!(solve(&packed, &["--ids"]).answer(), expected);
            let path = folder.file("plans", &packed);
            assert_eq!(run(&["solve", &path, "-k", "1", "--ids"]).answer(), expected);
            for kept in [10, packed.len() / 3, packed.len() - 1] {
                solve(&packed[..kept], &[]).fails(2, &[name, "damaged or cut short"]);
            }
            *packed.last_mut().unwrap() ^= 1;
            solve(&packed, &[]).fails(2, &[name, "damaged"]);
        }
    }
}

#[test]
fn decimals_are_exact_in_every_output() {
    let folder = Folder::new();
    let plans = folder.file("plans.csv", with_costs(["0.10", "0.2"]));
    let plot = folder.path("plot.svg");
    let run_on = |command: &str, flags: &[&str]| {
        run(&[&[command, &plans, "--cost-decimals", "2"], flags].concat())
    };
    assert_eq!(run_on("solve", &["-k", "1", "--plot", &plot]).answer(), "0.30\n");
    assert_holds(&std::fs::read_to_string(&plot).unwrap(), &["costs 0.30"]);
    assert_holds(&run_on("sweep", &["--plot", &plot]).answer(), &["\n1,0.30,0.30,"]);
    assert_holds(&std::fs::read_to_string(&plot).unwrap(), &["costs 0.30", "\n0.2\n"]);
    assert_holds(&run_on("sweep", &["--json"]).answer(), &["[30]", r#""cost_decimals":2"#]);

    let saved = run_on("solve", &["-k", "1", "--certificate"]).answer();
    assert_holds(&saved, &[r#""total_cost":30,"#, r#""cost_decimals":2"#]);
    let verify = |saved: &str, flags: &[&str]| {
        run_with_stdin(&[&["verify", &plans, "-", "-k", "1"], flags].concat(), saved)
    };
    assert_holds(&verify(&saved, &[]).answer(), &["optimal", "for 0.30,"]);
    verify(&saved, &["--cost-decimals", "3"]).fails(1, &["cost_decimals 2"]);
    verify(&saved.replace(r#"decimals":2"#, r#"decimals":3"#), &[]).fails(1, &["rejected"]);
    verify(&saved.replace(r#"decimals":2"#, r#"decimals":99"#), &[]).fails(2, &["at most 9"]);

    let flags = ["--cost-decimals", "2"];
    let contest = format!("20 1\n{}", "1 5 0 12.50\n2 5 0 3\n".repeat(10));
    assert_eq!(solve(contest, &flags).answer(), "15.50\n");
    assert_eq!(solve(with_costs(["$.50", "$21474836.47"]), &flags).answer(), "21474836.97\n");
    solve(with_costs(["1", "21474836.48"]), &flags).fails(2, &["out of range"]);
    solve(with_costs(["1", "0.125"]), &flags).fails(2, &["--cost-decimals 3"]);
}

#[test]
fn ids_are_text_if_any_needs_that() {
    let uuid = "123e4567-e89b-12d3-a456-426614174000";
    for (ids, flags, printed) in [
        (["A-17", "007"], &[][..], "A-17 007".into()),
        ([uuid, "Ａ"], &[], format!("{uuid} Ａ")),
        (["007", "8"], &[], "007 8".into()),
        (["7", "A-17"], &[], "7 A-17".into()),
        (["007", "7"], &["--text-ids"], "007 7".into()),
    ] {
        assert_eq!(
            solve(with_ids(ids), &[flags, &["--ids"]].concat()).answer(),
            format!("7\n{printed}\n")
        );
    }
    for (ids, cause) in [
        (["7", "NULL"], "--text-ids"),
        (["7", "1.5e+07"], "scientific"),
        (["A", "A"], "repeats the id of plan 1"),
        (["A", ""], "empty"),
    ] {
        solve(with_ids(ids), &[]).fails(2, &["line 3, column 5 (id)", cause]);
    }
    solve(with_ids(["1.23E+17", "A"]), &[]).fails(2, &["line 2", "scientific", "--text-ids"]);
}

#[test]
fn text_ids_stay_text_in_every_output() {
    let folder = Folder::new();
    let plans = folder.file("plans.csv", with_ids(["=1+1", "\"<b>\"\"a\"\", &\n\u{1B}b\""]));
    let plot = folder.path("plot.svg");
    let printed = run(&["solve", &plans, "-k", "1", "--ids", "--plot", &plot]).answer();
    assert_eq!(printed, "7\n=1+1 \"<b>\\\"a\\\", &\\u000a\\u001bb\"\n");
    let svg = std::fs::read_to_string(&plot).unwrap();
    assert!(svg.contains("&lt;b&gt;") && !svg.contains("<b>") && !svg.contains('\u{1B}'));
    assert_holds(&run(&["sweep", &plans]).answer(), &[",'=1+1", ",\"<b>\"\"a\"\", &\n\\u001bb\""]);

    let saved = run(&["solve", &plans, "-k", "1", "--certificate"]).answer();
    let ids =
        serde_json::from_str::<serde_json::Value>(&saved).unwrap()["selected_plan_ids"].take();
    assert_eq!(ids, serde_json::json!(["=1+1", "<b>\"a\", &\n\u{1B}b"]));
    let verify = |saved: &str| run_with_stdin(&["verify", &plans, "-", "-k", "1"], saved);
    assert_holds(&verify(&saved).answer(), &["optimal"]);
    verify(&saved.replace("=1+1", "other")).fails(1, &["no plan has id \"other\""]);
    verify(&saved.replace("\"=1+1\"", "1")).fails(1, &["ids are text"]);
}
