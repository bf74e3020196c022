//! The one way of plans to a server: read, screen, hold, shortlist, and then solve what is held.
//!
//! A shortlist stands for all the plans that it was made from, and its screen tells which later ones
//! can matter. No call is open while the source is read, and no server keeps anything between calls.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, PoisonError};

use tonic::Code;

use super::attempts::Deadline;
use super::exchange::{Rpc, SHORTLIST};
use super::feed::Load;
use super::held::Holding;
use super::naming::{self, Naming};
use super::options::DEFAULT_SEGMENT_BYTES;
use super::reading::{Reading, Shared, whole};
use super::upload::{Pace, Source, Upload};
use super::{Client, Error};
use crate::ids::IdWriter;
use crate::model::Query;
use crate::stream::Screen;
use crate::wire::answers::{self, Paged};

/// The first shortlist is due at this many plans, or at `PLANS_PER_LAYER` times K if that is more.
const FIRST_SHORTLIST_PLANS: usize = 1 << 18;
const PLANS_PER_LAYER: usize = 16;
const PLAN_BYTES: usize = 9;
/// After a shortlist in vain, the next waits for this many times the plans. That one, like the first,
/// is asked for only if a sample of one plan in as many has shrunk.
const BACKOFF: usize = 16;
/// Held plans that are more than a server is sure to take are sent to it on trial, each time that they
/// have grown this much. Its refusal then ends the call before a hopeless stream has filled the disk.
const TRIAL_GROWTH: usize = 4;
/// No server takes a message with many more.
const MAX_CHUNK_PLANS: usize = 1 << 24;
/// A table is worth shortlisting only if it has this many times the plans of the first shortlist.
const MIN_TABLE_SHORTLISTS: usize = 12;
/// It is sent whole after all if more than one in this many of its plans have been sent.
const TABLE_PLANS_PER_SENT_PLAN: usize = 3;

/// The plans of the call that gives the answer, and what its numbers mean.
pub(super) struct Gathered {
    pub load: Load,
    pub naming: Naming,
    _guard: Abandonment,
}

/// Stops the source's thread when the call ends, however it does.
struct Abandonment(Arc<AtomicBool>);

impl Drop for Abandonment {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

impl Client {
    /// With `wants_plans`, the naming can give whole plans.
    pub(super) async fn gather<H, M, P: Paged>(
        &self,
        rpc: &Rpc<H, M, P>,
        Upload { count, source }: Upload,
        query: &Query,
        wants_plans: bool,
        deadline: Deadline,
    ) -> Result<Gathered, Error> {
        let source = source.into_inner().unwrap_or_else(PoisonError::into_inner);
        let table = if let Source::Table(table) = &source { Some(table.clone()) } else { None };
        let suggested = self.known_limits(deadline).await?.suggested_chunk_plans as usize;
        let chunk_plans = match self.options.chunk_plans {
            NonZeroUsize::MAX => suggested,
            chosen => chosen.get(),
        };
        let chunk_plans = chunk_plans.clamp(1, MAX_CHUNK_PLANS);
        let (first_due, bytes_in_memory) = match self.options.segment_bytes {
            0 => (usize::MAX, DEFAULT_SEGMENT_BYTES),
            bytes => {
                let layers = usize::try_from(query.coverage).unwrap_or(usize::MAX);
                let least = FIRST_SHORTLIST_PLANS.min(bytes / PLAN_BYTES);
                (layers.saturating_mul(PLANS_PER_LAYER).max(least), bytes)
            }
        };
        let goes_straight = self.is_own_server && table.is_none() && !wants_plans;
        let guard = Abandonment(Arc::default());
        let pace = Pace { batch_plans: chunk_plans.min(first_due), is_abandoned: guard.0.clone() };
        let holding = Holding { chunk_plans, bytes_in_memory, keeps_both_coordinates: wants_plans };
        let ids = (goes_straight || !query.trust_ids).then(|| IdWriter::new(query.trust_ids));
        let reading = Shared::new(Reading::new(source, count, ids, pace, holding));

        let is_held = !goes_straight
            && table.as_ref().is_none_or(|table| table.len() / MIN_TABLE_SHORTLISTS >= first_due)
            && self.narrow(rpc, &reading, first_due, table.is_some(), query, deadline).await?;
        let load = match &table {
            _ if is_held => reading.lock().held.load(1),
            Some(table) => whole(table.clone(), chunk_plans),
            None => reading.straight(count),
        };
        let naming = Naming { reading, table, is_held, trusts_ids: query.trust_ids };
        Ok(Gathered { load, naming, _guard: guard })
    }

    /// Reads all plans, and holds those that can matter. For a table, it gives up and returns false as
    /// soon as sending that whole is the quicker way.
    async fn narrow<H, M, P: Paged>(
        &self,
        rpc: &Rpc<H, M, P>,
        reading: &Shared,
        first_due: usize,
        is_table: bool,
        query: &Query,
        deadline: Deadline,
    ) -> Result<bool, Error> {
        let max_plans = self.known_limits(deadline).await?.max_plans.max(1) as usize;
        let trial_due = |held: usize| held.max(max_plans).saturating_mul(TRIAL_GROWTH);
        let mut due = first_due.min(trial_due(0));
        let mut is_doubtful = true;
        let mut sent = 0;
        loop {
            reading.run(move |reading| reading.gather(due)).await?;
            let (held, read, has_ended) = {
                let reading = reading.lock();
                (reading.held.len(), reading.count as usize, reading.has_ended)
            };
            if has_ended {
                return Ok(true);
            } else if is_table && sent > read / TABLE_PLANS_PER_SENT_PLAN {
                return Ok(false);
            }
            let mut shortlist = None;
            if held >= first_due
                && (!is_doubtful
                    || self.shortlist_held(reading, BACKOFF, query, deadline).await?.is_some())
            {
                shortlist = self.shortlist_held(reading, 1, query, deadline).await?;
            }
            is_doubtful = shortlist.is_none();
            match shortlist {
                Some((survivors, screen)) => {
                    sent += held;
                    due = first_due.max(4 * survivors.len());
                    let keep = move |reading: &mut Reading| {
                        reading.screen = screen;
                        Ok(reading.held.retain(&survivors)?)
                    };
                    reading.run(keep).await?;
                }
                None if is_table => return Ok(false),
                None => {
                    if held > max_plans {
                        let load = reading.lock().held.load(1);
                        self.exchange(rpc, query, &load, deadline).await?;
                    }
                    due = held.saturating_mul(BACKOFF).min(trial_due(held));
                }
            }
        }
    }

    /// The survivors' places and the screen, for one held plan in every `step` and a K as much lower.
    /// There are none if more than half survive, or the server cannot tell.
    async fn shortlist_held(
        &self,
        reading: &Shared,
        step: usize,
        query: &Query,
        deadline: Deadline,
    ) -> Result<Option<(Vec<i64>, Screen)>, Error> {
        let (load, held) = {
            let held = &reading.lock().held;
            (held.load(step), held.len() as u128)
        };
        let count = load.count.unwrap_or_default();
        let coverage = (u128::from(query.coverage) * u128::from(count)).div_ceil(held) as u64;
        let query = Query::new(coverage).with_ties(query.ties);
        let pages = match self.exchange(&SHORTLIST, &query, &load, deadline).await {
            Err(Error::Call(status))
                if matches!(status.code(), Code::Unimplemented | Code::ResourceExhausted) =>
            {
                return Ok(None);
            }
            pages => pages?,
        };
        let (survivors, screen) = answers::shortlist(&pages).ok_or(super::NOT_AS_ASKED)?;
        naming::check_places(&survivors, count)?;
        Ok((2 * survivors.len() as u64 <= count).then_some((survivors, screen)))
    }
}
