//! One call with plans, through as many attempts as it takes.

use futures_util::future::BoxFuture;
use tonic::{Request, Response, Status, Streaming};

use super::attempts::{Attempts, Deadline};
use super::feed::{Feed, MAX_KEPT_BYTES, MakeMessage, Messages};
use super::options::Compression;
use super::transport::Transport;
use super::upload::Upload;
use super::{Client, Error};
use crate::model::{Batch, Query};
use crate::wire::answers::Paged;
use crate::wire::proto::shortlist_service_client::ShortlistServiceClient;
use crate::wire::proto::solver_service_client::SolverServiceClient;
use crate::wire::proto::{
    PlanColumns, ShortlistResponse, SolveHeader, SolveRequest, SolveResponse, SweepHeader,
    SweepRequest, SweepResponse,
};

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

/// The plans of one call.
pub(super) struct Sending {
    pub feed: Feed,
    pub declared: Option<u64>,
    pub numbering: Numbering,
    /// Why the plans cannot be sent again once the feed has let some go, and what would cure that.
    pub obstacle: &'static str,
}

impl Sending {
    pub fn of_batches(batches: Vec<Batch>) -> Self {
        Self {
            feed: Feed::new(batches, None, 0),
            declared: None,
            numbering: Numbering::default(),
            obstacle: "",
        }
    }

    pub fn as_it_comes(upload: &Upload, chunk_plans: usize) -> Self {
        let room = if upload.reopens { 0 } else { MAX_KEPT_BYTES };
        Self {
            feed: Feed::new(Vec::new(), Some(upload.start(chunk_plans)), room),
            declared: upload.count,
            numbering: Numbering::default(),
            obstacle: "the source can be read only once, and is not sent in segments",
        }
    }
}

/// Turns the numbers that plans have in a call into those that they have in the whole stream.
#[derive(Default)]
pub(super) struct Numbering {
    /// The numbers of the call's first plans, which are what segments have left.
    pub survivors: Vec<i64>,
    /// How many plans those segments have dropped.
    pub dropped: u64,
}

impl Numbering {
    pub fn in_stream(&self, number: i64) -> i64 {
        let survivor = self.survivors.get((number as usize).wrapping_sub(1));
        survivor.copied().unwrap_or(number.saturating_add(self.dropped as i64))
    }

    fn renumber(&self, error: Error) -> Error {
        if self.dropped == 0 { error } else { error.reworded(|message| self.reword(message)) }
    }

    /// The server's `message`, with each "plan N" renumbered.
    fn reword(&self, message: &str) -> String {
        let renumbered = message.split("plan ").enumerate().map(|(index, part)| {
            let rest = part.trim_start_matches(|mark: char| mark.is_ascii_digit());
            match part[..part.len() - rest.len()].parse() {
                Ok(number) if index > 0 => format!("{}{rest}", self.in_stream(number)),
                _ => part.into(),
            }
        });
        renumbered.collect::<Vec<_>>().join("plan ")
    }
}

impl Client {
    /// Sends the plans, and returns the reply's pages, joined. If the feed cannot start again but
    /// `upload` can, that takes its place.
    pub(super) async fn exchange<H, M, P: Paged>(
        &self,
        rpc: &Rpc<H, M, P>,
        query: &Query,
        sending: &mut Sending,
        upload: Option<&Upload>,
        deadline: Deadline,
    ) -> Result<P, Error> {
        let mut attempts = Attempts::new(&self.replicas, &self.options, deadline).await;
        loop {
            let declared = sending.feed.count().or(sending.declared);
            let header =
                (rpc.header)(query, declared.map(|count| count.try_into().unwrap_or(i64::MAX)));
            let (messages, completion, source_failure) = sending.feed.attempt(header, rpc.message);
            let call = |transport, mut request: Request<_>| {
                request.extensions_mut().insert(completion);
                let joining = join_pages((rpc.start)(transport, self.options.compression, request));
                async {
                    tokio::select! {
                        // The source's own failure comes first: it is why the call was aborted.
                        biased;
                        error = source_failure => Err(error),
                        joined = joining => joined.map_err(|error| sending.numbering.renumber(error)),
                    }
                }
            };
            let failed = match attempts.run(messages, call).await {
                Ok(joined) if sending.feed.count() == Some(joined.plan_count() as u64) => {
                    return Ok(joined);
                }
                Ok(_) => {
                    return Err(Error::BadReply(
                        "it answers for another number of plans than were sent",
                    ));
                }
                Err(failed) => failed,
            };
            let can_rewind = sending.feed.rewind();
            let reopened = upload.filter(|upload| upload.reopens && !can_rewind);
            attempts
                .go_on(failed, (!can_rewind && reopened.is_none()).then_some(sending.obstacle))
                .await?;
            if let Some(upload) = reopened {
                *sending = Sending::as_it_comes(upload, self.options.chunk_plans.get());
            }
        }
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
