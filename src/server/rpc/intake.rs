//! Takes in a whole upload, and charges for what is held of it. While a call waits here, for a
//! pass or for memory, nothing more is read, and flow control slows its sender.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use bytes::Bytes;
use prost::Message;
use tonic::{Status, Streaming};

use super::failure::Cure;
use super::upload::Upload;
use super::{Call, Failure, limits};
use crate::model::{Instance, Query};
use crate::server::capacity::{Use, Workers};
use crate::solver::{Bulk, Execution, PlanStream, Purpose};
use crate::wire::CHUNK_PLANS;
use crate::wire::messages::{SolveHeader, SweepHeader};

/// A batch is packed before it is charged, so it has one plan for so many bytes of the budget.
const BUDGET_BYTES_PER_BATCHED_PLAN: u64 = 2048;

/// The upload of a call whose requests are `SolveRequest`s.
pub(super) async fn for_coverage(
    call: &Arc<Call>,
    messages: Streaming<Bytes>,
    workers: &Workers,
    purpose: Purpose,
) -> Result<PlanStream, Status> {
    let (mut upload, header) = Upload::<SolveHeader>::begin(call, messages).await?;
    let header = header.ok_or_else(|| {
        Failure::invalid("header", "the first message must hold a header with required_coverage")
    })?;
    let query = header.query().map_err(Failure::from)?;
    upload.declare(header.plan_count)?;
    let stream = PlanStream::new(query, purpose, upload.declared);
    read_all(call, upload, stream, workers).await
}

pub(super) async fn for_sweep(
    call: &Arc<Call>,
    messages: Streaming<Bytes>,
    workers: &Workers,
) -> Result<PlanStream, Status> {
    let (mut upload, header) = Upload::<SweepHeader>::begin(call, messages).await?;
    let header = header.unwrap_or_default();
    let query = header.query().map_err(Failure::from)?;
    upload.declare(header.plan_count)?;
    let limit = limits::affordable_plans(&call.state.config, Purpose::Sweep.bytes_per_plan(&query));
    if let Some(plans) = upload.declared.filter(|&plans| plans as u64 > limit)
        && header.coverage_limit.is_none()
    {
        return Err(Failure::TooManyForASweep { plans, limit }.into());
    }
    let stream = PlanStream::new(query, Purpose::Sweep, upload.declared);
    read_all(call, upload, stream, workers).await
}

async fn read_all<H: Message + Default>(
    call: &Arc<Call>,
    mut upload: Upload<'_, H>,
    mut stream: PlanStream,
    workers: &Workers,
) -> Result<PlanStream, Status> {
    let config = &call.state.config;
    let batch_plans =
        (config.memory_budget / BUDGET_BYTES_PER_BATCHED_PLAN).min(CHUNK_PLANS as u64);
    while let Some(columns) = upload.next_batch(batch_plans as usize).await? {
        if columns.len() == 0 {
            continue;
        }
        stream.add(columns);
        let room = call.account.most_for_work();
        call.account.expect_work(stream.expected_bytes(room));
        if let Some(pass) = stream.pass_due(room) {
            // Meanwhile the caller fills its window.
            let window = u64::from(limits::window_bytes(config));
            call.hold(Use::Work, room.min(pass.bytes + window)).await?;
            call.account.set_waiting_on_caller(false);
            let permit = workers.permit(stream.held()).await;
            stream = call
                .work(permit, move |execution| Ok(stream.run(pass, execution).map(|()| stream)?))
                .await?;
            call.account.set_waiting_on_caller(true);
        }
        if !stream.fits(room) {
            return Err(too_large(&stream, upload.declared, call).into());
        }
        call.hold(Use::Work, stream.charge().min(room)).await?;
    }
    drop(upload);
    call.account.shrink(Use::Messages, 0);
    Ok(stream)
}

fn too_large(stream: &PlanStream, declared: Option<usize>, call: &Call) -> Failure {
    let config = &call.state.config;
    let for_messages = call.account.held_for_messages();
    let whole = u128::from(stream.bytes()) * declared.unwrap_or(stream.received()) as u128
        / stream.received() as u128;
    let messages_are_the_cause = whole <= limits::room_for_plans(config).into();
    let coverage = stream.query().coverage;
    let never = AtomicBool::new(false);
    let cure = match stream.bulk(&Execution::new(false, &never)).expect("nothing cancels it") {
        _ if messages_are_the_cause && stream.held() <= Instance::MAX_PLANS => {
            Cure::SmallerChunks {
                bytes: for_messages,
                plans: limits::suggested_chunk_plans(config),
            }
        }
        Bulk::Ids(bytes) => Cure::TrustIds { bytes },
        _ if coverage == Query::NO_LIMIT => Cure::LimitTheSweep,
        Bulk::Ties => Cure::BreakTies,
        Bulk::Coverage => Cure::LowerCoverage { coverage },
        Bulk::CostsByArea => Cure::LargerServer { coverage },
    };
    match stream.held() {
        held if held > Instance::MAX_PLANS => Failure::TooManyForAnInstance { held, cure },
        held => Failure::TooManyKept {
            held,
            received: stream.received(),
            budget: call.state.config.memory_budget,
            cure,
        },
    }
}
