//! The four methods of `SolverService`.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use prost::Message;
use tonic::{Request, Response, Status, Streaming};

use super::call::{Call, Phase};
use super::failure::Failure;
use super::stub::SolverService;
use super::upload::{self, Upload};
use crate::model::{Instance, InstanceBuilder};
use crate::proto::{GetLimitsResponse, SolveHeader, SweepHeader};
use crate::server::capacity::{Use, Workers};
use crate::solver::{self, Cancelled, Execution};
use crate::wire::CHUNK_PLANS;
use crate::wire::pages::{PAGE_BYTES, Pages};

/// A row with the widest value in every field.
const LONGEST_ROW_BYTES: usize = 48;
/// Compressing happens on an async thread, in one piece.
const LARGEST_COMPRESSED_REPLY: usize = 1 << 20;
/// Holds a page and the short ones that tonic batches with it, so that no page is ever cut.
pub(in crate::server) const PIECE_BYTES: usize = PAGE_BYTES + (40 << 10);
/// Pieces of a reply that may wait in tonic, the pump, hyper and h2.
const IN_FLIGHT_BYTES: usize = 6 * PIECE_BYTES;

pub(in crate::server) struct Service {
    pub workers: Workers,
}

type PageStream = BoxStream<'static, Result<Bytes, Status>>;

#[tonic::async_trait]
impl SolverService for Service {
    type SolvePagedStream = PageStream;
    type SweepStream = PageStream;

    async fn solve(&self, request: Request<Streaming<Bytes>>) -> Result<Response<Bytes>, Status> {
        let call = call_of(&request);
        let whole = self.solve_into(&call, request.into_inner(), |mut pages, execution| {
            // Most ids take at most half their eight bytes.
            let mut whole = Vec::with_capacity(pages.bytes_held() / 2);
            while pages.write_next(&mut whole) {
                execution.check()?;
            }
            Ok(Bytes::from(whole))
        });
        let whole = whole.await?;
        // tonic makes one copy.
        begin_reply(&call, 2 * whole.len());
        let too_long_to_compress = whole.len() > LARGEST_COMPRESSED_REPLY;
        let mut response = Response::new(whole);
        if too_long_to_compress {
            response.disable_compression();
        }
        Ok(response)
    }

    async fn solve_paged(
        &self,
        request: Request<Streaming<Bytes>>,
    ) -> Result<Response<PageStream>, Status> {
        let call = call_of(&request);
        let pages = self.solve_into(&call, request.into_inner(), |pages, _| Ok(pages)).await?;
        Ok(paged(&call, pages))
    }

    async fn sweep(
        &self,
        request: Request<Streaming<Bytes>>,
    ) -> Result<Response<PageStream>, Status> {
        let call = call_of(&request);
        let (upload, header) = Upload::<SweepHeader>::begin(request.into_inner()).await?;
        let builder = upload
            .finish(&call, header.and_then(|header| header.plan_count), upload::SWEEP_BYTES)
            .await?;
        let plans = builder.len();
        let job = move |execution: &Execution<'_>| {
            Ok(Pages::of_sweep(solver::sweep_with(&build(builder, execution)?, execution)?, plans))
        };
        Ok(paged(&call, self.work(&call, plans, job).await?))
    }

    async fn get_limits(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Status> {
        let config = &call_of(&request).state.config;
        let largest_chunk = (config.max_message_size as u64).min(config.memory_budget / 32);
        let limits = GetLimitsResponse {
            version: env!("CARGO_PKG_VERSION").into(),
            max_plans: upload::plan_limit(config, upload::SOLVE_BYTES).0 as i64,
            max_message_bytes: config.max_message_size as i64,
            suggested_chunk_plans: CHUNK_PLANS.min(largest_chunk as usize / LONGEST_ROW_BYTES)
                as i64,
        };
        Ok(Response::new(limits.encode_to_vec().into()))
    }
}

impl Service {
    /// Runs `job` in its turn. The call, and so its memory, is held until the job has really ended.
    async fn work<T: Send + 'static>(
        &self,
        call: &Arc<Call>,
        plans: usize,
        job: impl FnOnce(&Execution<'_>) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        if Workers::queues(plans) {
            call.enter(Phase::Queue);
        }
        let (turn, call) = (self.workers.turn(plans).await, call.clone());
        call.enter(Phase::Solve);
        turn.run(move |execution| {
            let _held = call;
            job(execution)
        })
        .await?
    }

    /// Receives and solves an instance. `finish` runs on the solver's thread.
    async fn solve_into<T: Send + 'static>(
        &self,
        call: &Arc<Call>,
        messages: Streaming<Bytes>,
        finish: fn(Pages, &Execution<'_>) -> Result<T, Cancelled>,
    ) -> Result<T, Status> {
        let (upload, header) = Upload::<SolveHeader>::begin(messages).await?;
        let SolveHeader { required_coverage, plan_count, want_certificate } =
            header.ok_or_else(|| {
                Failure::invalid(
                    "header",
                    "the first message must hold a header with required_coverage",
                )
            })?;
        if required_coverage < 1 {
            let message =
                format!("required_coverage is {required_coverage}, but must be at least 1");
            return Err(Failure::invalid("required_coverage", message).into());
        }
        let bytes_a_plan =
            if want_certificate { upload::CERTIFIED_BYTES } else { upload::SOLVE_BYTES };
        let builder = upload.finish(call, plan_count, bytes_a_plan).await?;
        let plans = builder.len();
        let job = move |execution: &Execution<'_>| {
            let answer = solver::solve_with(
                &build(builder, execution)?,
                required_coverage as u64,
                want_certificate,
                execution,
            )?;
            Ok(finish(Pages::of_answer(answer, plans), execution)?)
        };
        Ok(self.work(call, plans, job).await?)
    }
}

fn call_of<T>(request: &Request<T>) -> Arc<Call> {
    request.extensions().get().cloned().expect("the router adds the call")
}

fn build(builder: InstanceBuilder, execution: &Execution<'_>) -> Result<Instance, Failure> {
    Ok(builder.build_unless(|| execution.check().is_err())?.ok_or(Cancelled)?)
}

/// From here on the call holds only its reply, of `bytes`.
fn begin_reply(call: &Call, bytes: usize) {
    call.enter(Phase::Reply);
    call.account.shrink(Use::Work, (bytes + IN_FLIGHT_BYTES) as u64);
}

fn paged(call: &Call, pages: Pages) -> Response<PageStream> {
    begin_reply(call, pages.bytes_held());
    Response::new(stream::iter(pages.map(Ok)).boxed())
}
