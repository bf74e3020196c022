//! Takes in a whole upload, and charges for what is held of it. While a call waits here, for a
//! pass or for memory, nothing more is read, and flow control slows its sender.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use prost::Message;

use super::cures::{Cure, Cures};
use super::incoming::{Incoming, Messages};
use super::{Call, Failure, limits};
use crate::memory::Method;
use crate::model::Instance;
use crate::server::capacity::{Use, Workers};
use crate::solver::{Execution, Stopped};
use crate::stream::{Bulk, PlanStream};
use crate::wire::CHUNK_PLANS;
use crate::wire::proto::{SolveHeader, SweepHeader};

/// A batch is charged as if all its plans will be kept, so it has at most the budget divided by this.
const BUDGET_BYTES_PER_BATCHED_PLAN: u64 = 2048;

/// The upload of a call whose requests are `SolveRequest`s, and whether its reply may be a mask.
pub(super) async fn for_coverage(
    call: &Arc<Call>,
    messages: Messages,
    workers: &Workers,
    method: Method,
) -> Result<(PlanStream, bool), Failure> {
    let (mut upload, header) = Incoming::<SolveHeader>::begin(call, messages).await?;
    let header = header.ok_or_else(|| {
        Failure::invalid("header", "the first message must hold a header with required_coverage")
    })?;
    let query = header.query()?;
    call.record().query = Some(query.clone());
    upload.declare(header.plan_count)?;
    let stream = PlanStream::new(query, method, upload.declared);
    let stream = read_all(call, upload, stream, workers).await?;
    let allows_mask = header.want_mask && !stream.has_ids();
    Ok((stream, allows_mask))
}

pub(super) async fn for_sweep(
    call: &Arc<Call>,
    messages: Messages,
    workers: &Workers,
) -> Result<PlanStream, Failure> {
    let (mut upload, header) = Incoming::<SweepHeader>::begin(call, messages).await?;
    let header = header.unwrap_or_default();
    let query = header.query()?;
    call.record().query = Some(query.clone());
    upload.declare(header.plan_count)?;
    let limit = limits::affordable_plans(&call.state.config, query.footprint(Method::Sweep));
    if let Some(plans) = upload.declared.filter(|&plans| plans as u64 > limit)
        && header.coverage_limit.is_none()
    {
        let cures = Cures(vec![Cure::LimitTheSweep]);
        return Err(Failure::TooManyForASweep { plans, limit, cures });
    }
    let stream = PlanStream::new(query, Method::Sweep, upload.declared);
    read_all(call, upload, stream, workers).await
}

async fn read_all<H: Message + Default>(
    call: &Arc<Call>,
    mut upload: Incoming<'_, H>,
    mut stream: PlanStream,
    workers: &Workers,
) -> Result<PlanStream, Failure> {
    let config = &call.state.config;
    let batch_plans =
        (config.memory_budget / BUDGET_BYTES_PER_BATCHED_PLAN).min(CHUNK_PLANS as u64);
    while let Some(batch) = upload.next_batch(batch_plans as usize).await? {
        if batch.is_empty() {
            continue;
        }
        let room = call.account.most_for_work();
        call.hold(Use::Work, stream.forecast().charge_with(&batch).min(room)).await?;
        stream.add(batch)?;
        call.account.expect_work(stream.expected_bytes(room));
        if let Some(pass) = stream.pass_due(room) {
            // Meanwhile the caller fills its window.
            let window = u64::from(limits::window_bytes(config));
            call.hold(Use::Work, room.min(pass.bytes + window)).await?;
            call.account.set_waiting_on_caller(false);
            let permit = workers.permit(stream.held()).await;
            stream = call
                .work(permit, move |execution| stream.run(pass, execution).map(|()| stream))
                .await?;
            call.account.set_waiting_on_caller(true);
        }
        call.record().plans_kept = stream.held();
        let forecast = stream.forecast();
        call.hold(Use::Work, forecast.charge().min(room)).await?;
        if !forecast.fits(room) {
            let refusal = too_large(&stream, upload.declared, call);
            // No cure helps a call whose ids repeat, so that is the fault to name.
            call.account.set_waiting_on_caller(false);
            let permit = workers.permit(stream.size()).await;
            call.work(permit, move |execution| stream.check_ids(execution)).await?;
            return Err(refusal);
        }
    }
    drop(upload);
    call.account.shrink(Use::Messages, 0);
    Ok(stream)
}

fn too_large(stream: &PlanStream, declared: Option<usize>, call: &Call) -> Failure {
    let cures = match cures(stream, declared, call) {
        Ok(cures) => cures,
        Err(stopped) => return stopped.into(),
    };
    match stream.held() {
        held if held > Instance::MAX_PLANS => Failure::TooManyForAnInstance { held, cures },
        held => Failure::TooManyKept {
            held,
            received: stream.received(),
            budget: call.state.config.memory_budget,
            cures,
        },
    }
}

fn cures(stream: &PlanStream, declared: Option<usize>, call: &Call) -> Result<Cures, Stopped> {
    let config = &call.state.config;
    let fits_in_usual_chunks = |plans: usize| {
        let bytes =
            u128::from(stream.forecast().bytes()) * plans as u128 / stream.received() as u128;
        bytes <= limits::room_for_plans(config).into() && stream.held() <= Instance::MAX_PLANS
    };
    let mut cures = Vec::new();
    // Without a declared count, nothing shows that smaller chunks alone would do.
    if !declared.is_some_and(fits_in_usual_chunks) {
        let coverage = stream.query().coverage;
        let never = AtomicBool::new(false);
        let bulks = stream.bulks(&Execution::new(false, &never))?;
        cures.extend(bulks.into_iter().map(|bulk| match bulk {
            Bulk::Ids(bytes) => Cure::TrustIds { bytes },
            Bulk::Ties => Cure::BreakTies,
            Bulk::NoLimit => Cure::LimitTheSweep,
            Bulk::Coverage => Cure::LowerCoverage { coverage },
            Bulk::CostsByArea => Cure::LargerServer { coverage },
        }));
    }
    if fits_in_usual_chunks(stream.received()) {
        let bytes = call.account.held_for_messages();
        cures.push(Cure::SmallerChunks { bytes, plans: limits::suggested_chunk_plans(config) });
    }
    Ok(Cures(cures))
}
