//! Many callers against a budget that is too small for them.
#![cfg(target_os = "linux")]

use std::sync::Arc;
use std::time::Duration;

use scarecrow::client::{Error, Upload};
use scarecrow::{Answer, Instance, Plan, Verdict};
use tonic::Code;

use crate::helpers::calls::{connect, solve, status_of};
use crate::support::messages::{self, CHUNK};
use crate::support::server::Server;
use crate::support::{generate, with_ids};

const BUDGET: u64 = 256 << 20;
/// What `docs/sizing.md` promises beside the budget.
const OVERHEAD: u64 = 96 << 20;
/// More than may wait for memory at once.
const CALLERS: usize = 48;
const ROUNDS: usize = 2;

struct Job {
    plans: Vec<Plan>,
    coverage: u64,
    proved: Answer,
}

fn job(family: &str, count: usize, ids: bool) -> Arc<Job> {
    let (plans, coverage) = generate(family, count, 70.0);
    let plans = if ids { with_ids(plans) } else { plans };
    let instance = Instance::new(&plans).unwrap();
    let proved = scarecrow::solve_certified(&instance, coverage).unwrap();
    assert_eq!(scarecrow::verify(&instance, coverage, &proved), Ok(Verdict::Optimal));
    Arc::new(Job { plans, coverage, proved })
}

#[tokio::test(flavor = "multi_thread")]
async fn under_overload_answers_are_right_refusals_are_retryable_and_memory_is_bounded() {
    // One round offers about 2 GB.
    let jobs = [
        job("uniform", 2_000_000, false),
        job("by-area", 1_000_000, true),
        job("ties", 200_000, false),
    ];
    let server = Server::start(&["--memory-budget", "256MiB"]);
    let mut callers = tokio::task::JoinSet::new();
    for caller in 0..CALLERS {
        let client = connect(&server).await;
        let stub = messages::stub(&server.address).await.max_decoding_message_size(usize::MAX);
        let job = jobs[caller % jobs.len()].clone();
        callers.spawn(async move {
            let mut codes = Vec::new();
            for round in 0..ROUNDS {
                let source = job.clone();
                let count = job.plans.len();
                let plans = (0..count)
                    .map(move |index| Ok::<_, std::convert::Infallible>(source.plans[index]));
                let upload = Upload::from_source(plans, None);
                let call = async {
                    match (caller + round) % 3 {
                        // A client always declares its count. These do not.
                        _ if caller % 2 == 1 => {
                            let mut requests = messages::upload(
                                &job.plans,
                                job.coverage,
                                CHUNK,
                                messages::columns,
                            );
                            requests[0] = messages::header(job.coverage, None);
                            let reply = solve(&stub, requests).await.map_err(Error::Call)?;
                            assert_eq!(reply.selected_plan_ids, job.proved.plan_ids());
                            Ok(())
                        }
                        0 => client.solve(upload, job.coverage).await.map(|reply| {
                            assert_eq!(reply.answer.total_cost(), job.proved.total_cost());
                        }),
                        1 => client
                            .solve_certified(upload, job.coverage)
                            .await
                            .map(|reply| assert!(reply.answer == job.proved)),
                        _ => client.sweep(upload).await.map(|reply| {
                            assert_eq!(
                                Some(reply.answer.total_costs[job.coverage as usize - 1]),
                                job.proved.total_cost()
                            );
                        }),
                    }
                };
                let patience = if (caller + round) % 5 == 0 { 10 * caller as u64 } else { 600_000 };
                codes.push(
                    match tokio::time::timeout(Duration::from_millis(patience), call).await {
                        Ok(Ok(())) => Code::Ok,
                        Ok(Err(error)) => {
                            let status = status_of(error);
                            crate::helpers::assert_status(
                                &status,
                                Code::Unavailable,
                                &["memory budget"],
                            );
                            tokio::time::sleep(Duration::from_millis(500)).await;
                            status.code()
                        }
                        Err(_) => Code::Cancelled,
                    },
                );
            }
            codes
        });
    }
    let codes = callers.join_all().await.concat();
    let counts = [Code::Ok, Code::Unavailable, Code::Cancelled]
        .map(|code| codes.iter().filter(|&&other| other == code).count());
    server.await_idle();
    let peak = server.memory("VmHWM");
    println!("answered, refused and cancelled: {counts:?}; peak {} MiB", peak >> 20);
    assert!(!counts.contains(&0), "{counts:?}");
    assert!(peak <= BUDGET + OVERHEAD, "{} MiB", peak >> 20);
}
