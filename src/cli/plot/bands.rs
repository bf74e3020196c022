//! The coverage along one axis, in a bounded number of bands.

use std::ops::Range;

const MAX_BANDS: usize = 32;

/// Bands across `extent`, each with the least coverage inside it. With few plans the bands end at
/// their boundaries, and the picture is exact.
pub fn bands(
    extent: &Range<f64>,
    mut facing_down: Vec<i32>,
    mut facing_up: Vec<i32>,
) -> Vec<(Range<f64>, u64)> {
    facing_down.sort_unstable();
    facing_up.sort_unstable();
    let up_to = |boundaries: &[i32], place: f64| {
        boundaries.partition_point(|&boundary| f64::from(boundary) <= place)
    };
    let just_past = |place: f64| {
        (facing_down.len() - up_to(&facing_down, place) + up_to(&facing_up, place)) as u64
    };

    let mut boundaries = [&facing_down[..], &facing_up].concat();
    boundaries.sort_unstable();
    boundaries.dedup();
    let inner: Vec<f64> = if boundaries.len() < MAX_BANDS {
        boundaries.into_iter().map(f64::from).collect()
    } else {
        (1..MAX_BANDS)
            .map(|band| extent.start + (extent.end - extent.start) * band as f64 / MAX_BANDS as f64)
            .collect()
    };
    let edges = [&[extent.start][..], &inner, &[extent.end]].concat();
    let band = |edges: &[f64]| {
        // Coverage falls only past a plan that faces down the axis.
        let falls = facing_down[up_to(&facing_down, edges[0])..]
            .iter()
            .map(|&boundary| f64::from(boundary));
        let least = falls
            .take_while(|&place| place < edges[1])
            .map(just_past)
            .fold(just_past(edges[0]), u64::min);
        (edges[0]..edges[1], least)
    };
    edges.windows(2).map(band).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrow_gap_shows_at_any_scale() {
        assert_eq!(
            bands(&(0.0..9.0), vec![5], vec![6]),
            [(0.0..5.0, 1), (5.0..6.0, 0), (6.0..9.0, 1)]
        );
        let many = bands(&(-1.0..3199.0), (0..=1650).collect(), (1651..3000).collect());
        assert_eq!((many.len(), many[16].1), (MAX_BANDS, 0));
    }
}
