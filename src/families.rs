//! Repeatable instances for benchmarks and tests.

use crate::mix::{GAMMA, mix};
use crate::model::{Direction, Plan};

const TOP: u64 = 1_000_000_000;

/// A kind of generated instance.
///
/// ```
/// let family = scarecrow::Family::named("uniform").unwrap();
/// let (plans, coverage) = family.generate(1000, 50.0, 1);
/// assert_eq!(plans.len(), 1000);
/// assert!(coverage > 200);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Family {
    name: &'static str,
    description: &'static str,
    /// Whether the family needs `Draft::place` to be a shuffle, which takes a sort.
    shuffled: bool,
    shape: fn(&mut Draft),
}

/// A uniform plan for a family to reshape.
struct Draft {
    direction: u64,
    x: u64,
    y: u64,
    cost: u64,
    /// One more random number.
    extra: u64,
    /// The plan's index, or its place in a shuffle of all `count`.
    place: u64,
    count: u64,
}

const fn family(
    name: &'static str,
    description: &'static str,
    shuffled: bool,
    shape: fn(&mut Draft),
) -> Family {
    Family { name, description, shuffled, shape }
}

const FAMILIES: [Family; 16] = [
    family("uniform", "every field uniform", false, |_| {}),
    family("one-axis", "West and East plans only", false, |plan| {
        plan.direction = (plan.direction - 1) % 2 + 1
    }),
    family("by-area", "a plan costs more the more it protects", false, |plan| {
        plan.cost = plan.area() * 99 / 100 + plan.cost / 100;
    }),
    family("against-area", "a plan costs less the more it protects", false, |plan| {
        plan.cost = (TOP - plan.area()) * 99 / 100 + plan.cost / 100;
    }),
    family("log-cost", "costs spread over 30 binary orders of magnitude", false, |plan| {
        plan.cost >>= plan.extra % 30
    }),
    family("ties", "three distinct costs", false, |plan| plan.cost = plan.cost % 3 * (TOP / 2)),
    family("few-lines", "sixteen distinct boundaries", false, |plan| *plan.boundary() %= 16),
    family("sawtooth", "East and West alternate, which forces rematching", true, |plan| {
        plan.in_runs(1, 8)
    }),
    family("bunched", "sawtooth, with a few prices far out at every scale", true, |plan| {
        plan.in_runs(1, 8);
        if plan.y % 256 == 0 {
            plan.cost += (TOP / 4) >> (plan.y / 256 % 28);
        }
    }),
    family("plateaus", "each cost is twice the last and half as common", false, |plan| {
        plan.cost = 1000 << plan.extra.trailing_zeros().min(19);
    }),
    family("sorted", "plans arrive by rising boundary and rising cost", false, |plan| {
        *plan.boundary() = plan.in_order();
        plan.cost = *plan.boundary();
    }),
    family("periodic", "directions and costs repeat in powers of two", false, |plan| {
        plan.direction = plan.place / 2 % 4 + 1;
        *plan.boundary() = plan.in_order();
        plan.cost = (plan.place % 1024) * (TOP / 1024) + plan.cost % 1000;
    }),
    family("clustered", "boundaries crowd together at every scale", false, |plan| {
        let scale = plan.extra % 30;
        *plan.boundary() >>= scale;
    }),
    family("rare-west", "one axis, and one plan in 500 faces West", false, |plan| {
        plan.direction = if plan.extra % 500 == 0 { 1 } else { 2 };
    }),
    family("runs", "sawtooth in runs of 100 plans that face one way", true, |plan| {
        plan.in_runs(100, 50)
    }),
    family(
        "decoys",
        "a quarter of the plans are cheap but cannot pair with each other",
        false,
        |plan| {
            plan.cost =
                if plan.area() < TOP / 4 { plan.cost / 1000 } else { TOP / 2 + plan.cost / 2 };
        },
    ),
];

impl Draft {
    fn boundary(&mut self) -> &mut u64 {
        if self.direction <= 2 { &mut self.x } else { &mut self.y }
    }

    /// A boundary that rises with the plan's place.
    fn in_order(&self) -> u64 {
        (u128::from(self.place) * u128::from(TOP) / u128::from(self.count)) as u64
    }

    fn area(&mut self) -> u64 {
        if self.direction % 2 == 1 { *self.boundary() } else { TOP - *self.boundary() }
    }

    /// Runs of East and West plans in turn, priced by area with `noise` steps of randomness.
    fn in_runs(&mut self, run: u64, noise: u64) {
        let step = TOP / self.count;
        self.direction = 2 - self.place / run % 2;
        self.x = self.place * step;
        self.cost = self.area() / 2 + self.cost % (noise * step + 1);
    }
}

impl Family {
    /// Every family. The first eight are the standard benchmark; the rest attack the solver's shortcuts.
    pub fn all() -> impl Iterator<Item = Self> {
        FAMILIES.into_iter()
    }

    /// The family with this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|family| family.name == name)
    }

    /// The name that `scarecrow generate` takes.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// What sets the family apart, in a few words.
    pub fn description(self) -> &'static str {
        self.description
    }

    /// `count` plans, and `percent` % of the highest coverage that they reach, but at least 1.
    /// The result depends on the arguments alone.
    pub fn generate(
        self,
        count: usize,
        percent: f64,
        seed: u64,
    ) -> (impl ExactSizeIterator<Item = Plan> + Send + use<>, u64) {
        let plan = self.maker(count, seed);
        let coverage = (max_coverage((0..count).map(&plan)) as f64 * percent / 100.0) as u64;
        ((0..count).map(plan), coverage.max(1))
    }

    /// The plans of [`generate`](Self::generate), made as they are asked for. They take no memory
    /// unless the family [is shuffled](Self::is_shuffled).
    pub fn plans(
        self,
        count: usize,
        seed: u64,
    ) -> impl ExactSizeIterator<Item = Plan> + Send + use<> {
        (0..count).map(self.maker(count, seed))
    }

    /// Whether making the plans takes 16 bytes for each, to shuffle them.
    pub fn is_shuffled(self) -> bool {
        self.shuffled
    }

    /// A function from an index to its plan.
    fn maker(self, count: usize, seed: u64) -> impl Fn(usize) -> Plan + Send + use<> {
        let draw = move |stream: u64, index: usize| {
            let start = seed
                .wrapping_mul(1_000_003)
                .wrapping_add(stream)
                .wrapping_mul(0x632B_E59B_D9B4_E019);
            mix(start.wrapping_add(GAMMA.wrapping_mul(index as u64 + 1)))
        };
        let mut shuffle: Vec<(u64, usize)> = Vec::new();
        if self.shuffled {
            shuffle.extend((0..count).map(|index| (draw(4, index) % (1 << 62), index)));
            shuffle.sort_unstable();
        }
        move |index: usize| {
            let [x, y, cost] = [1, 2, 3].map(|stream| draw(stream, index) % (TOP + 1));
            let place = shuffle.get(index).map_or(index, |entry| entry.1) as u64;
            let direction = draw(0, index) % 4 + 1;
            let extra = draw(4, index);
            let mut draft = Draft { direction, x, y, cost, extra, place, count: count as u64 };
            (self.shape)(&mut draft);
            let direction =
                Direction::from_code(draft.direction as i64).expect("families use codes 1 to 4");
            Plan::new(direction, draft.x as i32, draft.y as i32, draft.cost as u32)
        }
    }
}

/// The most pairs: on each axis, a close takes any open before it that is still free.
fn max_coverage(plans: impl Iterator<Item = Plan>) -> u64 {
    let mut axes = [Vec::new(), Vec::new()];
    for plan in plans {
        let code = plan.direction as u32;
        axes[usize::from(code > 2)].push((plan.boundary() as u32) << 1 | code & 1);
    }
    let mut pairs = 0;
    for mut events in axes {
        events.sort_unstable();
        let mut free = 0u64;
        for event in events {
            let opens = event & 1 == 0;
            let pairs_up = event & 1 == 1 && free > 0;
            free = free + u64::from(opens) - u64::from(pairs_up);
            pairs += u64::from(pairs_up);
        }
    }
    pairs
}
