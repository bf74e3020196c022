//! Which failures are worth another attempt.

use std::error::Error as StdError;
use std::io;
use std::time::Duration;

use tonic::{Code, Status};
use tonic_types::StatusExt;

use super::dial::{self, Dialer};
use super::error::{Error, causes, root_cause};

/// A call in which the server is silent for this long is pinged. A solve may take any time.
pub(super) const PING_INTERVAL: Duration = Duration::from_secs(15);
/// On a slow link, a ping waits behind what has been sent of the upload.
pub(super) const PING_TIMEOUT: Duration = Duration::from_secs(45);

/// An attempt's error, and what it says about the next.
pub(super) struct Failed {
    pub error: Error,
    pub prospect: Prospect,
}

pub(super) enum Prospect {
    Hopeless,
    /// Waiting would not cure this replica, but another may do.
    Elsewhere,
    /// The server has not begun the call, as when its GOAWAY crossed it. A new connection will do.
    Unbegun,
    /// After this long at least.
    Retry(Duration),
    /// Connecting took all its time. A second silence is the last.
    Silent,
}

impl From<Error> for Failed {
    fn from(error: Error) -> Self {
        Self { error, prospect: Prospect::Hopeless }
    }
}

impl Failed {
    pub fn to_connect(url: &str, error: &(dyn StdError + 'static)) -> Self {
        let (cause, prospect) = match dial::tls_failure(error) {
            Some(cause) => (cause, Prospect::Elsewhere),
            None => (root_cause(error).to_string(), Prospect::of_connecting(error)),
        };
        Self { error: Error::Connect(format!("cannot connect to {url}: {cause}")), prospect }
    }

    /// `dialer` leads to the server, unless the client was given its channel.
    pub async fn in_call(error: Error, dialer: Option<&Dialer>) -> Self {
        let status = match &error {
            Error::Call(status) if status.code() == Code::Unavailable => status,
            _ => return error.into(),
        };
        let prospect = match status.source() {
            Some(source) if is_unanswered_ping(source) => {
                return Self::incurable(&format!(
                    "the server has not answered a ping for {PING_TIMEOUT:?}; it is frozen or cut off"
                ));
            }
            Some(source) if is_turned_away(source) => {
                return Self { error, prospect: Prospect::Unbegun };
            }
            // A port that refuses TLS, or does not speak gRPC, may close before the call is sent.
            Some(source) if is_unsent(source) => Prospect::Unbegun,
            Some(source) => Prospect::of_connecting(source),
            // A status without a source comes from the server.
            None => {
                let delay = status.get_details_retry_info().and_then(|info| info.retry_delay);
                return Self { error, prospect: Prospect::Retry(delay.unwrap_or_default()) };
            }
        };
        let cause = match dialer.filter(|_| !matches!(prospect, Prospect::Silent)) {
            Some(dialer) => dialer.diagnose().await,
            None => None,
        };
        cause.map_or(Self { error, prospect }, |cause| Self::incurable(&cause))
    }

    fn incurable(cause: &str) -> Self {
        let error = Error::Call(Status::unavailable(format!("the connection failed: {cause}")));
        Self { error, prospect: Prospect::Elsewhere }
    }
}

fn is_unanswered_ping(error: &(dyn StdError + 'static)) -> bool {
    causes(error).any(|cause| cause.downcast_ref().is_some_and(hyper::Error::is_timeout))
}

fn is_turned_away(error: &(dyn StdError + 'static)) -> bool {
    let is_refusal = |error: &h2::Error| {
        (error.is_go_away() && error.reason() == Some(h2::Reason::NO_ERROR))
            || error.reason() == Some(h2::Reason::REFUSED_STREAM)
    };
    causes(error).any(|cause| cause.downcast_ref().is_some_and(is_refusal))
}

fn is_unsent(error: &(dyn StdError + 'static)) -> bool {
    causes(error).any(|cause| cause.downcast_ref().is_some_and(hyper::Error::is_canceled))
}

impl Prospect {
    fn of_connecting(error: &(dyn StdError + 'static)) -> Self {
        match root_cause(error).downcast_ref().map(io::Error::kind) {
            Some(io::ErrorKind::TimedOut) => Self::Silent,
            _ => Self::Retry(Duration::ZERO),
        }
    }
}
