//! What users stored with a release must open in every later one. Never edit the files in
//! `tests/stored`: add a folder when a format grows.

use crate::helpers::command::run;

#[test]
fn files_and_answers_of_version_1_still_open() {
    for (plans, answer, coverage, verdict) in [
        ("plans.txt", "certified.json", "2", "optimal: the plans give coverage 2 for 35,"),
        ("plans.txt", "infeasible.json", "3", "infeasible:"),
        ("plans.csv", "plain.json", "2", "valid: the plans give coverage 2 for 35;"),
    ] {
        let [plans, answer] = [plans, answer].map(|name| format!("tests/stored/v1/{name}"));
        assert!(run(&["verify", &plans, &answer, "-k", coverage]).answer().starts_with(verdict));
        assert_eq!(run(&["solve", &plans, "-k", "2"]).answer(), "35\n");
    }
}

#[test]
fn files_and_answers_of_version_2_still_open() {
    for (plans, answer, flags, printed) in [
        ("prices.md", "prices.json", "--cost-decimals=2", "12.80\nA-17 \"by the gate\" =B1 C-3\n"),
        ("numpy.csv.gz", "numpy.json", "--text-ids", "25000007\n007 008 009 010\n"),
        ("plans.txt.zst", "plans.json", "--cost-decimals=0", "10\n1 2 3 4\n"),
    ] {
        let [plans, answer] = [plans, answer].map(|name| format!("tests/stored/v2/{name}"));
        let cost = printed.lines().next().unwrap();
        let verdict = run(&["verify", &plans, &answer, "-k", "2"]).answer();
        assert!(verdict.starts_with(&format!("optimal: the plans give coverage 2 for {cost},")));
        assert_eq!(run(&["solve", &plans, "-k", "2", "--ids", flags]).answer(), printed);
    }
}

#[test]
fn files_and_answers_of_version_3_still_open() {
    for (plans, answer, flags, printed) in [
        ("aligned.txt", "aligned.json", "--id-column=plan_id", "7\n20 10\n"),
        ("r.txt", "r.json", "--cost-decimals=0", "7\n1 2\n"),
        ("spaced.csv", "spaced.json", "--id-column=Plan ID", "7\nA,1 B\n"),
    ] {
        let [plans, answer] = [plans, answer].map(|name| format!("tests/stored/v3/{name}"));
        let verdict = run(&["verify", &plans, &answer, "-k", "1"]).answer();
        assert!(verdict.starts_with("optimal: the plans give coverage 1 for 7,"));
        assert_eq!(run(&["solve", &plans, "-k", "1", "--ids", flags]).answer(), printed);
    }
}

#[test]
fn files_and_answers_of_version_4_still_open() {
    for (name, extension, flags, printed) in [
        ("spark", "csv", "--cost-decimals=0", "30\n101 102\n"),
        ("shards", "csv", "--cost-decimals=0", "30\n2 3\n"),
        ("psql", "txt", "--cost-decimals=0", "30\n101 102\n"),
        ("mysql", "txt", "--cost-decimals=0", "30\n101 102\n"),
        ("dashes", "md", "--cost-decimals=0", "30\n101 102\n"),
        ("japanese", "csv", "--encoding=shift_jis", "30\n西の表 東\n"),
        ("long", "txt.zst", "--cost-decimals=0", "30\n1 2\n"),
    ] {
        let [plans, answer] =
            [extension, "json"].map(|end| format!("tests/stored/v4/{name}.{end}"));
        let verdict = run(&["verify", &plans, &answer, "-k", "1"]).answer();
        assert!(verdict.starts_with("optimal: the plans give coverage 1 for 30,"));
        assert_eq!(run(&["solve", &plans, "-k", "1", "--ids", flags]).answer(), printed);
    }
}

#[test]
fn files_and_answers_of_version_5_still_open() {
    let own_names = ["--no-ids", "--column=direction=heading", "--column=cost=price_eur"];
    for (name, extension, flags, printed) in [
        ("written", "csv", &[][..], "30\n007 +4930123456\n"),
        ("bids", "csv", &[], "30\n2 3\n"),
        ("columns", "csv", &own_names, "30\n1 2\n"),
        ("box", "txt", &[], "30\n101 102\n"),
        ("ruled", "txt", &[], "30\n101 102\n"),
    ] {
        let [plans, answer] =
            [extension, "json"].map(|end| format!("tests/stored/v5/{name}.{end}"));
        let verdict = run(&["verify", &plans, &answer, "-k", "1"]).answer();
        assert!(verdict.starts_with("optimal: the plans give coverage 1 for 30,"));
        assert_eq!(run(&[&["solve", &plans, "-k1", "--ids"], flags].concat()).answer(), printed);
    }
}

/// Version 4 read `007` as 7, numbered the plans of a table with `bid_id`, and guessed an encoding.
#[test]
fn answers_of_version_4_verify_as_their_plans_were_then_read() {
    let verify = |plans: &str, answer: &str, flags: &[&str]| {
        let plans = format!("tests/stored/v5/{plans}.csv");
        let answer = format!("tests/stored/v5/from-v4/{answer}.json");
        run(&[&["verify", &plans, &answer, "-k1"], flags].concat())
    };
    for outcome in [
        verify("written", "written", &[]),
        verify("bids", "bids", &[]),
        verify("from-v4/western", "western", &["--encoding=windows-1252"]),
    ] {
        assert!(outcome.answer().starts_with("optimal: the plans give coverage 1 for 30,"));
    }
    verify("from-v4/western", "western", &[]).fails(2, &["line 2", "--encoding"]);
}

/// Go and Java count in cents, and record no decimals.
#[test]
fn answers_that_each_client_of_version_5_has_saved_still_open() {
    let verify = |answer: &str, flags: &[&str]| {
        let answer = format!("tests/stored/v5/from-clients/{answer}.json");
        run(&[&["verify", "tests/stored/v5/from-clients/plans.csv", &answer], flags].concat())
            .answer()
    };
    for client in ["cli", "python", "node", "go", "java"] {
        let decimals = ["go", "java"].contains(&client).then_some("--cost-decimals=2");
        let verdict = verify(client, &[&["-k1"], decimals.as_slice()].concat());
        assert!(verdict.starts_with("optimal: the plans give coverage 1 for 0.99,"), "{client}");
    }
    assert!(verify("infeasible", &["-k2"]).starts_with("infeasible:"));
}
