//! Checks an answer against the statement of the problem. It shares no logic with the solver, and
//! trusts nothing in the answer. O(N log N).

use rayon::prelude::*;

use crate::model::{Answer, Direction, Instance, Selection, Shortfall, Witness};

/// What [`verify`] proved.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The plans reach the coverage at the stated cost. Without a certificate, a cheaper selection may exist.
    Valid,
    /// The plans reach the coverage, and the certificate shows that none do so for less.
    Optimal,
    /// No selection reaches the coverage, and the stated highest coverage is right.
    Infeasible,
}

/// The first claim of an answer that does not hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Rejection(String);

macro_rules! require {
    ($claim:expr, $($otherwise:tt)+) => {
        if !$claim {
            return Err(Rejection(format!($($otherwise)+)));
        }
    };
}

/// Checks `answer` for `instance` and the required `coverage`, without solving anything.
///
/// ```
/// use scarecrow::{Answer, Direction::*, Instance, Plan, Selection, Verdict};
///
/// let instance = Instance::new(&[Plan::new(West, 5, 0, 10), Plan::new(East, 5, 0, 20)])?;
/// let claim = |total_cost| Answer::Optimal(Selection { total_cost, plan_ids: vec![1, 2], certificate: None });
/// assert_eq!(scarecrow::verify(&instance, 1, &claim(30)), Ok(Verdict::Valid));
/// assert!(scarecrow::verify(&instance, 1, &claim(29)).is_err());
/// # Ok::<(), scarecrow::InputError>(())
/// ```
///
/// # Errors
/// If any claim in the answer is false.
pub fn verify(instance: &Instance, coverage: u64, answer: &Answer) -> Result<Verdict, Rejection> {
    match answer {
        Answer::Infeasible(shortfall) => {
            check_shortfall(instance, coverage, shortfall).map(|()| Verdict::Infeasible)
        }
        Answer::Optimal(selection) => {
            check_selection(instance, coverage, selection)?;
            let Some(witnesses) = &selection.certificate else { return Ok(Verdict::Valid) };
            let bound = lower_bound(instance, coverage, witnesses)?;
            let cost = selection.total_cost;
            require!(
                bound == i128::from(cost),
                "the certificate proves a lower bound of {bound}, not the cost {cost}"
            );
            Ok(Verdict::Optimal)
        }
    }
}

fn check_selection(
    instance: &Instance,
    coverage: u64,
    selection: &Selection,
) -> Result<(), Rejection> {
    let ids = &selection.plan_ids;
    let selected = match find_in_order(instance, ids) {
        Some(selected) => selected,
        None => find_in_any_order(instance, ids)?,
    };
    let plans =
        || instance.half_planes().zip(&selected).filter_map(|(plan, &is_in)| is_in.then_some(plan));
    let cost = plans().map(|plan| u64::from(plan.2)).sum::<u64>();
    let stated = selection.total_cost;
    require!(cost == stated, "the selected plans cost {cost}, not {stated}");
    let (least, x, y) = weakest_point(plans());
    require!(
        least >= coverage,
        "the selected plans protect ({x}, {y}) only {least} times, not {coverage}"
    );
    require!(
        ids.len() as u64 == 2 * coverage,
        "{} plans are selected, not two for each of {coverage} layers",
        ids.len()
    );
    Ok(())
}

/// For each plan, whether it is among `ids`, if those are in the order of the plans. No two plans
/// share an id, so the ids are then distinct too.
fn find_in_order(instance: &Instance, mut ids: &[i64]) -> Option<Vec<bool>> {
    let mut is_next = |id: i64| {
        let is_next = ids.first() == Some(&id);
        ids = &ids[usize::from(is_next)..];
        is_next
    };
    let selected = (0..instance.len()).map(instance.ids.reader()).map(&mut is_next).collect();
    ids.is_empty().then_some(selected)
}

fn find_in_any_order(instance: &Instance, ids: &[i64]) -> Result<Vec<bool>, Rejection> {
    let mut ids = ids.to_vec();
    ids.sort_unstable();
    for pair in ids.windows(2) {
        require!(pair[0] != pair[1], "id {} is selected twice", pair[0]);
    }
    let mut known = vec![false; ids.len()];
    let mut find = |id: i64| ids.binary_search(&id).map(|found| known[found] = true).is_ok();
    let selected = (0..instance.len()).map(instance.ids.reader()).map(&mut find).collect();
    for (id, known) in ids.iter().zip(known) {
        require!(known, "id {id} is selected, but no plan has it");
    }
    Ok(selected)
}

fn check_shortfall(
    instance: &Instance,
    coverage: u64,
    shortfall: &Shortfall,
) -> Result<(), Rejection> {
    let Shortfall { max_coverage: stated, x, y } = *shortfall;
    require!(x.is_finite() && y.is_finite(), "the shortfall's point ({x}, {y}) is not finite");
    let (least, ..) = weakest_point(instance.half_planes());
    require!(least < coverage, "coverage {coverage} is feasible: all plans together reach {least}");
    require!(least == stated, "the highest coverage is {least}, not {stated}");
    let protects = |&(direction, boundary, _): &(Direction, i32, u32)| match direction {
        Direction::West => x <= f64::from(boundary),
        Direction::East => x >= f64::from(boundary),
        Direction::South => y <= f64::from(boundary),
        Direction::North => y >= f64::from(boundary),
    };
    let count = instance.half_planes().filter(protects).count() as u64;
    require!(count == stated, "the plans protect ({x}, {y}) {count} times, not {stated}");
    Ok(())
}

/// The least coverage in the plane, and a point that has it.
fn weakest_point(plans: impl Iterator<Item = (Direction, i32, u32)>) -> (u64, f64, f64) {
    let mut boundaries: [Vec<i32>; 4] = Default::default();
    for (direction, boundary, _) in plans {
        boundaries[direction as usize - 1].push(boundary);
    }
    boundaries.par_iter_mut().for_each(|boundaries| boundaries.sort_unstable());
    let [west, east, south, north] = &boundaries;
    let (along_x, x) = weakest_coordinate(west, east);
    let (along_y, y) = weakest_coordinate(south, north);
    ((along_x + along_y) as u64, x, y)
}

/// Coverage along an axis falls only just past a plan that faces down it, so the least is at one
/// of those places or below all plans.
fn weakest_coordinate(facing_down: &[i32], facing_up: &[i32]) -> (usize, f64) {
    let below_all = (facing_down.len(), f64::from(i32::MIN) - 0.5);
    let mut reached = 0;
    let mut lost = 0;
    let just_past = facing_down.chunk_by(i32::eq).map(|tied| {
        lost += tied.len();
        reached += facing_up[reached..].iter().take_while(|&&other| other <= tied[0]).count();
        (facing_down.len() - lost + reached, f64::from(tied[0]) + 0.5)
    });
    just_past.chain([below_all]).min_by_key(|place| place.0).unwrap_or(below_all)
}

/// K · Σ weight − Σ max(0, W(i) − cost(i)). The total weight is held below 2^63, and the plans
/// (and so K, by now) below 2^31, so no term nears 2^127.
fn lower_bound(
    instance: &Instance,
    coverage: u64,
    witnesses: &[Witness],
) -> Result<i128, Rejection> {
    let mut total = 0i128;
    for (&Witness { x, y, weight }, number) in witnesses.iter().zip(1u64..) {
        require!(
            x.is_finite() && y.is_finite(),
            "witness {number}: the point ({x}, {y}) is not finite"
        );
        require!(weight >= 0, "witness {number}: the weight {weight} is negative");
        total += i128::from(weight);
        require!(
            total < i128::from(i64::MAX),
            "witness {number}: the weight {weight} is too large"
        );
    }
    let xs = WeightSums::along(witnesses, |point| point.x);
    let ys = WeightSums::along(witnesses, |point| point.y);
    let excess = instance.half_planes().map(|(direction, boundary, cost)| {
        let boundary = f64::from(boundary);
        let protected = match direction {
            Direction::West => xs.leading(|x| x <= boundary),
            Direction::East => total - xs.leading(|x| x < boundary),
            Direction::South => ys.leading(|y| y <= boundary),
            Direction::North => total - ys.leading(|y| y < boundary),
        };
        (protected - i128::from(cost)).max(0)
    });
    Ok(i128::from(coverage) * total - excess.sum::<i128>())
}

/// Coordinates in order, each with the weight up to and including it.
struct WeightSums(Vec<(f64, i64)>);

impl WeightSums {
    fn along(witnesses: &[Witness], coordinate: impl Fn(&Witness) -> f64) -> Self {
        let mut points: Vec<_> =
            witnesses.iter().map(|witness| (coordinate(witness), witness.weight)).collect();
        points.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for index in 1..points.len() {
            points[index].1 += points[index - 1].1;
        }
        Self(points)
    }

    /// The weight of the lowest coordinates, as far as they are `inside`.
    fn leading(&self, inside: impl Fn(f64) -> bool) -> i128 {
        let count = self.0.partition_point(|point| inside(point.0));
        self.0[..count].last().map_or(0, |point| point.1.into())
    }
}
