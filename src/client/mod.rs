//! A client that chunks plans, declares their count and joins pages.
//!
//! ```
//! use scarecrow::{Direction::*, Plan};
//!
//! # #[cfg(feature = "server")]
//! # tokio::runtime::Runtime::new()?.block_on(async {
//! # let server = scarecrow::server::Server::new(Default::default())?;
//! # let client = server.connect_in_memory(&Default::default()).await?;
//! // let client = Client::connect("http://localhost:50051", &Options::default()).await?;
//! let plans = vec![Plan::new(West, 5, 0, 10), Plan::new(East, 5, 0, 20)];
//! let reply = client.solve(plans, 1).await?;
//! assert_eq!(reply.answer.total_cost(), Some(30));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! # })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod dial;
mod error;
mod feed;
mod options;
mod retry;
mod transport;
mod upload;
mod verify;

use std::sync::Arc;
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tonic::transport::{Channel, Endpoint};
use tonic::{Request, Response, Status, Streaming};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

pub use error::Error;
pub use options::{Compression, Options};
pub use upload::Upload;

use crate::model::{Answer, Outcome, Plan, Query, Sweep};
use crate::proto;
use crate::wire::messages::shortlist_service_client::ShortlistServiceClient;
use crate::wire::messages::solver_service_client::SolverServiceClient;
use crate::wire::messages::{
    GetLimitsRequest, PlanColumns, SolveHeader, SolveRequest, SweepHeader, SweepRequest,
};
use crate::wire::reply::{self, Paged};
use crate::wire::{FRAME_BYTES, WINDOW_BYTES};
use dial::Dialer;
use feed::{Feed, MakeMessage, Messages};
use retry::{Attempts, Failed};
use transport::Transport;

/// A connection to a server. Clones share it.
#[derive(Clone, Debug)]
pub struct Client {
    stub: SolverServiceClient<Transport>,
    shortlist: ShortlistServiceClient<Transport>,
    health: HealthClient<Transport>,
    /// An embedded server has none.
    dialer: Option<Arc<Dialer>>,
    timeout: Option<Duration>,
    retries: u32,
    on_retry: Option<fn(&Error, Duration)>,
    chunk_plans: usize,
}

/// What a server answered, and for how many plans.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reply<T> {
    /// The pages, joined.
    pub answer: T,
    /// The plans that the server received: all that were sent.
    pub plan_count: u64,
}

impl Reply<Outcome> {
    fn answer_alone(self) -> Reply<Answer> {
        Reply { answer: self.answer.answer, plan_count: self.plan_count }
    }
}

impl Client {
    /// Connects to `url`: `http://host:port`, `https://host:port`, `host:port`, or
    /// `unix:///path`. Proxy variables such as `https_proxy` are ignored.
    ///
    /// # Errors
    /// If the URL or an option is bad, or the server cannot be reached.
    pub async fn connect(url: &str, options: &Options) -> Result<Self, Error> {
        let dialer = Arc::new(Dialer::new(url, options)?);
        let token = options.authorization()?;
        let endpoint = endpoint()
            .origin(dialer.origin.clone())
            .http2_keep_alive_interval(retry::PING_INTERVAL)
            .keep_alive_timeout(retry::PING_TIMEOUT);
        let mut attempts = Attempts::new(options.retries, options.timeout, options.on_retry);
        loop {
            let dialing = dialer.clone();
            let connector = tower::service_fn(move |_| {
                let dialer = dialing.clone();
                async move { dialer.dial().await.map(TokioIo::new) }
            });
            let connecting = async {
                endpoint
                    .connect_with_connector(connector)
                    .await
                    .map_err(|error| Failed::to_connect(url, &error))
            };
            match attempts.within(connecting).await {
                Ok(channel) => {
                    return Ok(Self {
                        dialer: Some(dialer),
                        ..Self::over(channel, token, options)
                    });
                }
                Err(failed) => attempts.pause_after(failed).await?,
            }
        }
    }

    /// Connects through `io`, which leads to a server in this process.
    #[cfg(feature = "server")]
    pub(crate) async fn connect_through(
        io: tokio::io::DuplexStream,
        options: &Options,
    ) -> Result<Self, Error> {
        let mut io = Some(TokioIo::new(io));
        let connector = tower::service_fn(move |_| {
            std::future::ready(io.take().ok_or("the embedded server has closed"))
        });
        let channel = endpoint().connect_with_connector(connector).await;
        let channel =
            channel.map_err(|error| Failed::to_connect("the embedded server", &error).error)?;
        Ok(Self::over(channel, options.authorization()?, options))
    }

    fn over(channel: Channel, authorization: Option<http::HeaderValue>, options: &Options) -> Self {
        let transport = Transport { channel, authorization };
        let mut stub = SolverServiceClient::new(transport.clone());
        let mut shortlist = ShortlistServiceClient::new(transport.clone());
        if let Some(encoding) = options.compression.map(Compression::encoding) {
            stub = stub.send_compressed(encoding).accept_compressed(encoding);
            shortlist = shortlist.send_compressed(encoding).accept_compressed(encoding);
        }
        Self {
            stub,
            shortlist,
            health: HealthClient::new(transport),
            dialer: None,
            timeout: options.timeout,
            retries: options.retries,
            on_retry: options.on_retry,
            chunk_plans: options.chunk_plans.get(),
        }
    }

    /// The cheapest plans that protect every point `coverage` times.
    ///
    /// # Errors
    /// If the plans' source fails, or the call does. No part of an instance is ever answered for.
    pub async fn solve(
        &self,
        plans: impl Into<Upload>,
        coverage: u64,
    ) -> Result<Reply<Answer>, Error> {
        self.solve_with(plans, &Query::new(coverage)).await.map(Reply::answer_alone)
    }

    /// Like [`solve`](Self::solve), with a certificate for [`verify`](crate::verify).
    ///
    /// # Errors
    /// As for `solve`.
    pub async fn solve_certified(
        &self,
        plans: impl Into<Upload>,
        coverage: u64,
    ) -> Result<Reply<Answer>, Error> {
        let query = Query { certificate: true, ..Query::new(coverage) };
        self.solve_with(plans, &query).await.map(Reply::answer_alone)
    }

    /// Like [`solve`](Self::solve), with every option.
    ///
    /// # Errors
    /// As for `solve`, and if the server is too old to know of prices.
    pub async fn solve_with(
        &self,
        plans: impl Into<Upload>,
        query: &Query,
    ) -> Result<Reply<Outcome>, Error> {
        query.check()?;
        let upload = plans.into();
        let header = SolveHeader::of(query, upload.declared_count());
        let is_whole = |outcome: &Outcome| match &outcome.answer {
            Answer::Optimal(selection) => {
                selection.plan_ids.len() as u64 == query.coverage.saturating_mul(2)
            }
            Answer::Infeasible(_) => true,
        };
        let call = |request| async { self.stub.clone().solve_paged(request).await };
        let convert = |pages| reply::outcome(pages).filter(is_whole);
        let reply = self.exchange(upload, (header, solve_request), call, convert).await?;
        match &reply.answer {
            Outcome { answer: Answer::Optimal(_), prices: None } if query.prices => {
                Err(Error::ignored("want_prices"))
            }
            _ => Ok(reply),
        }
    }

    /// The optimum for every coverage that can be reached.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub async fn sweep(&self, plans: impl Into<Upload>) -> Result<Reply<Sweep>, Error> {
        self.sweep_with(plans, &Query::new(Query::NO_LIMIT)).await
    }

    /// Like [`sweep`](Self::sweep), as far as the query's coverage.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve), and if the server is too old to know of a limit.
    pub async fn sweep_with(
        &self,
        plans: impl Into<Upload>,
        query: &Query,
    ) -> Result<Reply<Sweep>, Error> {
        query.check()?;
        let upload = plans.into();
        let header = SweepHeader::of(query, upload.declared_count());
        let message =
            |header, columns| SweepRequest { header, plans: Vec::new(), columns: Some(columns) };
        let call = |request| async { self.stub.clone().sweep(request).await };
        let reply = self.exchange(upload, (header, message), call, reply::sweep).await?;
        if reply.answer.total_costs.len() as u64 > query.coverage {
            return Err(Error::ignored("coverage_limit"));
        }
        Ok(reply)
    }

    /// The plans that can matter to `coverage` in any instance that contains them, as
    /// [`Shortlist`](crate::Shortlist) gives them. Without ids, they are numbered within this call.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub async fn shortlist(
        &self,
        plans: impl Into<Upload>,
        coverage: u64,
    ) -> Result<Reply<Vec<Plan>>, Error> {
        self.shortlist_with(plans, &Query::new(coverage)).await
    }

    /// Like [`shortlist`](Self::shortlist), with the query's rule for ties and its trust in ids.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub async fn shortlist_with(
        &self,
        plans: impl Into<Upload>,
        query: &Query,
    ) -> Result<Reply<Vec<Plan>>, Error> {
        query.check()?;
        let upload = plans.into();
        let header = SolveHeader::of(query, upload.declared_count());
        let call = |request| async { self.shortlist.clone().shortlist(request).await };
        self.exchange(upload, (header, solve_request), call, reply::survivors).await
    }

    /// What the server accepts.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn limits(&self) -> Result<proto::GetLimitsResponse, Error> {
        let mut attempts = Attempts::new(self.retries, self.timeout, self.on_retry);
        loop {
            let request = request(GetLimitsRequest {}, &attempts);
            match self
                .attempt(&attempts, async { Ok(self.stub.clone().get_limits(request).await?) })
                .await
            {
                Ok(limits) => return Ok(reply::limits(limits.into_inner())),
                Err(failed) => attempts.pause_after(failed).await?,
            }
        }
    }

    /// Whether the server takes calls, by the gRPC health protocol. This is never retried.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn is_serving(&self) -> Result<bool, Error> {
        let attempts = Attempts::new(0, self.timeout, None);
        let request = request(tonic_health::pb::HealthCheckRequest::default(), &attempts);
        let reply =
            self.attempt(&attempts, async { Ok(self.health.clone().check(request).await?) }).await;
        Ok(reply.map_err(|failed| failed.error)?.get_ref().status() == ServingStatus::Serving)
    }

    /// Sends `upload` as `message`s through `call`, joins the pages and `convert`s them.
    async fn exchange<
        H: Copy,
        M,
        P: Paged,
        T,
        F: Future<Output = Result<Response<Streaming<P>>, Status>>,
    >(
        &self,
        mut upload: Upload,
        (header, message): (H, MakeMessage<H, M>),
        call: impl Fn(Request<Messages<H, M>>) -> F,
        convert: impl FnOnce(P) -> Option<T>,
    ) -> Result<Reply<T>, Error> {
        let mut attempts = Attempts::new(self.retries, self.timeout, self.on_retry);
        let mut feed = Feed::start(&mut upload, self.chunk_plans, self.retries > 0);
        let joined = loop {
            let (messages, completion, source_failure) = feed.attempt(header, message);
            let mut request = request(messages, &attempts);
            request.extensions_mut().insert(completion);
            let response = call(request);
            let joining = async {
                tokio::select! {
                    // The source's own failure comes first: it is why the call was aborted.
                    biased;
                    error = source_failure => Err(error),
                    joined = join_pages(response) => joined,
                }
            };
            let failed = match self.attempt(&attempts, joining).await {
                Ok(joined) => break joined,
                Err(failed) => failed,
            };
            if !feed.rewind() && !upload.reopens {
                return Err(failed.error);
            }
            attempts.pause_after(failed).await?;
            if upload.reopens {
                feed = Feed::start(&mut upload, self.chunk_plans, true);
            }
        };
        let plan_count =
            feed.count().filter(|&sent| u64::try_from(joined.plan_count()) == Ok(sent));
        let plan_count = plan_count
            .ok_or(Error::BadReply("it answers for another number of plans than were sent"))?;
        let answer = convert(joined).ok_or(Error::BadReply("it is incomplete"))?;
        Ok(Reply { answer, plan_count })
    }

    async fn attempt<T>(
        &self,
        attempts: &Attempts,
        call: impl Future<Output = Result<T, Error>>,
    ) -> Result<T, Failed> {
        let judged = async {
            match call.await {
                Ok(reply) => Ok(reply),
                Err(error) => Err(Failed::in_call(error, self.dialer.as_deref()).await),
            }
        };
        attempts.within(judged).await
    }
}

/// Its own URL is never dialled: each channel has a connector.
fn endpoint() -> Endpoint {
    Endpoint::from_static("http://localhost")
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
}

fn request<M>(message: M, attempts: &Attempts) -> Request<M> {
    let mut request = Request::new(message);
    if let Some(left) = attempts.time_left() {
        // The header cannot hold a much longer one.
        request.set_timeout(left.min(Duration::from_secs(1 << 30)));
    }
    request
}

fn solve_request(header: Option<SolveHeader>, columns: PlanColumns) -> SolveRequest {
    SolveRequest { header, plans: Vec::new(), columns: Some(columns) }
}

async fn join_pages<P: Paged>(
    response: impl Future<Output = Result<Response<Streaming<P>>, Status>>,
) -> Result<P, Error> {
    let mut pages = response.await?.into_inner();
    let mut joined = pages.message().await?.ok_or(Error::BadReply("it is empty"))?;
    while let Some(page) = pages.message().await? {
        joined.append(page);
    }
    Ok(joined)
}
