//! The methods of `SolverService` and `ShortlistService`.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};
use prost::Message;
use tonic::{Request, Response, Status, Streaming};

use super::call::Call;
use super::incoming::Upload;
use super::record::Phase;
use super::stub::{ShortlistService, SolverService};
use super::{intake, limits};
use crate::memory::Method;
use crate::server::capacity::{Use, Workers};
use crate::solver::{Execution, Stopped};
use crate::stream::PlanStream;
use crate::wire::pages::{PAGE_BYTES, Pages};

/// A longer message does not go through tonic, which would copy it whole, and compress it in one piece.
const MAX_SHORT_MESSAGE_BYTES: usize = 1 << 20;
/// A page while it is made, and what may wait in tonic.
pub(super) const PAGING_BYTES: usize = 4 * PAGE_BYTES;

/// In the extensions of a response, it takes the place of the response's own message.
#[derive(Clone)]
pub(in crate::server) struct LongMessage {
    pub len: usize,
    pub pieces: Arc<Mutex<Pages>>,
}

pub(in crate::server) struct Service {
    pub workers: Workers,
}

type Requests = Request<Streaming<Bytes>>;
type PageStream = BoxStream<'static, Result<Bytes, Status>>;

#[tonic::async_trait]
impl SolverService for Service {
    type SolvePagedStream = PageStream;
    type SweepStream = PageStream;

    async fn solve(&self, request: Requests) -> Result<Response<Bytes>, Status> {
        let (call, messages) = Upload::take_from(request);
        let (stream, allows_mask) =
            intake::for_coverage(&call, messages, &self.workers, Method::Solve).await?;
        let solve = move |stream: PlanStream, execution: &Execution<'_>| {
            let mut pages = solve_to_pages(stream, allows_mask, execution)?;
            Ok((pages.make_whole(), pages))
        };
        let (len, pages) = self.finish(&call, stream, solve).await?;
        let (response, bytes) = in_one_message(pages, len);
        begin_reply(&call, bytes);
        Ok(response)
    }

    async fn solve_paged(&self, request: Requests) -> Result<Response<PageStream>, Status> {
        let (call, messages) = Upload::take_from(request);
        let (stream, allows_mask) =
            intake::for_coverage(&call, messages, &self.workers, Method::Solve).await?;
        let solve =
            move |stream, execution: &Execution<'_>| solve_to_pages(stream, allows_mask, execution);
        Ok(paged(&call, self.finish(&call, stream, solve).await?))
    }

    async fn sweep(&self, request: Requests) -> Result<Response<PageStream>, Status> {
        let (call, messages) = Upload::take_from(request);
        let stream = intake::for_sweep(&call, messages, &self.workers).await?;
        let received = stream.received();
        let sweep = self.finish(&call, stream, PlanStream::sweep).await?;
        Ok(paged(&call, Pages::of_sweep(sweep, received)))
    }

    async fn get_limits(&self, request: Request<Bytes>) -> Result<Response<Bytes>, Status> {
        let (call, messages) = Upload::take_from(request);
        messages.try_for_each(async |_| Ok(())).await?;
        Ok(Response::new(limits::stated(&call.state.config).encode_to_vec().into()))
    }
}

#[tonic::async_trait]
impl ShortlistService for Service {
    type ShortlistStream = PageStream;

    async fn shortlist(&self, request: Requests) -> Result<Response<PageStream>, Status> {
        let (call, messages) = Upload::take_from(request);
        let (stream, _) =
            intake::for_coverage(&call, messages, &self.workers, Method::Shortlist).await?;
        let received = stream.received();
        let survivors = self.finish(&call, stream, PlanStream::survivors).await?;
        let chunk_plans = limits::suggested_chunk_plans(&call.state.config);
        Ok(paged(&call, Pages::of_survivors(survivors, received, chunk_plans)))
    }
}

pub(super) fn solve_to_pages(
    stream: PlanStream,
    allows_mask: bool,
    execution: &Execution<'_>,
) -> Result<Pages, Stopped> {
    let received = stream.received();
    Ok(Pages::of_solution(stream.solve(execution)?, received, allows_mask))
}

/// The response of `Solve`, whose whole `pages` have this `len`, and the bytes that it holds.
pub(super) fn in_one_message(pages: Pages, len: usize) -> (Response<Bytes>, usize) {
    if len <= MAX_SHORT_MESSAGE_BYTES {
        return (Response::new(pages.collect::<Vec<_>>().concat().into()), 2 * len);
    }
    let bytes = pages.resident_bytes();
    let mut response = Response::new(Bytes::new());
    response.extensions_mut().insert(LongMessage { len, pieces: Arc::new(pages.into()) });
    (response, bytes)
}

impl Service {
    /// Runs the `job` that follows an upload, on a solver's thread.
    async fn finish<T: Send + 'static>(
        &self,
        call: &Arc<Call>,
        stream: PlanStream,
        job: impl FnOnce(PlanStream, &Execution<'_>) -> Result<T, Stopped> + Send + 'static,
    ) -> Result<T, Status> {
        let plans = stream.size();
        call.account.set_waiting_on_caller(false);
        if Workers::queues(plans) {
            call.record().enter(Phase::Queue);
        }
        let permit = self.workers.permit(plans).await;
        call.record().enter(Phase::Solve);
        let work = move |execution: &Execution<'_>| {
            #[cfg(test)]
            assert_ne!(stream.query().coverage, crate::server::tests::PANICKING_COVERAGE);
            job(stream, execution)
        };
        Ok(call.work(permit, work).await?)
    }
}

/// From here on the call holds only its reply, of `bytes`.
fn begin_reply(call: &Call, bytes: usize) {
    call.record().enter(Phase::Reply);
    call.account.set_waiting_on_caller(true);
    call.account.shrink(Use::Work, (bytes + PAGING_BYTES + limits::SEND_BUFFER_BYTES) as u64);
}

fn paged(call: &Call, pages: Pages) -> Response<PageStream> {
    begin_reply(call, pages.resident_bytes());
    Response::new(stream::iter(pages.map(Ok)).boxed())
}
