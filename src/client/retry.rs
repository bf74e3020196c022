//! Which failures are worth another attempt, and after how long.

use std::error::Error as StdError;
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::time::Duration;

use tokio::time::Instant;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use super::dial::{self, Dialer};
use super::error::{Error, root_cause};

/// A call in which the server is silent so long is pinged. A solve may take any time.
pub(super) const PING_INTERVAL: Duration = Duration::from_secs(15);
/// On a slow link, a ping waits behind what has been sent of the upload.
pub(super) const PING_TIMEOUT: Duration = Duration::from_secs(45);

const FIRST_PAUSE: Duration = Duration::from_millis(250);
const MAX_PAUSE: Duration = Duration::from_secs(10);

/// An attempt's error, and what it says about the next.
pub(super) struct Failed {
    pub error: Error,
    prospect: Prospect,
}

enum Prospect {
    Hopeless,
    /// After this long at least.
    Retry(Duration),
    /// Connecting took all its time. A second silence is the last.
    Silent,
}

impl Failed {
    pub fn to_connect(url: &str, error: &(dyn StdError + 'static)) -> Self {
        let (cause, prospect) = match dial::tls_failure(error) {
            Some(cause) => (cause, Prospect::Hopeless),
            None => (root_cause(error).to_string(), Prospect::of_connecting(error)),
        };
        Self { error: Error::Connect(format!("cannot connect to {url}: {cause}")), prospect }
    }

    /// `dialer` leads to the server, unless that is embedded.
    pub async fn in_call(error: Error, dialer: Option<&Dialer>) -> Self {
        let status = match &error {
            Error::Call(status) if status.code() == Code::Unavailable => status,
            _ => return Self { error, prospect: Prospect::Hopeless },
        };
        let prospect = match status.source() {
            Some(source) if is_unanswered_ping(source) => {
                return Self::hopeless(&format!(
                    "the server has not answered a ping for {PING_TIMEOUT:?}; it is frozen or cut off"
                ));
            }
            Some(source) => Prospect::of_connecting(source),
            // A status without a source comes from the server.
            None => {
                let delay = status.get_details_retry_info().and_then(|info| info.retry_delay);
                return Self { error, prospect: Prospect::Retry(delay.unwrap_or_default()) };
            }
        };
        let cause = match dialer.filter(|_| matches!(prospect, Prospect::Retry(_))) {
            Some(dialer) => dialer.diagnose().await,
            None => None,
        };
        cause.map_or(Self { error, prospect }, |cause| Self::hopeless(&cause))
    }

    fn hopeless(cause: &str) -> Self {
        let error = Error::Call(Status::unavailable(format!("the connection failed: {cause}")));
        Self { error, prospect: Prospect::Hopeless }
    }
}

fn is_unanswered_ping(error: &(dyn StdError + 'static)) -> bool {
    std::iter::successors(Some(error), |&cause| cause.source())
        .any(|cause| cause.downcast_ref().is_some_and(hyper::Error::is_timeout))
}

impl Prospect {
    fn of_connecting(error: &(dyn StdError + 'static)) -> Self {
        match root_cause(error).downcast_ref().map(io::Error::kind) {
            Some(io::ErrorKind::TimedOut) => Self::Silent,
            _ => Self::Retry(Duration::ZERO),
        }
    }
}

/// The attempts of one call, or of connecting.
pub(super) struct Attempts {
    retries_left: u32,
    timeout: Option<Duration>,
    started: Instant,
    pause: Duration,
    met_silence: bool,
    on_retry: Option<fn(&Error, Duration)>,
}

impl Attempts {
    pub fn new(
        retries: u32,
        timeout: Option<Duration>,
        on_retry: Option<fn(&Error, Duration)>,
    ) -> Self {
        Self {
            on_retry,
            retries_left: retries,
            timeout,
            started: Instant::now(),
            pause: FIRST_PAUSE,
            met_silence: false,
        }
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(self.started.elapsed()))
    }

    /// The outcome of `attempt`, unless the time is up first.
    pub async fn within<T>(
        &self,
        attempt: impl Future<Output = Result<T, Failed>>,
    ) -> Result<T, Failed> {
        let Some((timeout, left)) = self.timeout.zip(self.time_left()) else {
            return attempt.await;
        };
        match tokio::time::timeout(left, attempt).await {
            // tonic keeps a timer of its own, and calls its expiry a cancellation.
            Ok(Err(Failed { error: Error::Call(status), .. }))
                if status.code() == Code::Cancelled
                    && self.started.elapsed() + Duration::from_millis(1) >= timeout => {}
            Ok(outcome) => return outcome,
            Err(_) => {}
        }
        let error =
            Status::deadline_exceeded(format!("the deadline passed after {timeout:?}")).into();
        Err(Failed { error, prospect: Prospect::Hopeless })
    }

    /// Waits for the next attempt, or returns the error if there is to be none.
    pub async fn pause_after(&mut self, Failed { error, prospect }: Failed) -> Result<(), Error> {
        let at_least = match prospect {
            Prospect::Retry(delay) => delay,
            Prospect::Silent if !std::mem::replace(&mut self.met_silence, true) => Duration::ZERO,
            Prospect::Silent | Prospect::Hopeless => return Err(error),
        };
        // Callers that were turned away together must not come back together.
        let jitter = RandomState::new().hash_one(0) as f64 / u64::MAX as f64;
        let pause = self.pause.max(at_least).saturating_add(self.pause.mul_f64(jitter / 2.0));
        if self.retries_left == 0 || self.time_left().is_some_and(|left| left <= pause) {
            return Err(error);
        }
        self.on_retry.inspect(|tell| tell(&error, pause));
        self.retries_left -= 1;
        self.pause = MAX_PAUSE.min(2 * self.pause);
        tokio::time::sleep(pause).await;
        Ok(())
    }
}
