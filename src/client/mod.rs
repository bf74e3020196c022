//! A client that sends only the plans that can matter, survives the loss of a server, and joins pages.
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
mod diagnosis;
mod dial;
mod error;
mod exchange;
mod feed;
mod gathering;
mod handshake;
mod held;
mod naming;
mod options;
mod reading;
mod replica;
mod replicas;
mod transport;
mod upload;

use std::sync::{Arc, OnceLock};

use futures_util::future::BoxFuture;
use tonic::transport::Channel;
use tonic::{Request, Status};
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
use exchange::{OTHER_COUNT, Rpc, SHORTLIST, SOLVE, SWEEP};
use naming::{Named, Naming, check_places};
use replicas::{Replicas, Turn};

const NOT_AS_ASKED: Error = Error::BadReply("it is not what was asked for");
/// The major and minor version of the first server that takes boundaries.
const OLDEST_SERVER: [u64; 2] = [0, 2];

/// The work behind a public method. An `async fn` is compiled anew in each crate that awaits it, but
/// a future that a plain function has boxed is compiled only here.
type Pending<'a, T> = BoxFuture<'a, Result<T, Error>>;

/// The connections to one server, or to its replicas. Clones share them.
#[derive(Clone, Debug)]
pub struct Client {
    replicas: Arc<Replicas>,
    options: Arc<Options>,
    /// They are known once a server has shown that it is new enough.
    limits: Arc<OnceLock<GetLimitsResponse>>,
    /// Whether the server is in this process and waits for any source, so that a stream goes straight in.
    is_own_server: bool,
}

/// What a server answered, and for how many plans.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reply<T> {
    /// The pages, joined.
    pub answer: T,
    /// The number of all plans that were given.
    pub plan_count: u64,
    /// The numbers of the selected plans, unless those are their ids.
    numbers: Option<Vec<i64>>,
}

/// Replies are equal however their plans were sent.
impl<T: PartialEq> PartialEq for Reply<T> {
    fn eq(&self, other: &Self) -> bool {
        (&self.answer, self.plan_count) == (&other.answer, other.plan_count)
    }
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

    /// The positions of the selected plans, from 0. They are always known.
    pub fn selected_rows(&self) -> Option<impl ExactSizeIterator<Item = usize>> {
        let numbers = self.numbers.as_deref().unwrap_or(self.plan_ids());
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
    /// If the URL or an option is bad, a token would go in plaintext, or the server cannot be reached.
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
        let client = Self::over(Replicas::at(Dialer::all(urls, options)?), options)?;
        client.connecting().await?;
        Ok(client)
    }

    fn connecting(&self) -> Pending<'_, ()> {
        let deadline = Deadline::after(self.options.timeout);
        Box::pin(deadline.within(async move {
            self.attempts(deadline, Turn::Keep).persist(|_| async { Ok(()) }).await
        }))
    }

    fn attempts(&self, deadline: Deadline, turn: Turn) -> Attempts<'_> {
        let retries = self.options.retries;
        Attempts { replicas: &self.replicas, options: &self.options, deadline, turn, retries }
    }

    /// A client on a `channel` of the caller's. The options for TLS and for channels do not apply.
    ///
    /// # Errors
    /// If an option is bad.
    pub fn from_channel(channel: Channel, options: &Options) -> Result<Self, Error> {
        Self::over(Replicas::over(channel), options)
    }

    /// Connects through `io`, which leads to a server in this process. That server has these `limits`,
    /// and if it `is_patient`, it never ends a call whose upload pauses.
    #[cfg(feature = "server")]
    pub(crate) fn connect_through(
        io: tokio::io::DuplexStream,
        limits: GetLimitsResponse,
        is_patient: bool,
        options: &Options,
    ) -> Pending<'_, Self> {
        let mut io = Some(hyper_util::rt::TokioIo::new(io));
        let connector = tower::service_fn(move |_| {
            std::future::ready(io.take().ok_or("the embedded server has closed"))
        });
        Box::pin(async move {
            let channel = replica::endpoint().connect_with_connector(connector).await;
            let channel =
                channel.map_err(|error| Error::not_connected("the embedded server", &error))?;
            let client = Self::from_channel(channel, options)?;
            client.limits.get_or_init(|| limits);
            Ok(Self { is_own_server: is_patient && options.retries == 0, ..client })
        })
    }

    fn over(replicas: Replicas, options: &Options) -> Result<Self, Error> {
        let has_token = options.check()?;
        if has_token {
            replicas.may_carry_token()?;
        }
        Ok(Self {
            replicas: replicas.into(),
            options: options.clone().into(),
            limits: Arc::default(),
            is_own_server: false,
        })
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
        let Query { coverage, certificate, prices, .. } = *query;
        let is_as_asked = move |outcome: &Outcome| match &outcome.answer {
            Answer::Optimal(selection) => {
                selection.plan_ids.len() as u64 == coverage.saturating_mul(2)
                    && (selection.certificate.is_some() || !certificate)
                    && (outcome.prices.is_some() || !prices)
            }
            Answer::Infeasible(_) => true,
        };
        Box::pin(self.ask(&SOLVE, upload, query, false, move |pages, naming| {
            let sent = pages.plan_count as u64;
            let mut outcome = answers::outcome(pages).filter(is_as_asked).ok_or(NOT_AS_ASKED)?;
            let Answer::Optimal(selection) = &mut outcome.answer else {
                return Ok((outcome, None));
            };
            check_places(&selection.plan_ids, sent)?;
            let Named { numbers, ids } = naming.name(std::mem::take(&mut selection.plan_ids))?;
            let (ids, numbers) = match ids {
                Some(ids) => (ids, Some(numbers)),
                None => (numbers, None),
            };
            selection.plan_ids = ids;
            Ok((outcome, numbers))
        }))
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
        let limit = query.coverage;
        let is_as_asked = move |sweep: &Sweep| sweep.total_costs.len() as u64 <= limit;
        Box::pin(self.ask(&SWEEP, upload, query, false, move |pages, naming| {
            let sent = pages.plan_count as u64;
            let mut sweep = answers::sweep(pages).filter(is_as_asked).ok_or(NOT_AS_ASKED)?;
            naming.name_unordered(&mut sweep.added_plan_ids, sent)?;
            Ok((sweep, None))
        }))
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
        Box::pin(self.ask(&SHORTLIST, upload, query, true, |pages, naming| {
            let (places, _) = answers::shortlist(&pages).ok_or(NOT_AS_ASKED)?;
            check_places(&places, pages.plan_count as u64)?;
            Ok((naming.plans(places)?, None))
        }))
    }

    /// What the server accepts.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn limits(&self) -> Result<GetLimitsResponse, Error> {
        self.getting_limits().await
    }

    fn getting_limits(&self) -> Pending<'_, GetLimitsResponse> {
        let deadline = Deadline::after(self.options.timeout);
        Box::pin(deadline.within(self.get_limits(deadline)))
    }

    async fn get_limits(&self, deadline: Deadline) -> Result<GetLimitsResponse, Error> {
        let call = |transport, request: Request<()>| async {
            let request = request.map(|()| GetLimitsRequest {});
            Ok(SolverServiceClient::new(transport).get_limits(request).await?.into_inner())
        };
        self.attempts(deadline, Turn::Keep).call(call).await
    }

    /// The first time, it asks a server, and refuses one that is too old.
    async fn known_limits(&self, deadline: Deadline) -> Result<&GetLimitsResponse, Error> {
        if let Some(limits) = self.limits.get() {
            return Ok(limits);
        }
        let limits = self.get_limits(deadline).await?;
        let version = limits.version.split('.').map(|number| number.parse().unwrap_or(0));
        if version.lt(OLDEST_SERVER) {
            let cause = format!("the server has version {:?}", limits.version);
            let needed = cause + ", but this client needs 0.2.0 or later";
            return Err(Status::unimplemented(needed).into());
        }
        Ok(self.limits.get_or_init(|| limits))
    }

    /// Whether the server takes calls, by the gRPC health protocol. This is never retried.
    ///
    /// # Errors
    /// If the call fails.
    pub async fn is_serving(&self) -> Result<bool, Error> {
        Ok(self.checking_health().await?.status() == ServingStatus::Serving)
    }

    fn checking_health(&self) -> Pending<'_, HealthCheckResponse> {
        let call = |transport, request: Request<()>| async {
            let request = request.map(|()| HealthCheckRequest::default());
            Ok(HealthClient::new(transport).check(request).await?.into_inner())
        };
        let deadline = Deadline::after(self.options.timeout);
        Box::pin(deadline.within(async move {
            Attempts { retries: 0, ..self.attempts(deadline, Turn::Pass) }.call(call).await
        }))
    }

    /// The answer for all of `upload`. `convert` makes that of the pages, and adds the numbers of the
    /// selected plans if they have ids. With `wants_plans`, it can look whole plans up.
    async fn ask<H, M, P: Paged + Send + 'static, T: Send + 'static>(
        &self,
        rpc: &Rpc<H, M, P>,
        upload: Upload,
        query: &Query,
        wants_plans: bool,
        convert: impl FnOnce(P, &Naming) -> Result<(T, Option<Vec<i64>>), Error> + Send + 'static,
    ) -> Result<Reply<T>, Error> {
        query.check()?;
        let deadline = Deadline::after(self.options.timeout);
        let asking = async {
            let gathered = self.gather(rpc, upload, query, wants_plans, deadline).await?;
            let naming = &gathered.naming;
            let calling = self.exchange(rpc, query, &gathered.load, deadline);
            let pages = if naming.is_held || naming.table.is_some() {
                // The call's error comes first, so that the same plans always give the same one.
                let (pages, checked) = tokio::join!(calling, naming.check_ids());
                let pages = pages?;
                checked.map(|()| pages)?
            } else {
                let pages = calling.await?;
                naming.check_ids().await?;
                (pages.plan_count() as u64 == naming.plan_count())
                    .then_some(pages)
                    .ok_or(OTHER_COUNT)?
            };
            let named = query.coverage.min(pages.plan_count() as u64) as usize;
            let (answer, numbers) = naming.run(named, |naming| convert(pages, naming)).await?;
            Ok(Reply { answer, plan_count: naming.plan_count(), numbers })
        };
        deadline.within(asking).await
    }
}
