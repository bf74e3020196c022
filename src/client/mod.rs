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

mod error;
mod options;
mod transport;
mod upload;

use std::time::Duration;

use tonic::transport::Channel;
use tonic::{Code, Request, Response, Status, Streaming};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;

pub use error::Error;
pub use options::{Compression, Options};
pub use upload::Upload;

use crate::model::{Answer, InputError, Plan, Sweep};
use crate::proto::shortlist_service_client::ShortlistServiceClient;
use crate::proto::solver_service_client::SolverServiceClient;
use crate::proto::{self, PlanColumns};
use crate::wire::reply::{self, Paged};
use transport::Transport;
use upload::Messages;

/// A connection to a server. Clones share it.
#[derive(Clone, Debug)]
pub struct Client {
    stub: SolverServiceClient<Transport>,
    shortlist: ShortlistServiceClient<Transport>,
    health: HealthClient<Transport>,
    timeout: Option<Duration>,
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

impl Client {
    /// Connects to `url`: `http://host:port`, `https://host:port`, or `host:port`.
    ///
    /// # Errors
    /// If the URL or an option is bad, or the server cannot be reached.
    pub async fn connect(url: &str, options: &Options) -> Result<Self, Error> {
        let (endpoint, token) = (options.endpoint(url)?, options.authorization()?);
        let connecting =
            async { endpoint.connect().await.map_err(|error| Error::connect(url, &error)) };
        let channel = within(options.timeout, connecting).await?;
        Ok(Self::over(channel, token, options))
    }

    /// Connects through `io`, which leads to a server in this process.
    #[cfg(feature = "server")]
    pub(crate) async fn connect_through(
        io: tokio::io::DuplexStream,
        options: &Options,
    ) -> Result<Self, Error> {
        const URL: &str = "http://embedded";
        let mut io = Some(hyper_util::rt::TokioIo::new(io));
        let connector = tower::service_fn(move |_| {
            std::future::ready(io.take().ok_or("the embedded server has closed"))
        });
        let channel = options.endpoint(URL)?.connect_with_connector(connector).await;
        Ok(Self::over(
            channel.map_err(|error| Error::connect(URL, &error))?,
            options.authorization()?,
            options,
        ))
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
            timeout: options.timeout,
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
        self.solve_paged(plans.into(), coverage, false).await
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
        self.solve_paged(plans.into(), coverage, true).await
    }

    /// The optimum for every coverage that can be reached.
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub async fn sweep(&self, plans: impl Into<Upload>) -> Result<Reply<Sweep>, Error> {
        let (upload, mut stub) = (plans.into(), self.stub.clone());
        let mut header = Some(proto::SweepHeader { plan_count: upload.declared_count() });
        let message = move |columns| proto::SweepRequest {
            header: header.take(),
            plans: Vec::new(),
            columns: Some(columns),
        };
        self.exchange(upload, message, |request| stub.sweep(request), reply::sweep).await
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
        let (upload, mut stub) = (plans.into(), self.shortlist.clone());
        let message = solve_requests(&upload, coverage, false)?;
        self.exchange(upload, message, |request| stub.shortlist(request), reply::survivors).await
    }

    /// What the server accepts.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn limits(&self) -> Result<proto::GetLimitsResponse, Error> {
        let request = self.request(proto::GetLimitsRequest {});
        within(self.timeout, async {
            Ok(self.stub.clone().get_limits(request).await?.into_inner())
        })
        .await
    }

    /// Whether the server takes calls, by the gRPC health protocol.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn is_serving(&self) -> Result<bool, Error> {
        let request = self.request(tonic_health::pb::HealthCheckRequest::default());
        let reply =
            within(self.timeout, async { Ok(self.health.clone().check(request).await?) }).await?;
        Ok(reply.get_ref().status() == ServingStatus::Serving)
    }

    async fn solve_paged(
        &self,
        upload: Upload,
        coverage: u64,
        want_certificate: bool,
    ) -> Result<Reply<Answer>, Error> {
        let message = solve_requests(&upload, coverage, want_certificate)?;
        let whole = |answer: &Answer| match answer {
            Answer::Optimal(selection) => {
                selection.plan_ids.len() as u64 == coverage.saturating_mul(2)
            }
            Answer::Infeasible(_) => true,
        };
        let mut stub = self.stub.clone();
        self.exchange(
            upload,
            message,
            |request| stub.solve_paged(request),
            |pages| reply::answer(pages).filter(whole),
        )
        .await
    }

    /// Sends `upload` as `message`s through `call`, joins the pages and `convert`s them.
    async fn exchange<
        M: 'static,
        P: Paged,
        T,
        F: Future<Output = Result<Response<Streaming<P>>, Status>>,
    >(
        &self,
        upload: Upload,
        message: impl FnMut(PlanColumns) -> M + Send + 'static,
        call: impl FnOnce(Request<Messages<M>>) -> F,
        convert: impl FnOnce(P) -> Option<T>,
    ) -> Result<Reply<T>, Error> {
        let (chunks, completion, sent) = upload.start(self.chunk_plans);
        let mut request = self.request(Messages { chunks, message: Box::new(message) });
        request.extensions_mut().insert(completion);
        let joined = async {
            let mut pages = call(request).await?.into_inner();
            let mut joined = pages.message().await?.ok_or(Error::BadReply("it is empty"))?;
            while let Some(page) = pages.message().await? {
                joined.append(page);
            }
            Ok(joined)
        };
        // The source's own failure comes first: it is why the call was aborted.
        let (plan_count, joined) =
            within(self.timeout, async { tokio::try_join!(biased; sent, joined) }).await?;
        if u64::try_from(joined.plan_count()) != Ok(plan_count) {
            return Err(Error::BadReply("it answers for another number of plans than were sent"));
        }
        let answer = convert(joined).ok_or(Error::BadReply("it is incomplete"))?;
        Ok(Reply { answer, plan_count })
    }

    fn request<M>(&self, message: M) -> Request<M> {
        let mut request = Request::new(message);
        if let Some(timeout) = self.timeout {
            // The header cannot hold a much longer one.
            request.set_timeout(timeout.min(Duration::from_secs(1 << 30)));
        }
        request
    }
}

/// Makes a request of each chunk, with the header in the first.
fn solve_requests(
    upload: &Upload,
    coverage: u64,
    want_certificate: bool,
) -> Result<impl FnMut(PlanColumns) -> proto::SolveRequest + use<>, Error> {
    if coverage == 0 {
        return Err(InputError::ZeroCoverage.into());
    }
    // Every coverage from here up is equally out of reach.
    let required_coverage = coverage.try_into().unwrap_or(i64::MAX);
    let mut header = Some(proto::SolveHeader {
        required_coverage,
        plan_count: upload.declared_count(),
        want_certificate,
    });
    Ok(move |columns| proto::SolveRequest {
        header: header.take(),
        plans: Vec::new(),
        columns: Some(columns),
    })
}

async fn within<T>(
    timeout: Option<Duration>,
    work: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    let Some(timeout) = timeout else { return work.await };
    let started = tokio::time::Instant::now();
    match tokio::time::timeout(timeout, work).await {
        // tonic keeps a timer of its own, and calls its expiry a cancellation.
        Ok(Err(Error::Call(status)))
            if status.code() == Code::Cancelled && started.elapsed() >= timeout => {}
        Ok(outcome) => return outcome,
        Err(_) => {}
    }
    Err(Status::deadline_exceeded(format!("the deadline passed after {timeout:?}")).into())
}
