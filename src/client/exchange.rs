//! One call with plans, through as many attempts as it takes.

use futures_util::future::BoxFuture;
use tonic::{Request, Response, Status, Streaming};

use super::attempts::Deadline;
use super::feed::{Load, MakeMessage, Messages};
use super::options::Compression;
use super::replicas::Turn;
use super::transport::Transport;
use super::{Client, Error};
use crate::model::Query;
use crate::wire::answers::Paged;
use crate::wire::proto::shortlist_service_client::ShortlistServiceClient;
use crate::wire::proto::solver_service_client::SolverServiceClient;
use crate::wire::proto::{
    PlanColumns, ShortlistResponse, SolveHeader, SolveRequest, SolveResponse, SweepHeader,
    SweepRequest, SweepResponse,
};

pub(super) const OTHER_COUNT: Error =
    Error::BadReply("it answers for another number of plans than were sent");

type PendingReply<P> = BoxFuture<'static, Result<Response<Streaming<P>>, Status>>;
type Start<H, M, P> =
    fn(Transport, Option<Compression>, Request<Messages<H, M>>) -> PendingReply<P>;

/// A method of the service, with headers `H`, requests `M` and pages `P`.
pub(super) struct Rpc<H, M, P> {
    header: fn(&Query, Option<i64>) -> H,
    message: MakeMessage<H, M>,
    start: Start<H, M, P>,
}

/// Calls a method of a generated client. Those have their settings in common, but no trait.
macro_rules! start {
    ($stub:ident.$method:ident) => {
        |transport, compression, request| {
            let mut stub = $stub::new(transport);
            if let Some(encoding) = compression.map(Compression::encoding) {
                stub = stub.send_compressed(encoding).accept_compressed(encoding);
            }
            Box::pin(async move { stub.$method(request).await })
        }
    };
}

pub(super) const SOLVE: Rpc<SolveHeader, SolveRequest, SolveResponse> = Rpc {
    header: SolveHeader::of,
    message: solve_request,
    start: start!(SolverServiceClient.solve_paged),
};
pub(super) const SHORTLIST: Rpc<SolveHeader, SolveRequest, ShortlistResponse> = Rpc {
    header: SolveHeader::of,
    message: solve_request,
    start: start!(ShortlistServiceClient.shortlist),
};
pub(super) const SWEEP: Rpc<SweepHeader, SweepRequest, SweepResponse> = Rpc {
    header: SweepHeader::of,
    message: |header, columns| SweepRequest { header, plans: Vec::new(), columns: Some(columns) },
    start: start!(SolverServiceClient.sweep),
};

fn solve_request(header: Option<SolveHeader>, columns: PlanColumns) -> SolveRequest {
    SolveRequest { header, plans: Vec::new(), columns: Some(columns) }
}

impl Client {
    /// Sends the plans, and returns the reply's pages, joined.
    pub(super) async fn exchange<H, M, P: Paged>(
        &self,
        rpc: &Rpc<H, M, P>,
        query: &Query,
        load: &Load,
        deadline: Deadline,
    ) -> Result<P, Error> {
        let declared = load.count.map(|count| count.try_into().unwrap_or(i64::MAX));
        let call = |transport, mut request: Request<()>| {
            let header = (rpc.header)(query, declared);
            let (messages, completion, source_failure) = load.attempt(header, rpc.message);
            request.extensions_mut().insert(completion);
            let request = request.map(|()| messages);
            let joining = join_pages((rpc.start)(transport, self.options.compression, request));
            async {
                tokio::select! {
                    // The source's own failure comes first: it is why the call was aborted.
                    biased;
                    error = source_failure => Err(error),
                    joined = joining => joined,
                }
            }
        };
        let joined = self.attempts(deadline, Turn::Pass).call(call).await?;
        let is_whole = declared.is_none_or(|count| count == joined.plan_count());
        is_whole.then_some(joined).ok_or(OTHER_COUNT)
    }
}

async fn join_pages<P: Paged>(response: PendingReply<P>) -> Result<P, Error> {
    let mut pages = response.await?.into_inner();
    let mut joined = pages.message().await?.ok_or(Error::BadReply("it is empty"))?;
    while let Some(page) = pages.message().await? {
        joined.append(page);
    }
    Ok(joined)
}
