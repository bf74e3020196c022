//! Leaves dear plans out before sorting, unless nearly all are wanted.
//!
//! A sample suggests for each direction a cost above which no plan is selected, and a higher one for
//! the few that reach furthest. In place of the plans left out go *stand-ins*, each cheaper than those
//! that it stands for, and protecting as much. If no stand-in is selected, the certificate has each
//! protect no more weight than it costs, and so the others less: no cheapest selection holds one.

use super::cutoffs::{Cutoffs, mark_within};
use crate::mix::stratified_sample;
use crate::model::{Instance, Plan};
use crate::solver::execution::{Execution, Stopped, shares, vectorized};
use crate::solver::order::{StandIn, Subset};
use crate::solver::slots::{Bits, direction_closes, reach};

/// With fewer plans, the sample costs more than it saves. The `release` benchmark retunes it.
const MIN_FILTERED_PLANS: usize = 1 << 13;
/// Keeping more tenths of the plans saves too little to be worth the risk of a wrong guess. It also
/// bounds the memory. K at 50 % in the `standard` benchmark retunes it, and the next four.
const MAX_KEPT_TENTHS: usize = 7;
/// One in this many plans reaches far enough for the higher cutoff.
const PLANS_PER_OUTER_PLAN: usize = 32;
/// The sample has this many times √n plans.
const SAMPLED_PLANS_PER_ROOT: usize = 4;
/// The standard deviations by which a cutoff lies above the rank that the sample suggests.
const MARGIN_DEVIATIONS: usize = 3;
/// A cutoff also lies this many ranks higher, which matters when the sample has few selected pairs.
const MARGIN_RANKS: usize = 8;
/// The number of plans whose marking is about as much work as solving one.
const MARKED_PLANS_PER_PLAN_OF_WORK: usize = 8;
/// Kolmogorov and Smirnov's one-sided test passes this by chance with probability e^(−2 · 3.5),
/// which is about one in a thousand.
const MAX_CHANCE_STATISTIC: f64 = 3.5;

/// A plan of the sample. Such plans order by cost first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Sampled {
    cost: u32,
    boundary: i32,
}

/// The sampled plans of one direction, cheapest first.
type Sample = Vec<Sampled>;

/// As many plans as take the work of solving `whole`, if the filter does well.
pub(crate) fn least_work(whole: &Instance, coverage: u64) -> usize {
    let selected = usize::try_from(coverage).unwrap_or(usize::MAX).saturating_mul(2);
    selected.saturating_add(whole.len() / PLANS_PER_OUTER_PLAN).min(whole.len())
}

/// The plans to solve in place of `whole`, unless too many would be left.
pub(crate) fn cheap_plans(
    whole: &Instance,
    coverage: u64,
    execution: &Execution<'_>,
) -> Result<Option<Subset>, Stopped> {
    if whole.len() < MIN_FILTERED_PLANS || coverage > (whole.len() / 20 * MAX_KEPT_TENTHS) as u64 {
        return Ok(None);
    }
    let Some(cutoffs) = guess_cutoffs(whole, coverage as usize) else { return Ok(None) };
    let work = whole.len() / MARKED_PLANS_PER_PLAN_OF_WORK;
    let mut plans = Bits::filled(whole.len(), false);
    let mut words = plans.words_mut();
    let jobs = shares(whole.len(), execution.threads(work)).into_iter().map(|share| {
        let words = words.split_off_mut(..share.len().div_ceil(64));
        (share, words.expect("every share but the last is of whole words"))
    });
    execution.each(work, jobs.collect(), |(share, words)| {
        mark_within(cutoffs, whole.columns().slice(share), words, execution.isa);
        Ok(())
    })?;
    let count = vectorized!(execution.isa, || plans.count());
    let mut subset = Subset { plans, count, stand_ins: Vec::new() };
    for (Cutoffs { inner, outer, edge }, direction) in cutoffs.into_iter().zip(1..) {
        for (cost, extent) in [(inner as u32, edge), (outer as u32, i32::MAX)] {
            let boundary = reach(direction_closes(direction), extent);
            subset.stand_ins.extend((cost < Plan::MAX_COST).then_some(StandIn {
                direction,
                boundary,
                cost,
            }));
        }
    }
    Ok((subset.count <= whole.len() / 10 * MAX_KEPT_TENTHS).then_some(subset))
}

/// Takes position to be no obstacle, so that the cheapest opens of an axis pair with its cheapest
/// closes. Gives up if the sample says otherwise, or that too many plans would pass.
fn guess_cutoffs(whole: &Instance, coverage: usize) -> Option<[Cutoffs; 4]> {
    let sampled = SAMPLED_PLANS_PER_ROOT * whole.len().isqrt();
    let mut keys: [Vec<u64>; 4] = Default::default();
    for index in stratified_sample(sampled, whole.len()) {
        let key = u64::from(whole.costs[index]) << 32 | u64::from(whole.boundaries[index] as u32);
        keys[usize::from(whole.directions[index] - 1)].push(key);
    }
    let samples: [Sample; 4] = keys.map(|mut keys| {
        keys.sort_unstable();
        keys.into_iter()
            .map(|key| Sampled { cost: (key >> 32) as u32, boundary: key as i32 })
            .collect()
    });
    let [west, east, south, north] = &samples;
    let mut pairs = [0, 0];
    for _ in 0..(coverage * sampled).div_ceil(whole.len()) {
        let next_price = |closes: &Sample, opens: &Sample, at: usize| {
            Some(closes.get(at)?.cost + opens.get(at)?.cost)
        };
        let [x, y] = [next_price(west, east, pairs[0]), next_price(south, north, pairs[1])];
        pairs[usize::from(y.unwrap_or(u32::MAX) < x.unwrap_or(u32::MAX))] += 1;
    }
    let scale = whole.len() / sampled;
    let [x, y] = [
        axis_cutoffs([west, east], pairs[0], scale)?,
        axis_cutoffs([south, north], pairs[1], scale)?,
    ];
    let cutoffs = [x[0], x[1], y[0], y[1]];
    let passing: usize = samples
        .iter()
        .zip(cutoffs)
        .map(|(sample, cutoffs)| cheapest(sample, cutoffs.inner as u32).len())
        .sum();
    (passing <= sampled / 10 * MAX_KEPT_TENTHS).then_some(cutoffs)
}

fn cheapest(sample: &Sample, cutoff: u32) -> &[Sampled] {
    &sample[..sample.partition_point(|plan| plan.cost <= cutoff)]
}

/// The cutoffs for the closes and the opens of an axis in whose sample `pairs` are selected. Each sampled
/// plan stands for `scale` plans.
fn axis_cutoffs(samples: [&Sample; 2], pairs: usize, scale: usize) -> Option<[Cutoffs; 2]> {
    // Chance moves the sample, and also the real selection at the edge, where plans are scarce.
    let variance = pairs + pairs * PLANS_PER_OUTER_PLAN / scale;
    let rank = pairs + MARGIN_DEVIATIONS * variance.isqrt() + MARGIN_RANKS;
    // One more than a plan's cost, so that a stand-in does not tie with it.
    let inner = samples.map(|sample| {
        sample.get(rank).map_or(Plan::MAX_COST, |plan| Plan::MAX_COST.min(plan.cost + 1))
    });
    let outer = Plan::MAX_COST.min(inner[0] + inner[1]);
    let inner = match Obstacle::between([0, 1].map(|kind| cheapest(samples[kind], inner[kind]))) {
        Obstacle::None => inner,
        Obstacle::ToTheDearest => [outer; 2],
        Obstacle::ToAll => return None,
    };
    Some([0, 1].map(|kind| {
        let mut reaches: Vec<_> =
            samples[kind].iter().map(|plan| reach(kind == 0, plan.boundary)).collect();
        let inside = reaches.len() - reaches.len() / PLANS_PER_OUTER_PLAN;
        let edge =
            inside.checked_sub(1).map_or(i32::MAX, |last| *reaches.select_nth_unstable(last).1);
        Cutoffs { inner: inner[kind] as i32, outer: outer as i32, edge }
    }))
}

/// How far position keeps the cheapest plans of an axis from pairing.
enum Obstacle {
    None,
    /// They pair as a whole, but those near the cutoff cannot make up for a local shortage.
    ToTheDearest,
    ToAll,
}

impl Obstacle {
    fn between([closes, opens]: [&[Sampled]; 2]) -> Self {
        // An event is a plan's boundary above two flags: is it a close, and in the dearest third?
        const CLOSE: i64 = 2;
        const DEAREST: i64 = 1;
        let mut events = Vec::with_capacity(closes.len() + opens.len());
        for (plans, kind) in [(closes, CLOSE), (opens, 0)] {
            let group = |rank| kind | if 3 * rank >= 2 * plans.len() { DEAREST } else { 0 };
            events.extend(
                plans
                    .iter()
                    .enumerate()
                    .map(|(rank, plan)| i64::from(plan.boundary) << 2 | group(rank)),
            );
        }
        events.sort_unstable();
        // Whether the closes with these flags lie further left of such opens than chance explains.
        let lead = |close_flags: i64, open_flags: i64| {
            let is = |event: i64, kind, flags| i64::from(event & (CLOSE | flags) == kind | flags);
            let count =
                |kind, flags| events.iter().map(|&event| is(event, kind, flags)).sum::<i64>();
            let closes = count(CLOSE, close_flags);
            let opens = count(0, open_flags);
            let mut lead = 0;
            let mut longest = 0;
            for &event in &events {
                lead += is(event, CLOSE, close_flags) * opens - is(event, 0, open_flags) * closes;
                longest = longest.max(lead);
            }
            (longest as f64).powi(2)
                > MAX_CHANCE_STATISTIC * closes as f64 * opens as f64 * (closes + opens) as f64
        };
        if lead(0, 0) {
            Self::ToAll
        } else if lead(DEAREST, 0) || lead(0, DEAREST) {
            Self::ToTheDearest
        } else {
            Self::None
        }
    }
}
