//! The methods of `SolverService` and `ShortlistService`.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use prost::Message;
use tonic::{Request, Response, Status, Streaming};

use super::call::{Call, Phase};
use super::failure::Failure;
use super::stub::{ShortlistService, SolverService};
use super::{intake, limits};
use crate::buffer::{require_room, returnable};
use crate::server::capacity::{Use, Workers};
use crate::solver::{Cancelled, Execution, Purpose};
use crate::wire::pages::{self, PAGE_BYTES, Pages, SURVIVOR_BYTES};

/// Compressing happens on an async thread, in one piece.
const MAX_COMPRESSED_REPLY_BYTES: usize = 1 << 20;
/// What may wait in tonic and in HTTP/2.
const IN_FLIGHT_BYTES: usize = 3 * PAGE_BYTES + limits::SEND_BUFFER_BYTES;

pub(in crate::server) struct Service {
    pub workers: Workers,
}

type Messages = Request<Streaming<Bytes>>;
type PageStream = BoxStream<'static, Result<Bytes, Status>>;

#[tonic::async_trait]
impl SolverService for Service {
    type SolvePagedStream = PageStream;
    type SweepStream = PageStream;

    async fn solve(&self, request: Messages) -> Result<Response<Bytes>, Status> {
        let call = call_of(&request);
        let whole = self.solve_into(&call, request.into_inner(), |mut pages, execution| {
            let usual_length = pages.usual_length();
            // The reply may grow, and tonic copies it.
            require_room(6 * usual_length);
            // Room that is not used costs nothing, and spares make way for the copy too.
            let mut whole = returnable(2 * usual_length);
            while pages.write_next(&mut whole) {
                execution.check()?;
            }
            Ok(Bytes::from(whole))
        });
        let whole = whole.await?;
        // tonic makes one copy.
        begin_reply(&call, 2 * whole.len());
        let too_long_to_compress = whole.len() > MAX_COMPRESSED_REPLY_BYTES;
        let mut response = Response::new(whole);
        if too_long_to_compress {
            response.disable_compression();
        }
        Ok(response)
    }

    async fn solve_paged(&self, request: Messages) -> Result<Response<PageStream>, Status> {
        let call = call_of(&request);
        let pages = self.solve_into(&call, request.into_inner(), |pages, _| Ok(pages)).await?;
        Ok(paged(&call, pages.bytes_held(), pages))
    }

    async fn sweep(&self, request: Messages) -> Result<Response<PageStream>, Status> {
        let call = call_of(&request);
        let stream = intake::for_sweep(&call, request.into_inner(), &self.workers).await?;
        let received = stream.received();
        let size = stream.size();
        let job = move |execution: &Execution<'_>| {
            Ok(Pages::of_sweep(stream.sweep(execution)??, received))
        };
        let pages = self.finish(&call, size, job).await?;
        Ok(paged(&call, pages.bytes_held(), pages))
    }

    async fn get_limits(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Status> {
        Ok(Response::new(limits::stated(&call_of(&request).state.config).encode_to_vec().into()))
    }
}

#[tonic::async_trait]
impl ShortlistService for Service {
    type ShortlistStream = PageStream;

    async fn shortlist(&self, request: Messages) -> Result<Response<PageStream>, Status> {
        let call = call_of(&request);
        let stream =
            intake::for_coverage(&call, request.into_inner(), &self.workers, Purpose::Shortlist)
                .await?;
        let received = stream.received();
        let size = stream.size();
        let survivors =
            self.finish(&call, size, |execution| Ok(stream.survivors(execution)??)).await?;
        let chunk_plans = limits::suggested_chunk_plans(&call.state.config);
        Ok(paged(
            &call,
            SURVIVOR_BYTES * survivors.len(),
            pages::of_survivors(survivors, received, chunk_plans),
        ))
    }
}

impl Service {
    /// Receives and solves an instance. `encode` runs on the solver's thread.
    async fn solve_into<T: Send + 'static>(
        &self,
        call: &Arc<Call>,
        messages: Streaming<Bytes>,
        encode: fn(Pages, &Execution<'_>) -> Result<T, Cancelled>,
    ) -> Result<T, Status> {
        let stream = intake::for_coverage(call, messages, &self.workers, Purpose::Solve).await?;
        let received = stream.received();
        let size = stream.size();
        let job = move |execution: &Execution<'_>| {
            Ok(encode(Pages::of_solved(stream.solve(execution)??, received), execution)?)
        };
        Ok(self.finish(call, size, job).await?)
    }

    /// Runs the `job` that follows an upload, which is as much work as so many `plans`.
    async fn finish<T: Send + 'static>(
        &self,
        call: &Arc<Call>,
        plans: usize,
        job: impl FnOnce(&Execution<'_>) -> Result<T, Failure> + Send + 'static,
    ) -> Result<T, Failure> {
        call.account.set_waiting_on_caller(false);
        if Workers::queues(plans) {
            call.enter(Phase::Queue);
        }
        let permit = self.workers.permit(plans).await;
        call.enter(Phase::Solve);
        call.work(permit, job).await
    }
}

fn call_of<T>(request: &Request<T>) -> Arc<Call> {
    request.extensions().get().cloned().expect("the router adds the call")
}

/// From here on the call holds only its reply, of `bytes`.
fn begin_reply(call: &Call, bytes: usize) {
    call.enter(Phase::Reply);
    call.account.set_waiting_on_caller(true);
    call.account.shrink(Use::Work, (bytes + IN_FLIGHT_BYTES) as u64);
}

fn paged(
    call: &Call,
    bytes: usize,
    pages: impl Iterator<Item = Bytes> + Send + 'static,
) -> Response<PageStream> {
    begin_reply(call, bytes);
    Response::new(stream::iter(pages.map(Ok)).boxed())
}
