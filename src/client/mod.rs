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
//! assert_eq!(reply.total_cost(), Some(30));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! # })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attempts;
mod dial;
mod error;
mod exchange;
mod feed;
mod handshake;
mod options;
mod own_ids;
mod prospect;
mod replicas;
mod segments;
mod transport;
mod upload;

use std::sync::Arc;

use futures_util::future::{BoxFuture, OptionFuture};
use tonic::transport::Channel;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};

pub use error::Error;
pub use options::{Compression, Interceptor, Options};
pub use upload::Upload;

use crate::model::{Answer, Outcome, Plan, Query, Sweep};
use crate::wire::answers::{self, Paged};
use crate::wire::proto::solver_service_client::SolverServiceClient;
use crate::wire::proto::{GetLimitsRequest, GetLimitsResponse};
use attempts::{Attempts, Deadline};
use dial::Dialer;
use exchange::{Rpc, SHORTLIST, SOLVE, SWEEP, Sending};
use own_ids::OwnIds;
use replicas::Replicas;

const NOT_AS_ASKED: Error = Error::BadReply("it is not what was asked for");

/// The work behind a public method. An `async fn` is compiled anew in each crate that awaits it, but
/// a future that a plain function has boxed is compiled only here.
type Pending<'a, T> = BoxFuture<'a, Result<T, Error>>;

/// The connections to one server, or to its replicas. Clones share them.
#[derive(Clone, Debug)]
pub struct Client {
    replicas: Arc<Replicas>,
    options: Arc<Options>,
}

/// What a server answered, and for how many plans.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply<T> {
    /// The pages, joined.
    pub answer: T,
    /// The plans that the server received: all that were sent.
    pub plan_count: u64,
    numbers: Numbers,
}

/// Replies are equal however their plans were sent.
impl<T: PartialEq> PartialEq for Reply<T> {
    fn eq(&self, other: &Self) -> bool {
        (&self.answer, self.plan_count) == (&other.answer, other.plan_count)
    }
}

/// The numbers of the plans that a reply names.
#[derive(Clone, Debug)]
enum Numbers {
    AreTheIds,
    Listed(Vec<i64>),
    /// The ids went to the server, which answers with those alone.
    Unknown,
}

impl<T: AsRef<Answer>> Reply<T> {
    /// The least total cost, if the coverage can be reached.
    pub fn total_cost(&self) -> Option<u64> {
        self.answer.as_ref().total_cost()
    }

    /// The ids of the selected plans; none if the coverage is out of reach.
    pub fn plan_ids(&self) -> &[i64] {
        self.answer.as_ref().plan_ids()
    }

    /// The positions of the selected plans, from 0. They are unknown only for a source whose ids
    /// went to the server.
    pub fn selected_rows(&self) -> Option<impl ExactSizeIterator<Item = usize>> {
        let numbers = match &self.numbers {
            Numbers::AreTheIds => self.plan_ids(),
            Numbers::Listed(numbers) => numbers,
            Numbers::Unknown => return None,
        };
        Some(numbers.iter().map(|&number| number as usize - 1))
    }
}

impl Reply<Outcome> {
    fn answer_alone(self) -> Reply<Answer> {
        Reply { answer: self.answer.answer, plan_count: self.plan_count, numbers: self.numbers }
    }
}

impl Client {
    /// Connects to `url`: `http://host:port`, `https://host:port`, `host:port`, or
    /// `unix:///path`. A name with several addresses stands for as many replicas. Proxy variables such as
    /// `https_proxy` are ignored.
    ///
    /// # Errors
    /// If the URL or an option is bad, or the server cannot be reached.
    pub async fn connect(url: &str, options: &Options) -> Result<Self, Error> {
        Self::connect_to_replicas(&[url], options).await
    }

    /// Like [`connect`](Self::connect), for replicas that take the calls in turn. One must be reached.
    ///
    /// # Errors
    /// As for `connect`.
    pub async fn connect_to_replicas(
        urls: &[impl AsRef<str>],
        options: &Options,
    ) -> Result<Self, Error> {
        let dialers = urls
            .iter()
            .map(|url| Dialer::new(url.as_ref(), options))
            .collect::<Result<Vec<_>, _>>()?;
        if dialers.is_empty() {
            return Err(Error::Options("no address of a server is given".into()));
        }
        let client = Self::over(Replicas::at(dialers), options)?;
        client.connecting().await?;
        Ok(client)
    }

    fn connecting(&self) -> Pending<'_, ()> {
        let deadline = Deadline::after(self.options.timeout);
        Box::pin(deadline.within(async move {
            let mut attempts = Attempts::new(&self.replicas, &self.options, deadline).await;
            while let Err(failed) = attempts.connect().await {
                attempts.go_on(failed, None).await?;
            }
            Ok(())
        }))
    }

    /// A client on a `channel` of the caller's. The options for TLS and for channels do not apply.
    ///
    /// # Errors
    /// If an option is bad.
    pub fn from_channel(channel: Channel, options: &Options) -> Result<Self, Error> {
        Self::over(Replicas::over(channel), options)
    }

    /// Connects through `io`, which leads to a server in this process.
    #[cfg(feature = "server")]
    pub(crate) fn connect_through(
        io: tokio::io::DuplexStream,
        options: &Options,
    ) -> Pending<'_, Self> {
        let mut io = Some(hyper_util::rt::TokioIo::new(io));
        let connector = tower::service_fn(move |_| {
            std::future::ready(io.take().ok_or("the embedded server has closed"))
        });
        Box::pin(async move {
            let channel = replicas::endpoint().connect_with_connector(connector).await;
            let channel = channel.map_err(|error| {
                prospect::Failed::to_connect("the embedded server", &error).error
            })?;
            // That server cannot be lost alone, so segments would gain nothing.
            Self::from_channel(channel, &Options { segment_bytes: 0, ..options.clone() })
        })
    }

    fn over(replicas: Replicas, options: &Options) -> Result<Self, Error> {
        options.check()?;
        Ok(Self { replicas: replicas.into(), options: options.clone().into() })
    }

    /// A client on the same connections that also sends this header, as for one call. Its calls fail
    /// with [`Error::Options`] if the header cannot be sent.
    pub fn with_metadata(&self, name: &str, value: &str) -> Self {
        let mut client = self.clone();
        Arc::make_mut(&mut client.options).metadata.push((name.into(), value.into()));
        client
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
        let query = Query::new(coverage).with_certificate();
        self.solve_with(plans, &query).await.map(Reply::answer_alone)
    }

    /// Like [`solve`](Self::solve), with every option.
    ///
    /// # Errors
    /// As for `solve`.
    pub async fn solve_with(
        &self,
        plans: impl Into<Upload>,
        query: &Query,
    ) -> Result<Reply<Outcome>, Error> {
        self.solving(plans.into(), query).await
    }

    fn solving<'a>(&'a self, upload: Upload, query: &'a Query) -> Pending<'a, Reply<Outcome>> {
        let is_as_asked = |outcome: &Outcome| match &outcome.answer {
            Answer::Optimal(selection) => {
                selection.plan_ids.len() as u64 == query.coverage.saturating_mul(2)
                    && (selection.certificate.is_some() || !query.certificate)
                    && (outcome.prices.is_some() || !query.prices)
            }
            Answer::Infeasible(_) => true,
        };
        let convert = move |pages| answers::outcome(pages).filter(is_as_asked);
        Box::pin(self.ask(&SOLVE, upload, query, convert, selected_ids))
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
    /// As for [`solve`](Self::solve).
    pub async fn sweep_with(
        &self,
        plans: impl Into<Upload>,
        query: &Query,
    ) -> Result<Reply<Sweep>, Error> {
        self.sweeping(plans.into(), query).await
    }

    fn sweeping<'a>(&'a self, upload: Upload, query: &'a Query) -> Pending<'a, Reply<Sweep>> {
        let is_as_asked = |sweep: &Sweep| sweep.total_costs.len() as u64 <= query.coverage;
        let convert = move |pages| answers::sweep(pages).filter(is_as_asked);
        Box::pin(self.ask(&SWEEP, upload, query, convert, |sweep| &mut sweep.added_plan_ids))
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
        self.shortlisting(plans.into(), query).await
    }

    fn shortlisting<'a>(
        &'a self,
        upload: Upload,
        query: &'a Query,
    ) -> Pending<'a, Reply<Vec<Plan>>> {
        Box::pin(async move {
            query.check()?;
            let mut sending = Sending::as_it_comes(&upload, self.options.chunk_plans.get());
            let deadline = Deadline::after(self.options.timeout);
            let pages = deadline
                .within(self.exchange(&SHORTLIST, query, &mut sending, Some(&upload), deadline))
                .await?;
            let plan_count = pages.plan_count() as u64;
            let answer = answers::survivors(pages).ok_or(NOT_AS_ASKED)?;
            Ok(Reply { answer, plan_count, numbers: Numbers::Unknown })
        })
    }

    /// What the server accepts.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn limits(&self) -> Result<GetLimitsResponse, Error> {
        self.getting_limits().await
    }

    fn getting_limits(&self) -> Pending<'_, GetLimitsResponse> {
        let call = |transport, request| async {
            Ok(SolverServiceClient::new(transport).get_limits(request).await?)
        };
        Box::pin(self.ask_briefly(GetLimitsRequest {}, self.options.retries, call))
    }

    /// Whether the server takes calls, by the gRPC health protocol. This is never retried.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn is_serving(&self) -> Result<bool, Error> {
        Ok(self.checking_health().await?.status() == ServingStatus::Serving)
    }

    fn checking_health(&self) -> Pending<'_, HealthCheckResponse> {
        let call =
            |transport, request| async { Ok(HealthClient::new(transport).check(request).await?) };
        Box::pin(self.ask_briefly(HealthCheckRequest::default(), 0, call))
    }

    /// A call with one `message` each way.
    async fn ask_briefly<M: Clone, T, F: Future<Output = Result<tonic::Response<T>, Error>>>(
        &self,
        message: M,
        retries: u32,
        call: impl Fn(transport::Transport, tonic::Request<M>) -> F,
    ) -> Result<T, Error> {
        let deadline = Deadline::after(self.options.timeout);
        let asking = async {
            let mut attempts = Attempts::new(&self.replicas, &self.options, deadline).await;
            attempts.most_retries = retries;
            loop {
                match attempts.run(message.clone(), &call).await {
                    Ok(reply) => return Ok(reply.into_inner()),
                    Err(failed) => attempts.go_on(failed, None).await?,
                }
            }
        };
        deadline.within(asking).await
    }

    /// The answer for all of `upload`, which `convert` makes of the pages. `named` finds its plans.
    async fn ask<H, M, P: Paged, T>(
        &self,
        rpc: &Rpc<H, M, P>,
        mut upload: Upload,
        query: &Query,
        convert: impl FnOnce(P) -> Option<T>,
        named: fn(&mut T) -> &mut [i64],
    ) -> Result<Reply<T>, Error> {
        query.check()?;
        let with_ids = upload
            .whole
            .clone()
            .filter(|plans| plans.first().is_some_and(|plan| plan.id.is_some()));
        let own_ids = with_ids.map(|plans| OwnIds { plans, are_trusted: query.trust_ids });
        if let Some(OwnIds { plans, .. }) = &own_ids {
            upload = Upload::of_whole(plans.clone(), false);
        }
        let deadline = Deadline::after(self.options.timeout);
        let calling = async {
            let mut sending = self.cut_down(&upload, query, deadline).await?;
            let pages = self.exchange(rpc, query, &mut sending, Some(&upload), deadline).await?;
            Ok((pages, sending))
        };
        let checking = OptionFuture::from(own_ids.as_ref().map(OwnIds::check));
        let (called, checked) = tokio::join!(deadline.within(calling), checking);
        let (pages, Sending { feed, numbering, .. }) = called?;
        checked.transpose()?;

        let plan_count = pages.plan_count() as u64 + numbering.dropped;
        let mut answer = convert(pages).ok_or(NOT_AS_ASKED)?;
        let ids = named(&mut answer);
        let mut numbers = if feed.has_ids() { Numbers::Unknown } else { Numbers::AreTheIds };
        if let Some(own_ids) = own_ids {
            numbers = Numbers::Listed(ids.to_vec());
            own_ids.name(ids)?;
        } else if numbering.dropped > 0 && !feed.has_ids() {
            ids.iter_mut().for_each(|number| *number = numbering.in_stream(*number));
        }
        Ok(Reply { answer, plan_count, numbers })
    }
}

fn selected_ids(outcome: &mut Outcome) -> &mut [i64] {
    if let Answer::Optimal(selection) = &mut outcome.answer {
        &mut selection.plan_ids
    } else {
        &mut []
    }
}
