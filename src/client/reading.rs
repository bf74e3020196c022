//! One pass over a source. It checks and numbers the plans, keeps their ids, and holds those that pass
//! the screen. All of it may block.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Error;
use super::feed::Load;
use super::held::{Held, Holding, Part};
use super::upload::{Batches, Pace, Source, source_failed};
use crate::ids::IdWriter;
use crate::model::{Batch, Packer, Plan};
use crate::solver::execution::{Isa, vectorized};
use crate::stream::Screen;

pub(super) struct Reading {
    /// The source, until a stream is opened.
    source: Option<Source>,
    batches: Batches,
    /// What is left of a batch that was too long.
    rest: Batch,
    pace: Pace,
    declared: Option<u64>,
    pub count: u64,
    pub has_ended: bool,
    pub with_ids: Option<bool>,
    /// It takes the ids of a stream. Without it, they stay with their plans.
    pub ids: Option<IdWriter>,
    pub held: Held,
    pub screen: Screen,
    /// Scratch for the screen.
    passing: Vec<u32>,
}

impl Reading {
    pub fn new(
        source: Source,
        declared: Option<u64>,
        ids: Option<IdWriter>,
        pace: Pace,
        holding: Holding,
    ) -> Self {
        Self {
            source: Some(source),
            batches: Box::new(std::iter::empty()),
            rest: Batch::default(),
            pace,
            declared,
            count: 0,
            has_ended: false,
            with_ids: None,
            ids,
            held: Held::new(holding),
            screen: Screen::OPEN,
            passing: Vec::new(),
        }
    }

    /// Reads until `due` plans are held, or the source has ended.
    pub fn gather(&mut self, due: usize) -> Result<(), Error> {
        let isa = Isa::best();
        while self.held.len() < due
            && let Some(part) = self.next_part()?
        {
            match self.screen.apply_to_batch(&part.plans, &mut self.passing, isa) {
                count if count == part.plans.len() => vectorized!(isa, || self.held.add(part))?,
                count => {
                    for index in self.passing[..count].iter().map(|&index| index as usize) {
                        self.held.push(part.number(index), part.plans.plan(index))?;
                    }
                }
            }
        }
        Ok(self.held.seal()?)
    }

    /// Some more plans. Those of a table that are too dear may be left out.
    fn next_part(&mut self) -> Result<Option<Part>, Error> {
        if self.pace.is_abandoned.load(Relaxed) {
            return Err(source_failed("the call has ended"));
        }
        let first = self.count as i64 + 1;
        match self.source.take() {
            Some(Source::Table(table)) => {
                let start = self.count as usize;
                let end = table.len().min(start + self.pace.batch_plans);
                let part = (start < end).then(|| part_of(&table, start..end, self.screen.dearest));
                (self.count, self.has_ended) = (end as u64, end == table.len());
                self.source = Some(Source::Table(table));
                return part.transpose();
            }
            Some(Source::Stream(open)) => self.batches = open(self.pace.clone()),
            None => {}
        }
        while self.rest.is_empty() {
            let Some(batch) = self.batches.next() else { return self.end().map(|()| None) };
            self.rest = batch?;
        }
        let mut batch = self.rest.split_off_first(self.pace.batch_plans);
        let plan = batch.plan(0);
        plan.check(first as usize, *self.with_ids.get_or_insert(plan.id.is_some()))?;
        self.count += batch.len() as u64;
        if let Some(declared) = self.declared.filter(|&declared| self.count > declared) {
            let cause = format!("plan_count is {declared}, but the stream holds more plans");
            return Err(Error::invalid("plan_count", format!("plan {}: {cause}", declared + 1)));
        }
        if let Some(ids) = self.ids.as_mut().filter(|_| plan.id.is_some()) {
            vectorized!(Isa::best(), || ids.add_integers(batch.ids()))?;
            batch = batch.without_ids();
        }
        Ok(Some(Part::consecutive(batch, first)))
    }

    fn end(&mut self) -> Result<(), Error> {
        self.has_ended = true;
        // A source may hold much, such as a database's connection.
        self.batches = Box::new(std::iter::empty());
        let count = self.count;
        self.declared.filter(|&declared| count < declared).map_or(Ok(()), |declared| {
            let cause =
                format!("plan_count is {declared}, but the stream ended after {count} plans");
            Err(Error::invalid("plan_count", cause))
        })
    }
}

/// A reading, which blocking threads take in turn.
#[derive(Clone)]
pub(super) struct Shared(Arc<Mutex<Reading>>);

impl Shared {
    pub fn new(reading: Reading) -> Self {
        Self(Arc::new(reading.into()))
    }

    pub fn lock(&self) -> MutexGuard<'_, Reading> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub async fn run(
        &self,
        work: impl FnOnce(&mut Reading) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        let reading = self.clone();
        let ended = tokio::task::spawn_blocking(move || work(&mut reading.lock())).await;
        ended.unwrap_or_else(|_| Err(source_failed("the source of plans panicked")))
    }

    /// The source as it comes, for one attempt.
    pub fn straight(&self, count: Option<u64>) -> Load {
        let (reading, is_begun) = (self.clone(), AtomicBool::new(false));
        let open = move || {
            let (reading, was_begun) = (reading.clone(), is_begun.swap(true, Relaxed));
            Box::new(std::iter::from_fn(move || match was_begun {
                true => Some(Err(source_failed("the source can be read only once"))),
                false => reading.lock().next_part().map(|part| Some(part?.plans)).transpose(),
            })) as _
        };
        Load { count, open: Box::new(open), is_at_hand: false }
    }
}

/// A table that is itself the held plans, packed as they are sent.
pub(super) fn whole(table: Arc<Vec<Plan>>, chunk_plans: usize) -> Load {
    let count = table.len();
    let open = move || {
        let table = table.clone();
        Box::new((0..count).step_by(chunk_plans).map(move |start| {
            Ok(part_of(&table, start..count.min(start + chunk_plans), Plan::MAX_COST)?.plans)
        })) as _
    };
    Load { count: Some(count as u64), open: Box::new(open), is_at_hand: count <= chunk_plans }
}

/// Checks these `rows` of a table, and packs those that cost no more than `dearest`, without their ids.
fn part_of(table: &[Plan], rows: Range<usize>, dearest: u32) -> Result<Part, Error> {
    let with_ids = table[0].id.is_some();
    let first = rows.start + 1;
    let plans = &table[rows];
    if dearest == Plan::MAX_COST {
        plans.iter().zip(first..).try_for_each(|(plan, number)| plan.check(number, with_ids))?;
        return Ok(Part::consecutive(Packer::pack_boundaries(plans), first as i64));
    }
    let mut packer = Packer::default();
    let mut numbers = Vec::new();
    for (plan, number) in plans.iter().zip(first..) {
        plan.check(number, with_ids)?;
        if plan.cost <= dearest {
            packer.push(&Plan { id: None, ..*plan });
            numbers.push((number as i64).to_le_bytes());
        }
    }
    Ok(Part::listed(packer.finish(), numbers))
}
