//! What calls are charged, and so what fits a server. `Footprint` has the charges of streams.

use crate::memory::{Footprint, Method};
use crate::model::{Instance, Query};
use crate::server::capacity::large_part;
use crate::server::settings::Config;
use crate::wire::proto::GetLimitsResponse;
use crate::wire::{CHUNK_PLANS, WINDOW_BYTES};

/// A row with the widest value in every field.
const MAX_ROW_BYTES: usize = 48;

/// What a call with a message of `len` bytes is charged. Its room is copied as it grows, and a
/// compressed one may get twice what it needs.
pub(in crate::server) fn message_charge(len: usize) -> usize {
    const BEFORE_THE_FIRST_BYTE: usize = 32 << 10;
    BEFORE_THE_FIRST_BYTE + 2 * len
}

/// The most of a reply that waits in HTTP/2 for the socket.
pub(in crate::server) const SEND_BUFFER_BYTES: usize = 256 << 10;

/// The flow-control window of a call: the most that arrives while nothing is read.
pub(in crate::server) fn window_bytes(config: &Config) -> u32 {
    (config.memory_budget / 256).clamp(1 << 20, WINDOW_BYTES.into()) as u32
}

/// What a call has for its plans, unless its messages are unusually large.
pub(super) fn room_for_plans(config: &Config) -> u64 {
    let for_messages =
        (message_charge(config.max_message_size) as u64).min(config.memory_budget / 8);
    large_part(config.memory_budget) - for_messages
}

/// The most plans that the budget holds for a call with this `footprint`.
pub(super) fn affordable_plans(config: &Config, footprint: Footprint) -> u64 {
    (room_for_plans(config) / footprint.to_finish).min(Instance::MAX_PLANS as u64)
}

pub(super) fn suggested_chunk_plans(config: &Config) -> usize {
    let largest_chunk = (config.max_message_size as u64).min(config.memory_budget / 32);
    CHUNK_PLANS.min(largest_chunk as usize / MAX_ROW_BYTES)
}

pub(in crate::server) fn stated(config: &Config) -> GetLimitsResponse {
    let affordable = affordable_plans(config, Query::new(1).footprint(Method::Solve));
    GetLimitsResponse {
        version: env!("CARGO_PKG_VERSION").into(),
        max_plans: affordable.min(config.max_plans as u64) as i64,
        max_message_bytes: config.max_message_size as i64,
        suggested_chunk_plans: suggested_chunk_plans(config) as i64,
    }
}
