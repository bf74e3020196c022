//! Why a call gave no answer.

use std::error::Error as StdError;
use std::sync::Arc;

use tonic::{Code, Status};

use crate::model::InputError;

/// Why a call gave no answer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The URL or an option is bad.
    #[error("{0}")]
    Options(String),
    /// The server could not be reached.
    #[error("{0}")]
    Connect(String),
    /// The plans' source failed, and the call was aborted.
    #[error("{0}")]
    Source(Box<dyn StdError + Send + Sync>),
    /// The plans or the coverage cannot be sent as they are.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The call failed with this status. `UNAVAILABLE` is worth a retry.
    #[error("{:?}: {}", .0.code(), .0.message())]
    Call(Status),
    /// The server's reply breaks the contract.
    #[error("the reply cannot be trusted: {0}")]
    BadReply(&'static str),
}

impl Error {
    /// The server has answered as if this `field` of the header had not been set.
    pub(super) fn ignored(field: &str) -> Self {
        let message = format!("the server is older than version 0.1.1, and ignored {field}");
        Self::Call(Status::unimplemented(message))
    }
}

impl From<Status> for Error {
    /// A status with a source was made here, not by the server. gRPC calls a broken connection
    /// `UNAVAILABLE`, where tonic says `UNKNOWN` or `INTERNAL`.
    fn from(status: Status) -> Self {
        Self::Call(match status.source() {
            Some(source)
                if matches!(status.code(), Code::Unknown | Code::Cancelled | Code::Internal)
                    && !is_timeout(source) =>
            {
                let mut unavailable =
                    Status::unavailable(format!("the connection failed: {}", root_cause(source)));
                unavailable.set_source(Arc::new(status));
                unavailable
            }
            _ => status,
        })
    }
}

fn is_timeout(error: &(dyn StdError + 'static)) -> bool {
    root_cause(error).is::<tonic::TimeoutExpired>()
}

pub(super) fn root_cause<'a>(
    mut error: &'a (dyn StdError + 'static),
) -> &'a (dyn StdError + 'static) {
    while let Some(source) = error.source() {
        error = source;
    }
    error
}
