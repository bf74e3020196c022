//! Total and marginal cost against K.

use plotters::prelude::*;

use super::{ACCENT, Area, Drawn, FONT, INK, Notation, grouped, grouped_cost, page, tick_label};

/// Both curves only rise, so a sample of their points loses nothing that a page could show.
const MAX_POINTS: usize = 600;
const MAX_DOTS: usize = 40;

/// `totals[k - 1]` is the least cost of coverage k, up to the `limit` that was asked for.
pub fn costs(totals: &[u64], limit: u64, notation: &Notation) -> Drawn<String> {
    let subtitle = match totals.last() {
        Some(&total) if totals.len() as u64 == limit => format!(
            "The sweep stops at coverage {}, which costs {}.",
            grouped(limit),
            grouped_cost(total, notation)
        ),
        Some(&total) => format!(
            "The highest coverage is {}, and costs {}.",
            grouped(totals.len() as u64),
            grouped_cost(total, notation)
        ),
        None => "These plans cannot cover the plane even once.".into(),
    };
    let shown = totals.len().min(MAX_POINTS);
    let coverages = || (0..shown).map(|point| 1 + point * (totals.len() - 1) / (shown - 1).max(1));
    let total = |coverage: usize| coverage.checked_sub(1).map_or(0, |index| totals[index]);
    let unit = 0.1f64.powi(notation.reading.cost_decimals.unwrap_or(0).into());
    page((760, 640), ["The least cost of each coverage", &subtitle], |area| {
        let (upper, lower) = area.split_vertically(282);
        panel(&upper, "total cost", INK, unit, coverages().map(|k| (k, total(k))).collect())?;
        panel(
            &lower,
            "marginal cost",
            ACCENT,
            unit,
            coverages().map(|k| (k, total(k) - total(k - 1))).collect(),
        )
    })
}

fn panel(
    area: &Area<'_>,
    name: &str,
    colour: RGBColor,
    unit: f64,
    points: Vec<(usize, u64)>,
) -> Drawn<()> {
    let (last_coverage, highest) = points.last().copied().unwrap_or_default();
    let width = last_coverage + 1 + last_coverage / 50;
    let height = (highest as f64 * 1.05).max(1.0) * unit;
    let mut chart = ChartBuilder::on(area)
        .margin_top(8)
        .x_label_area_size(44)
        .y_label_area_size(84)
        .build_cartesian_2d(0..width, 0.0..height)?;
    chart
        .configure_mesh()
        // With none at all, plotters overflows as it looks for a spacing.
        .max_light_lines(1)
        .light_line_style(TRANSPARENT)
        .bold_line_style(INK.mix(0.1))
        .y_labels(6)
        .x_desc("coverage K")
        .y_desc(name)
        .label_style((FONT, 14))
        .x_label_formatter(&|&coverage| tick_label(coverage as f64, width as f64))
        .y_label_formatter(&|&cost| tick_label(cost, height))
        .draw()?;
    let dot = if points.len() <= MAX_DOTS { 3 } else { 0 };
    let points = points.into_iter().map(|(coverage, cost)| (coverage, cost as f64 * unit));
    chart.draw_series(LineSeries::new(points, colour.filled().stroke_width(2)).point_size(dot))?;
    Ok(())
}
