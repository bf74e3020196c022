//! Every way in which a call fails, and the status that the caller gets for it.

use std::time::Duration;

use bytesize::ByteSize;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use super::cures::Cures;
use crate::memory::OutOfMemory;
use crate::model::InputError;
use crate::server::capacity::{Panicked, Refusal};
use crate::solver::Stopped;
use crate::wire::chunk::ChunkError;
use crate::wire::headers::BadHeader;
use crate::wire::{CURES_KEY, ERROR_DOMAIN};

const RETRY_AFTER: Duration = Duration::from_millis(500);

#[derive(Debug, thiserror::Error)]
pub(in crate::server) enum Failure {
    #[error("{message}")]
    Invalid { field: &'static str, message: String },
    #[error(
        "{plans} plans are more than the {limit} that this server takes in such a call (--max-plans)"
    )]
    TooManyPlans { plans: u64, limit: u64 },
    #[error(
        "{plans} plans are more than the {limit} that this server takes in such a call \
         (--memory-budget): {cures}"
    )]
    TooManyForASweep { plans: usize, limit: u64, cures: Cures },
    #[error(
        "this call had to keep {held} of its first {received} plans, and does not fit in the server's \
         memory budget of {} (--memory-budget): {cures}", ByteSize(*.budget)
    )]
    TooManyKept { held: usize, received: usize, budget: u64, cures: Cures },
    #[error(
        "this call had to keep {held} plans, but one instance holds at most 2147483647: {cures}"
    )]
    TooManyForAnInstance { held: usize, cures: Cures },
    #[error("this call needs more than the server's whole memory budget of {} (--memory-budget); send fewer plans or smaller chunks", ByteSize(*.0))]
    NeverFits(u64),
    #[error("a message{} is over the limit of {limit} bytes (--max-message-size); send the plans in smaller chunks", if *.inflated { ", once decompressed," } else { "" })]
    MessageTooLarge { limit: usize, inflated: bool },
    #[error("a message has compression flag {flag}, which its grpc-encoding does not explain")]
    UnexplainedCompression { flag: u8 },
    #[error("the server's memory budget is in use by earlier calls; retry shortly")]
    NoRoom,
    #[error("the server is at its limit of concurrent calls (--max-calls); retry shortly")]
    TooManyCalls,
    #[error("the server is at its limit of reflection streams; retry shortly")]
    TooMuchReflection,
    #[error(
        "the call stalled: it made next to no progress for {0:?} (--stall-timeout), and another needed its place"
    )]
    Idle(Duration),
    #[error("the server is shutting down; retry")]
    ShuttingDown,
    #[error("the caller's deadline passed")]
    Deadline,
    #[error("the upload stalled: nothing arrived for {0:?} (--stall-timeout)")]
    UploadStalled(Duration),
    #[error("the download stalled: nothing was read for {0:?} (--stall-timeout)")]
    DownloadStalled(Duration),
    #[error("missing or wrong bearer token")]
    Unauthenticated,
    #[error("the caller went away")]
    Abandoned,
    #[error(
        "the server is out of memory: the system gives it less than its budget (--memory-budget)"
    )]
    OutOfMemory,
    #[error("the server failed on this call; its log has the cause")]
    Panicked,
}

impl Failure {
    pub fn invalid(field: &'static str, message: impl Into<String>) -> Self {
        Self::Invalid { field, message: message.into() }
    }
}

impl From<Failure> for Status {
    fn from(failure: Failure) -> Self {
        let message = failure.to_string();
        match failure {
            Failure::Invalid { field, .. } => {
                let details = ErrorDetails::with_bad_request_violation(field, &message);
                Self::with_error_details(Code::InvalidArgument, message, details)
            }
            Failure::TooManyKept { cures, .. }
            | Failure::TooManyForASweep { cures, .. }
            | Failure::TooManyForAnInstance { cures, .. } => {
                let metadata = [(CURES_KEY.into(), cures.names())];
                let details =
                    ErrorDetails::with_error_info("TOO_MANY_KEPT", ERROR_DOMAIN, metadata);
                Self::with_error_details(Code::ResourceExhausted, message, details)
            }
            Failure::TooManyPlans { .. }
            | Failure::NeverFits(_)
            | Failure::OutOfMemory
            | Failure::MessageTooLarge { .. } => Self::resource_exhausted(message),
            Failure::NoRoom
            | Failure::TooManyCalls
            | Failure::TooMuchReflection
            | Failure::ShuttingDown => Self::with_error_details(
                Code::Unavailable,
                message,
                ErrorDetails::with_retry_info(Some(RETRY_AFTER)),
            ),
            Failure::Deadline
            | Failure::Idle(_)
            | Failure::UploadStalled(_)
            | Failure::DownloadStalled(_) => Self::deadline_exceeded(message),
            Failure::Unauthenticated => Self::unauthenticated(message),
            // Not CANCELLED: from a request body, tonic takes that for a clean end.
            Failure::Abandoned => Self::aborted(message),
            Failure::Panicked | Failure::UnexplainedCompression { .. } => Self::internal(message),
        }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        let field = match error {
            InputError::OutOfRange { field, .. } => field,
            InputError::MixedIds { .. } | InputError::RepeatedId { .. } => "id",
            InputError::OutOfMemory { bytes } => return OutOfMemory { bytes }.into(),
            InputError::TooManyPlans => "plans",
            InputError::ZeroCoverage => "required_coverage",
        };
        Self::invalid(field, error.to_string())
    }
}

impl From<ChunkError> for Failure {
    fn from(error: ChunkError) -> Self {
        match error {
            ChunkError::Input(error) => error.into(),
            ChunkError::Malformed(_) => Self::invalid("message", error.to_string()),
            ChunkError::ColumnLength(error) => Self::invalid(error.column, error.to_string()),
        }
    }
}

impl From<BadHeader> for Failure {
    fn from(error: BadHeader) -> Self {
        Self::invalid(error.field, error.to_string())
    }
}

impl From<Stopped> for Failure {
    fn from(stopped: Stopped) -> Self {
        match stopped {
            Stopped::Cancelled => Self::Abandoned,
            Stopped::OutOfMemory(refusal) => refusal.into(),
            Stopped::Repeat(repeat) => InputError::from(repeat).into(),
        }
    }
}

impl From<OutOfMemory> for Failure {
    fn from(refusal: OutOfMemory) -> Self {
        tracing::error!(cause = refusal.to_string(), "a call has failed");
        Self::OutOfMemory
    }
}

impl From<Panicked> for Failure {
    fn from(Panicked: Panicked) -> Self {
        Self::Panicked
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NeverFits(budget) => Self::NeverFits(budget),
            Refusal::NoRoom => Self::NoRoom,
            Refusal::Idle(timeout) => Self::Idle(timeout),
        }
    }
}
