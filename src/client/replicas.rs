//! The servers that a client takes in turn.
//!
//! tonic's own balancer picks at random, and cannot keep a retry away from the replica that failed.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hyper_util::rt::TokioIo;
use tokio::sync::OnceCell;
use tokio::time::Instant;
use tonic::transport::{Channel, Endpoint};

use super::dial::Dialer;
use super::options::Options;
use super::prospect::{self, Failed};
use crate::wire::{FRAME_BYTES, WINDOW_BYTES};

/// For this long after it has failed, a replica is taken only if no other is left.
const AVOIDED_FOR: Duration = Duration::from_secs(5);
/// Names are looked up again after this long, and after a pause between attempts.
const MAX_LOOKUP_AGE: Duration = Duration::from_secs(30);

#[derive(Debug)]
pub(super) struct Replica {
    /// A channel that the client was given has none.
    pub dialer: Option<Dialer>,
    channel: OnceCell<Channel>,
    failed_at: Mutex<Option<Instant>>,
}

#[derive(Debug)]
pub(super) struct Replicas {
    /// One for each address that the caller has given.
    named: Vec<Dialer>,
    rotation: Mutex<Rotation>,
}

#[derive(Debug, Default)]
struct Rotation {
    /// The one whose turn it is comes first.
    replicas: Vec<Arc<Replica>>,
    looked_up_at: Option<Instant>,
}

impl Replicas {
    pub fn at(named: Vec<Dialer>) -> Self {
        Self { named, rotation: Mutex::default() }
    }

    pub fn over(channel: Channel) -> Self {
        let only = Replica { dialer: None, channel: channel.into(), failed_at: Mutex::default() };
        Self {
            named: Vec::new(),
            rotation: Rotation { replicas: vec![only.into()], looked_up_at: None }.into(),
        }
    }

    /// The next replica that is not among those `tried`. With none tried, there is always one.
    pub async fn next(&self, tried: &[Arc<Replica>]) -> Option<Arc<Replica>> {
        if !self.named.is_empty()
            && self.rotation().looked_up_at.is_none_or(|at| at.elapsed() > MAX_LOOKUP_AGE)
        {
            self.look_up().await;
        }
        let replicas = &mut self.rotation().replicas;
        let untried = replicas
            .iter()
            .enumerate()
            .filter(|(_, one)| !tried.iter().any(|other| Arc::ptr_eq(one, other)));
        let (index, next) = untried.min_by_key(|(_, one)| one.is_avoided())?;
        let next = next.clone();
        replicas.rotate_left(index + 1);
        Some(next)
    }

    /// Finds the replicas behind each name. Those that stay keep their connections.
    pub async fn look_up(&self) {
        let found =
            futures_util::future::join_all(self.named.iter().map(Dialer::replicas)).await.concat();
        let mut rotation = self.rotation();
        let is_at = |replica: &Replica, dialer: &Dialer| {
            replica
                .dialer
                .as_ref()
                .is_none_or(|own| (&own.url, own.address) == (&dialer.url, dialer.address))
        };
        rotation.replicas.retain(|replica| {
            replica.dialer.is_none() || found.iter().any(|dialer| is_at(replica, dialer))
        });
        for dialer in found {
            if !rotation.replicas.iter().any(|replica| is_at(replica, &dialer)) {
                let replica = Replica {
                    dialer: Some(dialer),
                    channel: OnceCell::new(),
                    failed_at: Mutex::default(),
                };
                rotation.replicas.push(replica.into());
            }
        }
        rotation.looked_up_at = Some(Instant::now());
    }

    fn rotation(&self) -> MutexGuard<'_, Rotation> {
        self.rotation.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Replica {
    /// Connects the first time. Later, the channel connects again by itself when it must.
    pub async fn channel(&self, options: &Options) -> Result<Channel, Failed> {
        let connect = async || {
            let dialer = self.dialer.clone().expect("a replica without a dialer has its channel");
            let url = dialer.url.clone();
            let endpoint = endpoint()
                .origin(dialer.origin.clone())
                .http2_keep_alive_interval(prospect::PING_INTERVAL)
                .keep_alive_timeout(prospect::PING_TIMEOUT);
            let endpoint =
                options.channel_options.iter().fold(endpoint, |endpoint, change| change(endpoint));
            let connector = tower::service_fn(move |_| {
                let dialer = dialer.clone();
                async move { dialer.dial().await.map(TokioIo::new) }
            });
            endpoint
                .connect_with_connector(connector)
                .await
                .map_err(|error| Failed::to_connect(&url, &error))
        };
        self.channel.get_or_try_init(connect).await.cloned()
    }

    pub fn note_failure(&self) {
        *self.failed_at.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
    }

    fn is_avoided(&self) -> bool {
        let failed_at = *self.failed_at.lock().unwrap_or_else(PoisonError::into_inner);
        failed_at.is_some_and(|at| at.elapsed() < AVOIDED_FOR)
    }
}

/// Its own URL is never dialled: each channel has a connector.
pub(super) fn endpoint() -> Endpoint {
    Endpoint::from_static("http://localhost")
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
}
