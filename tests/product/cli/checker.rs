//! `scarecrow verify` on true answers, and on each kind of false one.

use serde_json::{Value, json};

use crate::helpers::command::{Folder, Outcome, run, run_with_stdin};

const FEASIBLE: &str = "examples/sample-1.txt";
const INFEASIBLE: &str = "examples/sample-2.txt";

fn answer_for(path: &str) -> Value {
    serde_json::from_str(&run(&["solve", path, "--certificate"]).answer()).unwrap()
}

fn verify(path: &str, answer: &Value) -> Outcome {
    run_with_stdin(&["verify", path, "-"], answer.to_string())
}

/// The true answer for `path` with some fields replaced.
fn altered(path: &str, changes: Value) -> Value {
    let mut answer = answer_for(path);
    answer.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    answer
}

#[test]
fn it_says_what_it_proved() {
    assert!(verify(FEASIBLE, &answer_for(FEASIBLE)).answer().starts_with("optimal:"));
    assert!(verify(INFEASIBLE, &answer_for(INFEASIBLE)).answer().starts_with("infeasible:"));
    let unproved = verify(FEASIBLE, &altered(FEASIBLE, json!({"certificate": null}))).answer();
    assert!(unproved.starts_with("valid:") && !unproved.contains("optimal"), "{unproved}");
}

#[test]
fn it_reads_protobufs_own_json() {
    let answer = json!({"status": "SOLVE_STATUS_OPTIMAL", "totalCost": "99", "selectedPlanIds": ["3", "5"], "planCount": 7.0});
    assert!(verify(FEASIBLE, &answer).answer().starts_with("valid:"));
}

#[test]
fn it_rejects_each_kind_of_tampering() {
    let witness =
        |x: Value, weight: Value| json!({"certificate": [{"x": x, "y": 0, "weight": weight}]});
    let cases = [
        (json!({"selected_plan_ids": [3], "total_cost": 78}), "only 0 times"),
        (json!({"selected_plan_ids": [4, 5], "total_cost": 101}), "lower bound of 99"),
        (json!({"selected_plan_ids": [4, 5]}), "not 99"),
        (json!({"total_cost": 98}), "cost 99, not 98"),
        (json!({"total_cost": -1}), "out of range"),
        (json!({"selected_plan_ids": [3, 3]}), "id 3 is selected twice"),
        (json!({"selected_plan_ids": [3, 8]}), "no plan has it"),
        (json!({"plan_count": 6}), "for 6 plans"),
        (witness(json!(0), json!(-1)), "negative"),
        (witness(json!(0), json!(i64::MAX)), "too large"),
        (witness(json!(0), json!(u64::MAX)), "64-bit integer"),
        (witness(json!("NaN"), json!(1)), "not finite"),
        (witness(json!("Infinity"), json!(1)), "not finite"),
        (
            json!({"status": "SOLVE_STATUS_INFEASIBLE", "total_cost": -1, "selected_plan_ids": [],
                "certificate": [], "shortfall": {"max_coverage": 0, "x": 0, "y": 0}}),
            "is feasible",
        ),
    ];
    for (changes, cause) in cases {
        verify(FEASIBLE, &altered(FEASIBLE, changes)).fails(1, &["rejected", cause]);
    }
}

#[test]
fn it_rejects_a_weight_or_a_point_that_lowers_the_bound() {
    for (field, value) in [("weight", json!(0)), ("x", json!(40))] {
        let mut answer = answer_for(FEASIBLE);
        for witness in answer["certificate"].as_array_mut().unwrap() {
            witness[field] = value.clone();
        }
        verify(FEASIBLE, &answer).fails(1, &["lower bound", "not the cost 99"]);
    }
}

#[test]
fn it_rejects_a_false_shortfall() {
    let mut answer = answer_for(INFEASIBLE);
    let truth = answer["shortfall"].clone();
    answer["shortfall"]["max_coverage"] = json!(0);
    verify(INFEASIBLE, &answer).fails(1, &["the highest coverage is"]);
    answer["shortfall"] = json!({"max_coverage": truth["max_coverage"], "x": 30, "y": 50});
    verify(INFEASIBLE, &answer).fails(1, &["the plans protect (30, 50)"]);
}

#[test]
fn an_answer_that_is_not_json_is_bad_input() {
    run_with_stdin(&["verify", FEASIBLE, "-"], "99\n")
        .fails(2, &["not an answer in JSON", "solve --json"]);
}

#[test]
fn a_field_of_the_wrong_type_is_named() {
    for (changes, field) in [
        (json!({"total_cost": "much"}), "total_cost: expected a number"),
        (json!({"selected_plan_ids": [3, null]}), "selected_plan_ids[1]: invalid type: null"),
        (json!({"certificate": [{"weight": []}]}), "certificate[0].weight: invalid type"),
        (json!({"cost_decimals": 300}), "cost_decimals: invalid value"),
        (json!({"id_column": 7}), "id_column: "),
    ] {
        verify(FEASIBLE, &altered(FEASIBLE, changes)).fails(2, &[field]);
    }
}

#[test]
fn a_cost_that_is_not_least_is_rejected_without_a_certificate() {
    let folder = Folder::new();
    let plans = folder.file("plans.csv", "direction,x,y,cost\nw,5,0,25\nw,5,0,98\ne,5,0,27\n");
    let verify = |cost: u64, west: u64| {
        let answer =
            json!({"status": "optimal", "total_cost": cost, "selected_plan_ids": [west, 3]});
        run_with_stdin(&["verify", &plans, "-", "-k1"], answer.to_string())
    };
    assert!(verify(52, 1).answer().starts_with("valid: the plans give coverage 1 for 52;"));
    verify(125, 2).fails(1, &["rejected", "claims that 125 is least, but 52 is"]);
}
