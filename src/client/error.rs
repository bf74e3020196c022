//! Why a call gave no answer.

use std::error::Error as StdError;
use std::fmt::Display;
use std::sync::Arc;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::memory::OutOfMemory;
use crate::model::InputError;
use crate::wire::{CURES_KEY, ERROR_DOMAIN};

/// The cures that a refusal for memory may list, as this client words them.
const CURES: [(&str, &str); 2] = [
    ("tie_break", "set Query::ties to Ties::Widest"),
    ("coverage_limit", "give sweep_with a Query::coverage"),
];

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
    /// The plans' source failed.
    #[error("{0}")]
    Source(Box<dyn StdError + Send + Sync>),
    /// The plans or the coverage cannot be sent as they are.
    #[error(transparent)]
    Input(#[from] InputError),
    /// The call failed with this status. `UNAVAILABLE` is worth a retry.
    #[error("{:?}: {}{}", .0.code(), .0.message(), cures_of(.0))]
    Call(Status),
    /// The server's reply breaks the contract.
    #[error("the reply cannot be trusted: {0}")]
    BadReply(&'static str),
    /// A temporary file failed, as when its folder is full.
    #[error(transparent)]
    Storage(#[from] std::io::Error),
}

fn cures_of(status: &Status) -> String {
    let info = status.get_details_error_info().filter(|info| info.domain == ERROR_DOMAIN);
    let listed = info.and_then(|mut info| info.metadata.remove(CURES_KEY)).unwrap_or_default();
    let cures = CURES.iter().filter(|(name, _)| listed.split(',').any(|one| one == *name));
    cures.map(|(_, cure)| format!(". In this client, {cure}")).collect()
}

impl Error {
    /// What the server would have answered, had it seen the bad `field`.
    pub(super) fn invalid(field: &str, message: String) -> Self {
        let details = ErrorDetails::with_bad_request_violation(field, &message);
        Self::Call(Status::with_error_details(Code::InvalidArgument, message, details))
    }

    pub(super) fn not_connected(server: impl Display, cause: &(dyn StdError + 'static)) -> Self {
        Self::Connect(format!("cannot connect to {server}: {}", root_cause(cause)))
    }

    /// The same failure of a call or a connection, with another message.
    pub(super) fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        match self {
            Self::Connect(message) => Self::Connect(reword(&message)),
            Self::Call(status) => {
                let details = bytes::Bytes::copy_from_slice(status.details());
                let metadata = status.metadata().clone();
                Self::Call(Status::with_details_and_metadata(
                    status.code(),
                    reword(status.message()),
                    details,
                    metadata,
                ))
            }
            other => other,
        }
    }
}

impl From<OutOfMemory> for Error {
    fn from(refusal: OutOfMemory) -> Self {
        Self::Input(refusal.into())
    }
}

impl From<Status> for Error {
    /// A status with a source was made here, not by the server. gRPC calls a broken connection
    /// `UNAVAILABLE`, where tonic says `UNKNOWN` or `INTERNAL`.
    fn from(status: Status) -> Self {
        let is_vague = matches!(status.code(), Code::Unknown | Code::Cancelled | Code::Internal);
        let cause = match status.source() {
            Some(source) if is_unanswered_ping(source) => {
                "the server has not answered a ping; it is frozen or cut off, or the link is too slow"
                    .into()
            }
            Some(source) if is_vague && !is_timeout(source) => root_cause(source).to_string(),
            _ => return Self::Call(status),
        };
        let mut unavailable = Status::unavailable(format!("the connection failed: {cause}"));
        unavailable.set_source(Arc::new(status));
        Self::Call(unavailable)
    }
}

fn is_unanswered_ping(error: &(dyn StdError + 'static)) -> bool {
    causes(error).any(|cause| cause.downcast_ref().is_some_and(hyper::Error::is_timeout))
}

fn is_timeout(error: &(dyn StdError + 'static)) -> bool {
    root_cause(error).is::<tonic::TimeoutExpired>()
}

/// The `error` itself, then its source, then the source of that, and so on.
pub(super) fn causes<'a>(
    error: &'a (dyn StdError + 'static),
) -> impl Iterator<Item = &'a (dyn StdError + 'static)> {
    std::iter::successors(Some(error), |&cause| cause.source())
}

pub(super) fn root_cause<'a>(error: &'a (dyn StdError + 'static)) -> &'a (dyn StdError + 'static) {
    causes(error).last().unwrap_or(error)
}
