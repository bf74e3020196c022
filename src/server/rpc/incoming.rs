//! Reads a call's messages as batches of checked plans, and holds them to their declared count.

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use futures_util::TryStreamExt;
use futures_util::stream::BoxStream;
use prost::Message;
use tonic::Request;

use super::{Call, Failure};
use crate::model::Batch;
use crate::wire::chunk::Chunk;

pub(in crate::server) type Messages = BoxStream<'static, Result<Bytes, Failure>>;

/// A call and its messages, in the extensions of its request. Those must be `Clone` and `Sync`.
#[derive(Clone)]
pub(in crate::server) struct Upload {
    call: Arc<Call>,
    messages: Arc<Mutex<Option<Messages>>>,
}

impl Upload {
    pub fn new(call: Arc<Call>, messages: Messages) -> Self {
        Self { call, messages: Arc::new(Some(messages).into()) }
    }

    pub(super) fn take_from<T>(mut request: Request<T>) -> (Arc<Call>, Messages) {
        let Self { call, messages } =
            request.extensions_mut().remove().expect("the router adds it");
        let messages = messages.lock().ok().and_then(|mut messages| messages.take());
        (call, messages.expect("taken once"))
    }
}

/// An upload whose first message has come.
pub(super) struct Incoming<'a, H> {
    call: &'a Call,
    messages: Messages,
    /// The first message until it is read, then each while it has plans left.
    chunk: Option<Chunk<H>>,
    ended: bool,
    pub declared: Option<usize>,
    pub received: usize,
    with_ids: bool,
}

impl<'a, H: Message + Default> Incoming<'a, H> {
    /// Also returns the header, if the first message has one.
    pub async fn begin(
        call: &'a Call,
        mut messages: Messages,
    ) -> Result<(Self, Option<H>), Failure> {
        let mut chunk = next_chunk::<H>(&mut messages).await?;
        let header = chunk.as_mut().and_then(|chunk| chunk.header.take());
        let ended = chunk.is_none();
        Ok((
            Self { call, messages, chunk, ended, declared: None, received: 0, with_ids: false },
            header,
        ))
    }

    pub fn declare(&mut self, count: Option<i64>) -> Result<(), Failure> {
        let Some(count) = count else { return Ok(()) };
        let message = || format!("plan_count is {count}, but must be at least 0");
        let count = u64::try_from(count).map_err(|_| Failure::invalid("plan_count", message()))?;
        self.declared = Some(self.within_limit(count)?);
        Ok(())
    }

    /// Up to `most` more plans, perhaps none; or `None` after the last.
    pub async fn next_batch(&mut self, most: usize) -> Result<Option<Batch>, Failure> {
        if self.chunk.is_none() && !self.ended {
            self.chunk = next_chunk(&mut self.messages).await?;
        }
        let Some(chunk) = &self.chunk else { return self.end().map(|()| None) };
        self.admit(chunk)?;
        if self.received == 0 {
            self.with_ids = chunk.has_ids();
        }
        let chunk = self.chunk.as_mut().expect("just seen");
        let batch = chunk.read(most, self.received, self.with_ids)?;
        if chunk.len() == 0 {
            self.chunk = None;
        }
        self.received += batch.len();
        self.call.received(batch.len());
        Ok(Some(batch))
    }

    fn admit(&self, chunk: &Chunk<H>) -> Result<(), Failure> {
        if chunk.header.is_some() {
            return Err(Failure::invalid(
                "header",
                "a header may come only once, in the first message",
            ));
        }
        let plans = self.received as u64 + chunk.len() as u64;
        if let Some(declared) = self.declared.filter(|&declared| plans > declared as u64) {
            let message = format!(
                "plan {}: plan_count is {declared}, but the stream holds more plans",
                declared + 1
            );
            return Err(Failure::invalid("plan_count", message));
        }
        self.within_limit(plans).map(drop)
    }

    fn within_limit(&self, plans: u64) -> Result<usize, Failure> {
        let limit = self.call.state.config.max_plans as u64;
        match plans <= limit {
            true => Ok(plans as usize),
            false => Err(Failure::TooManyPlans { plans, limit }),
        }
    }

    fn end(&self) -> Result<(), Failure> {
        let received = self.received;
        match self.declared.filter(|&declared| declared != received) {
            None => Ok(()),
            Some(declared) => {
                let message = format!(
                    "plan_count is {declared}, but the stream ended after {received} plans"
                );
                Err(Failure::invalid("plan_count", message))
            }
        }
    }
}

async fn next_chunk<H: Message + Default>(
    messages: &mut Messages,
) -> Result<Option<Chunk<H>>, Failure> {
    Ok(messages.try_next().await?.map(Chunk::decode).transpose()?)
}
