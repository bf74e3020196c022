//! Puts the plans of each axis in position order: by boundary, opens first, then by arrival.
//! Under the widest rule, closes of one boundary come latest first: the solver prefers later closes.
//!
//! One pass deals the plans into `buckets` that fit a cache; `radix` then sorts each alone. The
//! memory of each step is that of the step before, as far as the plans are given up.

mod blocks;
mod buckets;
mod deal;
mod gather;
mod radix;

use std::ops::Deref;

use buckets::Buckets;
use radix::{Entry, Range, Sorted, Sorter};

use super::execution::{Execution, Stopped, vectorized};
use super::price::Unsettled;
use super::slots::{Bits, Codes, Span, is_close};
use crate::memory::Buffer;
use crate::model::{Instance, Ties};

/// Some plans of an instance, and a few that it does not have. Those arrive after all its own.
pub(crate) struct Subset {
    pub plans: Bits,
    /// How many bits of `plans` are set.
    pub count: usize,
    pub stand_ins: Vec<StandIn>,
}

pub(crate) struct StandIn {
    pub direction: u8,
    pub boundary: i32,
    pub cost: u32,
}

/// Plans to be sorted. Those that are given up lend their memory.
#[allow(clippy::large_enum_variant, reason = "there is one for each solve")]
pub(crate) enum Unsorted<'a> {
    Kept(&'a Instance),
    Part(&'a Instance, &'a Subset),
    GivenUp(Instance),
}

impl Deref for Unsorted<'_> {
    type Target = Instance;

    fn deref(&self) -> &Instance {
        match self {
            Self::Kept(instance) | Self::Part(instance, _) => instance,
            Self::GivenUp(instance) => instance,
        }
    }
}

impl Unsorted<'_> {
    fn subset(&self) -> Option<&Subset> {
        if let Self::Part(_, subset) = self { Some(subset) } else { None }
    }

    /// The boundary of the plan or stand-in with this arrival index.
    pub fn boundary(&self, arrival: u32) -> i32 {
        let stand_in = || {
            self.subset().expect("only a part has stand-ins").stand_ins
                [arrival as usize - self.len()]
            .boundary
        };
        self.boundaries.get(arrival as usize).copied().unwrap_or_else(stand_in)
    }

    pub fn borrowed(&self) -> Unsorted<'_> {
        self.subset().map_or(Unsorted::Kept(self), |subset| Unsorted::Part(self, subset))
    }

    /// A bit for each arrival index, which is set if that plan or stand-in is to be sorted.
    pub fn members(&self) -> Bits {
        let Some(subset) = self.subset() else { return Bits::filled(self.len(), true) };
        let mut members = Bits::filled(self.len() + subset.stand_ins.len(), false);
        members.set_from(0, &subset.plans);
        members.set_from(self.len(), &Bits::filled(subset.stand_ins.len(), true));
        members
    }
}

/// All plans in position order, x axis first.
pub(crate) struct Ordered {
    codes: Buffer<u32>,
    arrivals: Arrivals,
    /// The entries that were sorted, three words each. A search takes their memory over.
    entries: Buffer<u32>,
}

/// For each place in position order, the index that its plan has in the instance.
pub(crate) struct Arrivals {
    indexes: Buffer<u32>,
    on_x_axis: usize,
}

impl Arrivals {
    pub fn by_axis(&self) -> [&[u32]; 2] {
        self.indexes.split_at(self.on_x_axis).into()
    }
}

impl Ordered {
    pub fn new(
        source: Unsorted<'_>,
        ties: Ties,
        execution: &Execution<'_>,
    ) -> Result<Self, Stopped> {
        let subset = source.subset();
        let len = subset.map_or(source.len(), |subset| subset.count + subset.stand_ins.len());
        let mut working = Buffer::scratch(3 * len)?;
        let mut entries: &mut [Entry] = bytemuck::cast_slice_mut(&mut working);
        let buckets = Buckets::for_sorting(&source, len);
        let counts = buckets.deal(&source, subset, entries, execution)?;
        let (mut codes, mut arrivals) = match source {
            Unsorted::Kept(_) | Unsorted::Part(..) => {
                (Buffer::scratch(len)?, Buffer::scratch(len)?)
            }
            Unsorted::GivenUp(Instance { costs, boundaries, .. }) => (costs, boundaries.cast()),
        };

        let mut room = Sorted { codes: &mut codes, arrivals: &mut arrivals };
        let filled = counts.iter().enumerate().filter(|&(_, &count)| count > 0);
        let jobs = filled.map(|(bucket, &count)| Bucket {
            entries: entries.split_off_mut(..count).expect("counted"),
            range: buckets.range(bucket),
            sorted: room.take(count),
        });
        execution.each_with(len, jobs.collect(), Sorter::default, |sorter, bucket| {
            let Bucket { entries, range, sorted } = bucket;
            if ties == Ties::Widest {
                reverse_closes(entries);
            }
            vectorized!(execution.isa, move || sorter.sort(entries, range, sorted, execution))
        })?;
        let on_x_axis = counts[..counts.len() / 2].iter().sum();
        Ok(Self { codes, arrivals: Arrivals { indexes: arrivals, on_x_axis }, entries: working })
    }

    /// The codes of each axis.
    pub fn codes(&self) -> [&[u32]; 2] {
        self.codes.split_at(self.arrivals.on_x_axis).into()
    }

    pub fn arrivals(&self) -> [&[u32]; 2] {
        self.arrivals.by_axis()
    }

    /// The boundary of the plan with this index in the instance. It searches all plans.
    pub fn boundary(&self, arrival: u32) -> i32 {
        let entries: &[Entry] = bytemuck::cast_slice(&self.entries);
        entries.iter().find(|entry| entry.arrival == arrival).expect("every plan is dealt").boundary
    }

    /// Lends both axes and their arrivals to `search`, which may rearrange them. Only the arrivals
    /// outlive it.
    pub fn search<R>(
        mut self,
        execution: &Execution<'_>,
        search: impl for<'a> FnOnce([Unsettled<'a>; 2], [&'a mut [u32]; 2]) -> Result<R, Stopped>,
    ) -> Result<(R, Arrivals), Stopped> {
        let on_x_axis = self.arrivals.on_x_axis;
        let (releases, scratch) = self.entries.split_at_mut(self.codes.len());
        let (x, y) = Span::<Codes>::new(&mut self.codes, releases).split_at(on_x_axis);
        let (x_scratch, y_scratch) = Span::over(scratch).split_at(on_x_axis);
        let axes = execution.both(
            x.len().min(y.len()),
            [(x, x_scratch), (y, y_scratch)],
            |(plans, mut scratch)| Ok(Unsettled::whole(plans, &mut scratch, execution.isa)),
        )?;
        let found = search(axes, self.arrivals.indexes.split_at_mut(on_x_axis).into())?;
        Ok((found, self.arrivals))
    }

    /// Gives back the memory that a search would take over.
    pub fn without_scratch(self) -> Self {
        Self { entries: Buffer::default(), ..self }
    }
}

/// The plans of one bucket, and where they go once they are sorted.
struct Bucket<'a> {
    entries: &'a mut [Entry],
    range: Option<Range>,
    sorted: Sorted<'a>,
}

/// Reverses the order of the closes among themselves, which a stable sort then keeps at a tie.
fn reverse_closes(entries: &mut [Entry]) {
    let mut closes = entries.iter_mut().filter(|entry| is_close(entry.code));
    while let Some(first) = closes.next()
        && let Some(last) = closes.next_back()
    {
        std::mem::swap(first, last);
    }
}
