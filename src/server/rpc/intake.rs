//! Takes in a whole upload, and charges for what is held of it. While a call waits here, for a
//! pass or for memory, nothing more is read, and flow control slows its sender.

use std::sync::Arc;

use bytes::Bytes;
use tonic::{Status, Streaming};

use super::upload::Upload;
use super::{Call, Failure, limits};
use crate::model::{Instance, InstanceBuilder};
use crate::proto::{SolveHeader, SweepHeader};
use crate::server::capacity::{Use, Workers};
use crate::solver::{PlanStream, Purpose};
use crate::wire::CHUNK_PLANS;

/// A batch is packed before it is charged, so it must be small beside the budget.
fn batch_plans(call: &Call) -> usize {
    (call.state.config.memory_budget >> 11).min(CHUNK_PLANS as u64) as usize
}

/// Drops the plans that cannot matter. `purpose` is told whether a certificate is wanted.
pub(super) async fn stream(
    call: &Arc<Call>,
    messages: Streaming<Bytes>,
    workers: &Workers,
    purpose: fn(bool) -> Purpose,
) -> Result<PlanStream, Status> {
    let (mut upload, header) = Upload::<SolveHeader>::begin(call, messages).await?;
    let header = header.ok_or_else(|| {
        Failure::invalid("header", "the first message must hold a header with required_coverage")
    })?;
    let coverage = u64::try_from(header.required_coverage).ok().filter(|&coverage| coverage >= 1);
    let coverage = coverage.ok_or_else(|| {
        let message =
            format!("required_coverage is {}, but must be at least 1", header.required_coverage);
        Failure::invalid("required_coverage", message)
    })?;
    upload.declare(header.plan_count)?;

    let mut stream = PlanStream::new(coverage, purpose(header.want_certificate), upload.declared);
    while let Some(columns) = upload.next_batch(batch_plans(call)).await? {
        if columns.len() == 0 {
            continue;
        }
        stream.add(columns);
        let room = call.account.most_for_work();
        call.account.expect_work(stream.expected_bytes());
        if let Some(pass) = stream.pass_due(room) {
            // Meanwhile the caller fills its window.
            let window = u64::from(limits::window_bytes(&call.state.config));
            call.hold(Use::Work, room.min(pass.bytes + window)).await?;
            call.account.set_waiting_on_caller(false);
            let permit = workers.permit(stream.held()).await;
            stream = call
                .work(permit, move |execution| Ok(stream.run(pass, execution).map(|()| stream)?))
                .await?;
            call.account.set_waiting_on_caller(true);
        }
        if !stream.fits(room) {
            return Err(too_large(&stream, coverage, call.state.config.memory_budget).into());
        }
        call.hold(Use::Work, stream.bytes()).await?;
    }
    drop(upload);
    call.account.shrink(Use::Messages, 0);
    Ok(stream)
}

fn too_large(stream: &PlanStream, coverage: u64, budget: u64) -> Failure {
    let held = stream.held();
    let received = stream.received();
    let id_bytes = stream.id_bytes();
    if held > Instance::MAX_PLANS {
        Failure::TooManyForAnInstance(held)
    } else if id_bytes > stream.bytes() / 2 {
        Failure::TooManyIds { held, received, id_bytes, budget }
    } else {
        Failure::TooManyKept { held, received, coverage, budget }
    }
}

/// Keeps every plan: each matters to some K.
pub(super) async fn whole(
    call: &Call,
    messages: Streaming<Bytes>,
) -> Result<InstanceBuilder, Status> {
    let (mut upload, header) = Upload::<SweepHeader>::begin(call, messages).await?;
    upload.declare(header.and_then(|header| header.plan_count))?;
    let declared = upload.declared;
    let mut builder = InstanceBuilder::default();
    builder.expected = declared.unwrap_or(0);
    while let Some(columns) = upload.next_batch(batch_plans(call)).await? {
        let with_ids = builder.has_ids() || !columns.ids.is_empty();
        let bytes_per_plan =
            limits::SWEEP_BYTES + if with_ids { limits::SWEEP_ID_BYTES } else { 0 };
        let received = builder.len() + columns.len();
        let plans = declared.unwrap_or(received) as u64;
        let limit = limits::affordable_plans(&call.state.config, bytes_per_plan);
        if plans > limit {
            return Err(Failure::TooManyPlans { plans, limit, flag: "--memory-budget" }.into());
        }
        if columns.len() > 0 {
            call.account.expect_work(declared.unwrap_or(2 * received) as u64 * bytes_per_plan);
            call.hold(Use::Work, received as u64 * bytes_per_plan).await?;
            builder.extend_columns(columns).map_err(Failure::from)?;
        }
    }
    drop(upload);
    call.account.shrink(Use::Messages, 0);
    Ok(builder)
}
