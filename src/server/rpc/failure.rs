//! Every way in which a call fails, and the status that the caller gets for it.

use std::time::Duration;

use bytesize::ByteSize;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::buffer::OUT_OF_MEMORY;
use crate::model::InputError;
use crate::server::capacity::{Panicked, Refusal};
use crate::solver::Cancelled;
use crate::wire::chunk::ChunkError;
use crate::wire::headers::BadHeader;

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
         (--memory-budget): {}",
        Cure::LimitTheSweep
    )]
    TooManyForASweep { plans: usize, limit: u64 },
    #[error(
        "this call had to keep {held} of its first {received} plans, and does not fit in the server's \
         memory budget of {} (--memory-budget): {cure}", ByteSize(*.budget)
    )]
    TooManyKept { held: usize, received: usize, budget: u64, cure: Cure },
    #[error(
        "this call had to keep {held} plans, but one instance holds at most 2147483647: {cure}"
    )]
    TooManyForAnInstance { held: usize, cure: Cure },
    #[error("this call needs more than the server's whole memory budget of {} (--memory-budget); send fewer plans or smaller chunks", ByteSize(*.0))]
    NeverFits(u64),
    #[error("a message{} is over the limit of {limit} bytes (--max-message-size); send the plans in smaller chunks", if *.inflated { ", once decompressed," } else { "" })]
    MessageTooLarge { limit: usize, inflated: bool },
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

/// Why a call needs too much memory, and what its caller can do.
#[derive(Debug, thiserror::Error)]
pub(in crate::server) enum Cure {
    #[error(
        "it takes {} to check all their ids for repeats. If the ids are unique, set trust_ids \
         (--trust-ids); consecutive ids, or none, take no memory either", ByteSize(*.bytes)
    )]
    TrustIds { bytes: u64 },
    #[error(
        "most have tied costs, and the default selection depends on all of those. Set tie_break to \
         TIE_BREAK_WIDEST (--ties widest), which lets ties be dropped"
    )]
    BreakTies,
    #[error(
        "its chunks are so large that they take {} of that. Send smaller chunks, of {plans} plans \
         (suggested_chunk_plans, --chunk-plans)", ByteSize(*.bytes)
    )]
    SmallerChunks { bytes: u64, plans: usize },
    #[error(
        "a sweep without a limit keeps every plan. Set coverage_limit (-k) to the highest K that is wanted"
    )]
    LimitTheSweep,
    #[error("K = {coverage} is too high for fewer to do. Lower K, or use a larger server")]
    LowerCoverage { coverage: u64 },
    #[error(
        "plans that protect more also cost more, and a plan is dropped only once {} strictly cheaper \
         ones can take its place, or it costs more than a pair is worth. Use a larger server", .coverage + 1
    )]
    LargerServer { coverage: u64 },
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
            Failure::TooManyPlans { .. }
            | Failure::TooManyKept { .. }
            | Failure::TooManyForASweep { .. }
            | Failure::TooManyForAnInstance { .. }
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
            Failure::Panicked => Self::internal(message),
        }
    }
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        let field = match error {
            InputError::OutOfRange { field, .. } => field,
            InputError::MixedIds { .. } | InputError::RepeatedId { .. } => "id",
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

impl From<Cancelled> for Failure {
    fn from(_: Cancelled) -> Self {
        Self::Abandoned
    }
}

impl From<Panicked> for Failure {
    fn from(Panicked(payload): Panicked) -> Self {
        let message = payload.downcast_ref::<String>();
        match message.is_some_and(|message| message.starts_with(OUT_OF_MEMORY)) {
            true => Self::OutOfMemory,
            false => Self::Panicked,
        }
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
