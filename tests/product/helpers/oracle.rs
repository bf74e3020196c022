//! Expected values from outside the code under test.

use std::collections::HashMap;

use scarecrow::{Direction, Plan};

pub fn protects(plan: &Plan, (x, y): (f64, f64)) -> bool {
    match plan.direction {
        Direction::West => x <= plan.x.into(),
        Direction::East => x >= plan.x.into(),
        Direction::South => y <= plan.y.into(),
        Direction::North => y >= plan.y.into(),
    }
}

/// Each coordinate, and half a unit to either side: coverage changes nowhere else.
fn probes(plans: &[Plan], coordinate: fn(&Plan) -> i32) -> Vec<f64> {
    let around = |plan| [-0.5, 0.0, 0.5].map(|offset| f64::from(coordinate(plan)) + offset);
    plans.iter().flat_map(around).chain([0.0]).collect()
}

/// The coverage and the cost of each subset of `plans`, by trying it on every point.
fn subsets(plans: &[Plan]) -> impl Iterator<Item = Subset> {
    let mut protectors = Vec::new();
    for x in probes(plans, |plan| plan.x) {
        for y in probes(plans, |plan| plan.y) {
            let bits =
                plans.iter().enumerate().map(|(i, plan)| u32::from(protects(plan, (x, y))) << i);
            protectors.push(bits.sum::<u32>());
        }
    }
    protectors.sort_unstable();
    protectors.dedup();
    (0u32..1 << plans.len()).map(move |members| {
        let coverage =
            protectors.iter().map(|bits| (bits & members).count_ones()).min().unwrap() as usize;
        let chosen = plans.iter().enumerate().filter(|(index, _)| members >> index & 1 == 1);
        Subset { members, coverage, cost: chosen.map(|(_, plan)| u64::from(plan.cost)).sum() }
    })
}

struct Subset {
    members: u32,
    coverage: usize,
    cost: u64,
}

/// The numbers of the plans that the widest rule selects, by its definition.
pub fn widest_by_brute_force(plans: &[Plan], coverage: usize) -> Option<Vec<i64>> {
    let mut ranked: Vec<usize> = (0..plans.len()).collect();
    ranked.sort_by_key(|&index| match plans[index] {
        Plan { direction: Direction::East, x, .. } => (0, i64::from(x)),
        Plan { direction: Direction::North, y, .. } => (1, i64::from(y)),
        Plan { direction: Direction::West, x, .. } => (2, -i64::from(x)),
        Plan { direction: Direction::South, y, .. } => (3, -i64::from(y)),
    });
    let has = |subset: &Subset, index: usize| subset.members >> index & 1 == 1;
    let lacks =
        |subset: &Subset| ranked.iter().map(|&index| !has(subset, index)).collect::<Vec<_>>();
    let is_selection = |subset: &Subset| {
        subset.coverage >= coverage && subset.members.count_ones() as usize == 2 * coverage
    };
    let best =
        subsets(plans).filter(is_selection).min_by_key(|subset| (subset.cost, lacks(subset)))?;
    Some(
        (0..plans.len()).filter(|&index| has(&best, index)).map(|index| index as i64 + 1).collect(),
    )
}

/// The least cost of coverage 1, 2 and so on.
pub fn brute_force(plans: &[Plan]) -> Vec<u64> {
    let mut costs = Vec::new();
    for Subset { coverage, cost, .. } in subsets(plans) {
        costs.resize(costs.len().max(coverage), u64::MAX);
        costs[..coverage].iter_mut().for_each(|least| *least = cost.min(*least));
    }
    costs
}

/// Along each axis: the boundary, whether the plan faces down the axis, and its cost.
fn axes<'a>(plans: impl Iterator<Item = &'a Plan>) -> [Vec<(i32, bool, i64)>; 2] {
    let mut axes = [Vec::new(), Vec::new()];
    for plan in plans {
        let (axis, boundary, down) = match plan.direction {
            Direction::West => (0, plan.x, true),
            Direction::East => (0, plan.x, false),
            Direction::South => (1, plan.y, true),
            Direction::North => (1, plan.y, false),
        };
        axes[axis].push((boundary, down, plan.cost.into()));
    }
    axes.iter_mut().for_each(|axis| axis.sort_unstable());
    axes
}

/// The least cost of coverage 1 to `most`, as far as it can be reached, by a plain min-cost flow:
/// a unit enters at a plan that faces up an axis, runs up the axis, and leaves at one that faces down.
pub fn min_cost_flow(plans: &[Plan], most: u64) -> Vec<u64> {
    const SOURCE: usize = 0;
    const SINK: usize = 1;
    // (to, capacity, cost); an arc's reverse is its neighbour.
    let mut arcs: Vec<(usize, i64, i64)> = Vec::new();
    let mut leaving = vec![Vec::new(); plans.len() + 2];
    let mut connect = |from: usize, to: usize, capacity: i64, cost: i64| {
        leaving[from].push(arcs.len());
        leaving[to].push(arcs.len() + 1);
        arcs.extend([(to, capacity, cost), (from, 0, -cost)]);
    };
    let mut node = SINK;
    for axis in axes(plans.iter()) {
        for (index, (_, down, cost)) in axis.into_iter().enumerate() {
            node += 1;
            if down {
                connect(node, SINK, 1, cost)
            } else {
                connect(SOURCE, node, 1, cost)
            }
            if index > 0 {
                connect(node - 1, node, i64::MAX / 2, 0);
            }
        }
    }
    let mut totals = Vec::new();
    let mut total = 0;
    while (totals.len() as u64) < most {
        let mut distance = vec![i64::MAX; leaving.len()];
        let mut via = vec![0; leaving.len()];
        let mut stack = vec![(SOURCE, 0)];
        distance[SOURCE] = 0;
        while let Some((from, reached)) = stack.pop() {
            if reached > distance[from] || from == SINK {
                continue;
            }
            // Cheapest last, so that it is followed first: that keeps the search near linear.
            let start = stack.len();
            for &arc in &leaving[from] {
                let (to, capacity, cost) = arcs[arc];
                if capacity > 0 && reached + cost < distance[to] {
                    distance[to] = reached + cost;
                    via[to] = arc;
                    stack.push((to, reached + cost));
                }
            }
            stack[start..].sort_unstable_by_key(|entry| -entry.1);
        }
        if distance[SINK] == i64::MAX {
            break;
        }
        let mut node = SINK;
        while node != SOURCE {
            arcs[via[node]].1 -= 1;
            arcs[via[node] ^ 1].1 += 1;
            node = arcs[via[node] ^ 1].0;
        }
        total += distance[SINK] as u64;
        totals.push(total);
    }
    totals
}

/// Asserts that `ids` are 2K distinct plans that cost `cost` and protect the plane K times.
#[track_caller]
pub fn assert_selection(plans: &[Plan], coverage: u64, ids: &[i64], cost: u64) {
    let mut unused: HashMap<i64, &Plan> =
        plans.iter().zip(1..).map(|(plan, number)| (plan.id.unwrap_or(number), plan)).collect();
    let selected: Vec<&Plan> =
        ids.iter().map(|id| unused.remove(id).expect("a known id, once")).collect();
    assert_eq!(selected.len() as u64, 2 * coverage);
    assert_eq!(selected.iter().map(|plan| u64::from(plan.cost)).sum::<u64>(), cost);
    let least_along = |axis: Vec<(i32, bool, i64)>| {
        let mut here = axis.iter().filter(|plan| plan.1).count() as u64;
        let start = here;
        let walk = axis.iter().map(|plan| {
            here = if plan.1 { here - 1 } else { here + 1 };
            here
        });
        walk.fold(start, u64::min)
    };
    assert!(axes(selected.into_iter()).map(least_along).iter().sum::<u64>() >= coverage);
}
