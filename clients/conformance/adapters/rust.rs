//! Plays one case through the Rust client. `../README.md` describes what it reads and prints.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::future::try_join_all;
use scarecrow::client::{Client, Error, Options, Upload};
use scarecrow::{Answer, Direction, Plan, Query, Ties};
use serde_json::{Value, json};

fn seconds(value: &Value) -> Option<Duration> {
    value.as_f64().map(Duration::from_secs_f64)
}

fn texts(value: &Value) -> Vec<String> {
    serde_json::from_value(value.clone()).unwrap_or_default()
}

fn headers(value: &Value) -> impl Iterator<Item = (&str, &str)> {
    let pairs = value.as_object().into_iter().flatten();
    pairs.map(|(name, value)| (name.as_str(), value.as_str().unwrap()))
}

fn options(case: &Value) -> Options {
    let client = &case["client"];
    let mut options = Options::default();
    options.retries = client["retries"].as_u64().map_or(options.retries, |retries| retries as u32);
    options.timeout = seconds(&client["timeout"]);
    options.metadata =
        headers(&client["metadata"]).map(|(name, value)| (name.into(), value.into())).collect();
    options.segment_bytes =
        client["segment_bytes"].as_u64().map_or(options.segment_bytes, |bytes| bytes as usize);
    let tokens = texts(&client["tokens"]);
    if !tokens.is_empty() {
        let asked = AtomicUsize::new(0);
        let next = move || Ok(tokens[asked.fetch_add(1, Ordering::Relaxed) % tokens.len()].clone());
        options.token_source = Some(Arc::new(next));
    }
    let pem = |part: &str| case["tls"][part].as_str().map(|path| std::fs::read(path).unwrap());
    options.tls_ca = pem("ca");
    options.tls_identity = pem("cert").zip(pem("key"));
    options
}

fn upload(case: &Value) -> Upload {
    let plan = |line: &str| {
        let values: Vec<i64> = line.split(',').map(|value| value.parse().unwrap()).collect();
        let directions = [Direction::West, Direction::East, Direction::South, Direction::North];
        Plan {
            direction: directions[values[0] as usize - 1],
            x: values[1] as i32,
            y: values[2] as i32,
            cost: values[3] as u32,
            id: values.get(4).copied(),
        }
    };
    let table = std::fs::read_to_string(case["file"].as_str().unwrap()).unwrap();
    let plans: Vec<_> = table.lines().skip(1).map(plan).collect();
    let source = case["stream"].clone();
    if source.is_null() {
        return plans.into();
    }
    let declared = source["declares"].as_u64();
    let stream = plans.into_iter().enumerate().map(move |(index, plan)| {
        if source["pauses_at"] == index {
            std::thread::sleep(seconds(&source["for"]).unwrap());
        }
        if source["fails_at"] == index { Err("the source broke") } else { Ok(plan) }
    });
    Upload::from_source(stream, declared)
}

async fn call(client: &Client, case: &Value) -> Result<Value, Error> {
    let asked = &case["call"];
    let client = headers(&asked["metadata"])
        .fold(client.clone(), |client, (name, value)| client.with_metadata(name, value));
    let mut query = Query::new(asked["coverage"].as_u64().unwrap_or(Query::NO_LIMIT));
    query.certificate = asked["certificate"] == true;
    query.prices = asked["prices"] == true;
    query.trust_ids = asked["trust_ids"] == true;
    query.ties = if asked["ties"] == "widest" { Ties::Widest } else { Ties::Default };
    if asked["method"] == "sweep" {
        let reply = client.sweep_with(upload(case), &query).await?;
        return Ok(json!({
            "total_costs": reply.answer.total_costs,
            "added_plan_ids": reply.answer.added_plan_ids,
            "plan_count": reply.plan_count,
        }));
    }
    let reply = client.solve_with(upload(case), &query).await?;
    let mut answer = json!({
        "total_cost": reply.total_cost().map_or(-1, |cost| cost as i64),
        "selected_plan_ids": reply.plan_ids(),
        "selected_rows": reply.selected_rows().map(Vec::from_iter),
        "plan_count": reply.plan_count,
        "break_even_costs": reply.answer.prices.as_ref().map(|prices| &prices.break_even_costs),
    });
    match &reply.answer.answer {
        Answer::Optimal(selection) => {
            let points = selection.certificate.iter().flatten();
            answer["certificate"] =
                points.map(|at| json!({ "x": at.x, "y": at.y, "weight": at.weight })).collect();
        }
        Answer::Infeasible(at) => {
            answer["shortfall"] = json!({ "max_coverage": at.max_coverage, "x": at.x, "y": at.y });
        }
    }
    Ok(answer)
}

async fn play(case: &Value) -> Result<Value, Error> {
    let (addresses, options) = (texts(&case["addresses"]), options(case));
    let mut client = Client::connect_to_replicas(&addresses, &options).await?;
    let calls = case["calls"].as_u64().unwrap_or(1);
    if case["at_once"] == true {
        return Ok(try_join_all((0..calls).map(|_| call(&client, case))).await?.remove(0));
    }
    let patience = seconds(&case["cancel_after"]).unwrap_or(Duration::MAX);
    let (mut answer, mut failures) = (json!({}), 0);
    for _ in 0..calls {
        if case["new_clients"] == true {
            client = Client::connect_to_replicas(&addresses, &options).await?;
        }
        let outcome = tokio::time::timeout(patience, call(&client, case)).await;
        match outcome.unwrap_or(Err(Error::Call(tonic::Status::cancelled("")))) {
            Ok(latest) => answer = latest,
            Err(error) if case["every"].is_null() => return Err(error),
            Err(_) => failures += 1,
        }
        if let Some(pause) = seconds(&case["every"]) {
            tokio::time::sleep(pause).await;
        }
    }
    answer["failures"] = failures.into();
    answer["printed"] = format!("{client:?} {options:?}").into();
    Ok(answer)
}

#[tokio::main]
async fn main() {
    let case = serde_json::from_str(&std::env::args().nth(1).unwrap()).unwrap();
    let outcome = play(&case).await.unwrap_or_else(|error| {
        let code = match &error {
            Error::Call(status) => status.code(),
            Error::Connect(_) => tonic::Code::Unavailable,
            Error::Input(_) => tonic::Code::InvalidArgument,
            _ => tonic::Code::Unknown,
        };
        json!({ "code": code as i32, "error": error.to_string() })
    });
    println!("{outcome}");
    std::io::stdin().lines().next();
    std::process::exit(0);
}
