//! Turns a source of plans into chunks, only as fast as they are sent.

use std::fmt;

use futures_util::{Stream, stream};
use tokio::sync::{mpsc, oneshot};
use tower::BoxError;

use super::Error;
use super::transport::Completion;
use crate::model::Plan;
use crate::proto::PlanColumns;
use crate::wire::columns;

/// Appends plans until there are so many, or the source ends.
type Source = Box<dyn FnMut(&mut Vec<Plan>, usize) -> Result<(), BoxError> + Send>;

/// The plans of one call: a `Vec<Plan>`, or a source that is read as the call goes.
pub struct Upload {
    count: Option<u64>,
    source: Source,
    may_block: bool,
}

impl Upload {
    /// Reads `plans` on a blocking thread. If one is an error, the call is aborted.
    /// Give their `count` whenever it is known, and the server enforces it.
    pub fn from_source<E: Into<BoxError>>(
        plans: impl Iterator<Item = Result<Plan, E>> + Send + 'static,
        count: Option<u64>,
    ) -> Self {
        let mut plans = plans.fuse();
        let source = move |chunk: &mut Vec<Plan>, len| {
            plans
                .by_ref()
                .take(len)
                .try_for_each(|plan| plan.map(|plan| chunk.push(plan)))
                .map_err(Into::into)
        };
        Self { count, source: Box::new(source), may_block: true }
    }

    pub(super) fn declared_count(&self) -> Option<i64> {
        self.count.map(|count| count.try_into().unwrap_or(i64::MAX))
    }

    /// At least one chunk; whether they were all of them; and how many plans they held, or why
    /// the source failed.
    pub(super) fn start(
        self,
        chunk_plans: usize,
    ) -> (
        impl Stream<Item = PlanColumns> + Send,
        Completion,
        impl Future<Output = Result<u64, Error>>,
    ) {
        let (chunk_sender, mut chunks) = mpsc::channel(2);
        let (outcome_sender, outcome) = oneshot::channel();
        let completion = Completion::default();
        let immediate = !self.may_block && self.count <= Some(chunk_plans as u64);
        let produce = {
            let completion = completion.clone();
            move || {
                let outcome = self.produce(chunk_plans, |chunk| match immediate {
                    true => chunk_sender.try_send(chunk).is_ok(),
                    false => chunk_sender.blocking_send(chunk).is_ok(),
                });
                // Both happen before `chunk_sender` drops and ends the stream.
                if let Ok(Some(_)) = outcome {
                    completion.set();
                }
                let _ = outcome_sender.send(outcome);
            }
        };
        if immediate {
            produce();
        } else {
            tokio::task::spawn_blocking(produce);
        }
        let sent = async move {
            let outcome =
                outcome.await.map_err(|_| Error::Source("the source of plans panicked".into()))?;
            // No count means that the server stopped reading; its reply says why.
            Ok(outcome?.unwrap_or(u64::MAX))
        };
        (stream::poll_fn(move |context| chunks.poll_recv(context)), completion, sent)
    }

    /// Returns the number of plans, or `None` if `send` refused a chunk.
    fn produce(
        mut self,
        chunk_plans: usize,
        mut send: impl FnMut(PlanColumns) -> bool,
    ) -> Result<Option<u64>, Error> {
        let (mut plans, mut sent, mut with_ids) = (Vec::new(), 0, None);
        loop {
            plans.clear();
            (self.source)(&mut plans, chunk_plans).map_err(Error::Source)?;
            let with_ids =
                *with_ids.get_or_insert(plans.first().is_some_and(|plan| plan.id.is_some()));
            if !send(columns::pack(&plans, sent, with_ids)?) {
                return Ok(None);
            }
            sent += plans.len();
            if plans.len() < chunk_plans {
                return Ok(Some(sent as u64));
            }
        }
    }
}

impl From<Vec<Plan>> for Upload {
    fn from(plans: Vec<Plan>) -> Self {
        let (count, mut plans) = (plans.len() as u64, plans.into_iter());
        let source = move |chunk: &mut Vec<Plan>, len| {
            chunk.extend(plans.by_ref().take(len));
            Ok(())
        };
        Self { count: Some(count), source: Box::new(source), may_block: false }
    }
}

impl fmt::Debug for Upload {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Upload").field("count", &self.count).finish_non_exhaustive()
    }
}
