//! One server: its connection, and whether it is *out*.
//!
//! A replica is out from a failure until it answers again. Meanwhile it gets calls only if no other is
//! left, and a *probe* now and then: a `GetLimits` that no call waits for.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tokio::sync::OnceCell;
use tokio::time::Instant;
use tonic::metadata::MetadataMap;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request};

use super::diagnosis;
use super::dial::{Dialer, Io};
use super::error::Error;
use super::options::Options;
use super::transport::Transport;
use crate::wire::proto::GetLimitsRequest;
use crate::wire::proto::solver_service_client::SolverServiceClient;
use crate::wire::{FRAME_BYTES, WINDOW_BYTES};

/// The time from a failure to the first probe and between probes, and the time that each is given.
const PROBE_INTERVAL: Duration = Duration::from_secs(5);
/// Calls that fail together share one diagnosis.
const DIAGNOSIS_INTERVAL: Duration = Duration::from_secs(1);
/// A call in which the server is silent for this long is pinged. A solve may take any time.
const PING_INTERVAL: Duration = Duration::from_secs(15);
/// On a slow link, a ping waits behind what has been sent of the upload.
const PING_TIMEOUT: Duration = Duration::from_secs(45);
/// A failure to connect stands for this share of the time that it took.
const STANDING_SHARE: f64 = 0.02;

/// It connects when first used. Later, the channel connects again by itself when it must.
pub(super) type Link = Arc<OnceCell<Channel>>;

#[derive(Debug)]
pub(super) struct Replica {
    /// A channel that the client was given has none.
    pub dialer: Option<Dialer>,
    state: Mutex<State>,
    failed_dial: Arc<Mutex<Option<Finding<String>>>>,
}

#[derive(Debug, Default)]
struct State {
    link: Link,
    /// It is set while the replica is out.
    next_probe: Option<Instant>,
    diagnosis: Option<Finding<Option<String>>>,
}

/// What one call has found out, and others take over for a while.
#[derive(Debug)]
struct Finding<T> {
    value: T,
    stands_until: Instant,
}

impl<T: Clone> Finding<T> {
    fn new(value: T, stands_for: Duration) -> Self {
        Self { value, stands_until: Instant::now() + stands_for }
    }

    fn standing(&self) -> Option<T> {
        (Instant::now() < self.stands_until).then(|| self.value.clone())
    }
}

impl Replica {
    pub fn at(dialer: Dialer) -> Arc<Self> {
        Self { dialer: Some(dialer), state: Mutex::default(), failed_dial: Arc::default() }.into()
    }

    pub fn over(channel: Channel) -> Arc<Self> {
        let state = State { link: Arc::new(channel.into()), ..State::default() };
        Self { dialer: None, state: state.into(), failed_dial: Arc::default() }.into()
    }

    pub fn link(&self) -> Link {
        locked(&self.state).link.clone()
    }

    pub async fn connect(&self, link: &Link, options: &Options) -> Result<Transport, Error> {
        let connect = async || {
            let dialer = self.dialer.as_ref().expect("a replica without a dialer has its channel");
            let endpoint = endpoint()
                .origin(dialer.origin.clone())
                .http2_keep_alive_interval(PING_INTERVAL)
                .keep_alive_timeout(PING_TIMEOUT);
            let endpoint =
                options.channel_options.iter().fold(endpoint, |endpoint, change| change(endpoint));
            let (own_dialer, failed_dial) = (dialer.clone(), self.failed_dial.clone());
            let connector =
                tower::service_fn(move |_| dial(own_dialer.clone(), failed_dial.clone()));
            let connected = endpoint.connect_with_connector(connector).await;
            connected.map_err(|error| Error::not_connected(dialer, &error))
        };
        link.get_or_try_init(connect).await.cloned().map(Transport)
    }

    /// The `message` of a failure, after the replica's address.
    pub fn named(&self, message: &str) -> String {
        self.dialer.as_ref().map_or(message.into(), |dialer| format!("{dialer}: {message}"))
    }

    pub fn is_out(&self) -> bool {
        locked(&self.state).next_probe.is_some()
    }

    pub fn note_answer(&self) {
        locked(&self.state).next_probe = None;
    }

    pub fn note_failure(&self) {
        locked(&self.state).next_probe.get_or_insert(Instant::now() + PROBE_INTERVAL);
    }

    /// A deadline has passed on `link`. Its connection may be lost, which only a ping would show and
    /// only in a minute, so later calls get a new one. The calls under way keep the old one.
    pub fn note_silence(&self, link: &Link) {
        self.note_failure();
        let mut state = locked(&self.state);
        if self.dialer.is_some() && Arc::ptr_eq(&state.link, link) {
            state.link = Link::default();
        }
    }

    pub fn probe_if_due(self: &Arc<Self>, options: &Arc<Options>, headers: &MetadataMap) {
        match &mut locked(&self.state).next_probe {
            Some(due) if *due <= Instant::now() => *due = Instant::now() + PROBE_INTERVAL,
            _ => return,
        }
        let mut request = Request::from_parts(headers.clone(), <_>::default(), GetLimitsRequest {});
        // That was the deadline of the call whose headers these are.
        request.metadata_mut().remove("grpc-timeout");
        let (replica, options, link) = (self.clone(), options.clone(), self.link());
        tokio::spawn(async move {
            let probing = async {
                let mut stub = SolverServiceClient::new(replica.connect(&link, &options).await?);
                Ok::<_, Error>(stub.get_limits(request).await?)
            };
            match tokio::time::timeout(PROBE_INTERVAL, probing).await {
                Err(_) => replica.note_silence(&link),
                Ok(Err(Error::Connect(_))) => {}
                Ok(Err(Error::Call(status))) if status.code() == Code::Unavailable => {}
                Ok(_) => replica.note_answer(),
            }
        });
    }

    /// Why no call can work, if that is so.
    pub async fn diagnose(&self) -> Option<String> {
        let dialer = self.dialer.as_ref()?;
        if let Some(cause) = locked(&self.state).diagnosis.as_ref().and_then(Finding::standing) {
            return cause;
        }
        locked(&self.state).diagnosis = Some(Finding::new(None, DIAGNOSIS_INTERVAL));
        let cause = format!("cannot connect to {dialer}: {}", diagnosis::diagnose(dialer).await?);
        locked(&self.state).diagnosis = Some(Finding::new(Some(cause.clone()), DIAGNOSIS_INTERVAL));
        Some(cause)
    }
}

/// Calls that wait for a connection ask for one in turn. So that they share one attempt, those that
/// come right after a failure get that failure.
async fn dial(
    dialer: Dialer,
    failed: Arc<Mutex<Option<Finding<String>>>>,
) -> io::Result<TokioIo<Box<dyn Io>>> {
    if let Some(cause) = locked(&failed).as_ref().and_then(Finding::standing) {
        return Err(io::Error::other(cause));
    }
    let started = Instant::now();
    dialer.dial().await.map(TokioIo::new).inspect_err(|error| {
        let stands_for = started.elapsed().mul_f64(STANDING_SHARE);
        *locked(&failed) = Some(Finding::new(error.to_string(), stands_for));
    })
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Its own URL is never dialled: each channel has a connector.
pub(super) fn endpoint() -> Endpoint {
    Endpoint::from_static("http://localhost")
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
}
