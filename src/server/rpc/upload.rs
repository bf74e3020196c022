//! Receives one instance: checks each chunk, charges for it, and packs it.

use bytes::Bytes;
use prost::Message;
use tonic::{Status, Streaming};

use super::{Call, Failure};
use crate::model::InstanceBuilder;
use crate::server::capacity::Use;
use crate::server::settings::Config;
use crate::wire::chunk::Chunk;

/// The most that a plan costs at any point of a call: packed, in the solver, or in the reply.
pub(in crate::server) const SOLVE_BYTES: u64 = 44;
pub(in crate::server) const SWEEP_BYTES: u64 = SOLVE_BYTES + 8;
pub(in crate::server) const CERTIFIED_BYTES: u64 = SOLVE_BYTES + 24;
const ID_BYTES: u64 = 12;

/// What a call with a message of `len` bytes is charged: tonic's buffer grows by doubling.
pub(in crate::server) fn message_charge(len: usize) -> usize {
    const BEFORE_THE_FIRST_BYTE: usize = 32 << 10;
    BEFORE_THE_FIRST_BYTE + 2 * len
}

/// The most plans at `bytes_a_plan`, and the flag that sets it.
pub(in crate::server) fn plan_limit(config: &Config, bytes_a_plan: u64) -> (u64, &'static str) {
    let for_messages =
        (message_charge(config.max_message_size) as u64).min(config.memory_budget / 8);
    let affordable = (config.memory_budget - for_messages) / bytes_a_plan;
    (config.max_plans as u64, "--max-plans").min((affordable, "--memory-budget"))
}

/// An upload whose first message has come.
pub(in crate::server) struct Upload<H> {
    messages: Streaming<Bytes>,
    first: Option<Chunk<H>>,
}

impl<H: Message + Default> Upload<H> {
    /// Also returns the header, if the first message has one.
    pub async fn begin(mut messages: Streaming<Bytes>) -> Result<(Self, Option<H>), Status> {
        let mut first = next_chunk::<H>(&mut messages).await?;
        let header = first.as_mut().and_then(|chunk| chunk.header.take());
        Ok((Self { messages, first }, header))
    }

    /// Reads to the end. The call is then charged `bytes_a_plan`, and more for ids.
    pub async fn finish(
        mut self,
        call: &Call,
        declared: Option<i64>,
        bytes_a_plan: u64,
    ) -> Result<InstanceBuilder, Status> {
        let declared = declared.map(|count| {
            u64::try_from(count).map_err(|_| {
                Failure::invalid(
                    "plan_count",
                    format!("plan_count is {count}, but must be at least 0"),
                )
            })
        });
        let mut intake = Intake {
            builder: InstanceBuilder::default(),
            call,
            declared: declared.transpose()?,
            bytes_a_plan,
        };
        let mut next = self.first.take();
        while let Some(chunk) = next {
            intake.add(chunk)?;
            next = next_chunk(&mut self.messages).await?;
        }
        drop(self);
        call.account.shrink(Use::Messages, 0);
        match (intake.declared, intake.builder.len() as u64) {
            (Some(declared), received) if declared != received => {
                let message = format!(
                    "plan_count is {declared}, but the stream ended after {received} plans"
                );
                Err(Failure::invalid("plan_count", message).into())
            }
            _ => Ok(intake.builder),
        }
    }
}

async fn next_chunk<H: Message + Default>(
    messages: &mut Streaming<Bytes>,
) -> Result<Option<Chunk<H>>, Status> {
    Ok(messages.message().await?.map(Chunk::decode).transpose().map_err(Failure::from)?)
}

struct Intake<'a> {
    builder: InstanceBuilder,
    call: &'a Call,
    declared: Option<u64>,
    bytes_a_plan: u64,
}

impl Intake<'_> {
    fn add<H: Message + Default>(&mut self, chunk: Chunk<H>) -> Result<(), Failure> {
        if chunk.header.is_some() {
            return Err(Failure::invalid(
                "header",
                "a header may come only once, in the first message",
            ));
        }
        let plans = (self.builder.len() + chunk.len()) as u64;
        if let Some(declared) = self.declared.filter(|&declared| plans > declared) {
            let message = format!(
                "plan {}: plan_count is {declared}, but the stream holds more plans",
                declared + 1
            );
            return Err(Failure::invalid("plan_count", message));
        }
        let bytes_a_plan = self.bytes_a_plan
            + if self.builder.has_ids() || chunk.has_ids() { ID_BYTES } else { 0 };
        let (expected, (limit, flag)) =
            (self.declared.unwrap_or(plans), plan_limit(&self.call.state.config, bytes_a_plan));
        if expected > limit {
            return Err(Failure::TooManyPlans { plans: expected, limit, flag });
        }
        // A call that cannot fit just now is turned away before it can crowd out one that will.
        if self.builder.len() == 0 && !self.call.account.has_room_for(expected * bytes_a_plan) {
            return Err(Failure::NoRoom);
        }
        self.call.account.hold(Use::Work, plans * bytes_a_plan)?;
        self.builder.expected = self.declared.unwrap_or(0) as usize;
        chunk.pack_into(&mut self.builder)?;
        self.call.received(self.builder.len());
        Ok(())
    }
}
