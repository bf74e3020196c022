//! The field, shaded by coverage, with the plans and the way they face.

use std::io;
use std::ops::Range;

use plotters::prelude::*;
use scarecrow::{Answer, Direction, Plan};

use super::bands::bands;
use super::labels::Labels;
use super::{ACCENT, Area, Drawn, FONT, INK, Notation, grouped, grouped_cost, page, tick_label};
use crate::cli::input::Finished;

const MAX_ARROWS: usize = 120;
const MAX_LABELS: usize = 30;
const LEGEND_STEPS: u64 = 6;

/// Shows the selected plans of `file`, or all of them and the weakest point if no selection will do.
pub fn field(file: &mut Finished, coverage: u64, answer: &Answer) -> io::Result<Drawn<String>> {
    let is_shown = |number: &i64| match answer {
        Answer::Optimal(selection) => selection.plan_ids.binary_search(number).is_ok(),
        Answer::Infeasible(_) => true,
    };
    let kept = file.spool.as_mut().expect("the plans were kept").plans()?.zip(1..);
    let plans = kept.filter_map(|(plan, number)| is_shown(&number).then_some(plan));
    let mut plans = plans.collect::<io::Result<Vec<_>>>()?;
    let mut labelled: Vec<_> = plans.iter().take(MAX_LABELS).filter_map(|plan| plan.id).collect();
    let notation = &file.notation(&mut labelled)?;
    plans.iter_mut().zip(labelled).for_each(|(plan, id)| plan.id = Some(id));
    let (weakest, title) = match answer {
        Answer::Optimal(selection) => {
            let cost = grouped_cost(selection.total_cost, notation);
            (None, format!("Coverage {} costs {cost}", grouped(coverage)))
        }
        Answer::Infeasible(shortfall) => {
            let title = format!(
                "Coverage {} is out of reach: the ringed point gets {}",
                grouped(coverage),
                grouped(shortfall.max_coverage)
            );
            (Some((shortfall.x, shortfall.y)), title)
        }
    };
    let count = grouped(plans.len() as u64);
    let kind = if weakest.is_some() { "plans" } else { "selected plans" };
    let subtitle = match plans.len() {
        ..=MAX_ARROWS => {
            format!("Arrows show the {count} {kind}, and the side that each protects.")
        }
        _ => format!(
            "Arrows show a sample of the {count} {kind}; each cell shows its least coverage."
        ),
    };
    Ok(page((760, 640), [&title, &subtitle], |area| draw(&area, &plans, weakest, notation)))
}

fn draw(
    area: &Area<'_>,
    plans: &[Plan],
    weakest: Option<(f64, f64)>,
    notation: &Notation,
) -> Drawn<()> {
    let point = |plan: &Plan| (f64::from(plan.x), f64::from(plan.y));
    let points = || plans.iter().map(point).chain(weakest);
    let xs = extent(points().map(|point| point.0));
    let ys = extent(points().map(|point| point.1));
    let facing = |direction, boundary: fn(&Plan) -> i32| {
        plans.iter().filter(|plan| plan.direction == direction).map(boundary).collect()
    };
    let columns =
        bands(&xs, facing(Direction::West, |plan| plan.x), facing(Direction::East, |plan| plan.x));
    let rows = bands(
        &ys,
        facing(Direction::South, |plan| plan.y),
        facing(Direction::North, |plan| plan.y),
    );
    let cells = || {
        columns
            .iter()
            .flat_map(|column| rows.iter().map(move |row| (column, row, column.1 + row.1)))
    };
    let (least, most) =
        cells().fold((u64::MAX, 0), |(least, most), cell| (least.min(cell.2), most.max(cell.2)));

    let (field, legend) = area.split_horizontally(620);
    let mut chart = ChartBuilder::on(&field)
        .x_label_area_size(44)
        .y_label_area_size(84)
        .build_cartesian_2d(xs.clone(), ys.clone())?;
    chart
        .configure_mesh()
        .disable_mesh()
        .x_labels(7)
        .x_desc("x")
        .y_desc("y")
        .label_style((FONT, 14))
        .x_label_formatter(&|&x| tick_label(x, xs.end - xs.start))
        .y_label_formatter(&|&y| tick_label(y, ys.end - ys.start))
        .draw()?;
    chart.draw_series(cells().map(|((xs, _), (ys, _), coverage)| {
        Rectangle::new(
            [(xs.start, ys.start), (xs.end, ys.end)],
            shade(coverage, least, most).filled(),
        )
    }))?;
    for plan in plans.iter().step_by(plans.len().div_ceil(MAX_ARROWS).max(1)) {
        let arrow =
            EmptyElement::at(point(plan)) + Polygon::new(arrow(plan.direction), INK.filled());
        chart.plotting_area().draw(&(arrow + Circle::new((0, 0), 3, INK.filled())))?;
    }
    if plans.len() <= MAX_LABELS {
        let pixel = |plan: &Plan| chart.backend_coord(&point(plan));
        let mut labels =
            Labels::around(plans.iter().map(pixel), chart.plotting_area().get_pixel_range());
        for plan in plans {
            let label = labels.place(pixel(plan), plan.id.unwrap_or_default(), notation);
            let at = || EmptyElement::at(point(plan));
            let text = Text::new(label.text, label.offset, (FONT, 14).into_font().color(&INK));
            chart.plotting_area().draw(&(at() + text))?;
            if let Some(end) = label.leader {
                chart
                    .plotting_area()
                    .draw(&(at() + PathElement::new([(0, 0), end], INK.mix(0.4))))?;
            }
        }
    }
    chart.draw_series(weakest.map(|point| Circle::new(point, 10, ACCENT.stroke_width(3))))?;
    draw_legend(&legend, least, most)
}

fn draw_legend(area: &Area<'_>, least: u64, most: u64) -> Drawn<()> {
    let style = (FONT, 14).into_font().color(&INK);
    area.draw_text("coverage", &style, (16, 0))?;
    let steps = (most - least).min(LEGEND_STEPS);
    for step in 0..=steps {
        let coverage = most - (most - least) * step / steps.max(1);
        let top = 22 + 24 * step as i32;
        area.draw(&Rectangle::new(
            [(16, top), (36, top + 20)],
            shade(coverage, least, most).filled(),
        ))?;
        area.draw_text(&grouped(coverage), &style, (42, top + 5))?;
    }
    Ok(())
}

/// From the lowest to the highest of `values`, with a margin.
fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values
        .map(|value| (value, value))
        .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
        .unwrap_or_default();
    let margin = ((high - low) * 0.08).max(1.0);
    low - margin..high + margin
}

/// Pale for the least coverage, green for the most; dark arrows show on both.
fn shade(coverage: u64, least: u64, most: u64) -> RGBColor {
    let share = (coverage - least) as f64 / (most - least).max(1) as f64;
    let blend = |pale: f64, deep: f64| (pale + (deep - pale) * share) as u8;
    RGBColor(blend(247.0, 64.0), blend(243.0, 160.0), blend(205.0, 130.0))
}

/// In pixels from the plan's point.
fn arrow(direction: Direction) -> Vec<(i32, i32)> {
    let rotate = |(along, across): (i32, i32)| match direction {
        Direction::West => (-along, across),
        Direction::East => (along, across),
        Direction::South => (across, along),
        Direction::North => (across, -along),
    };
    [(0, -1), (11, -1), (11, -4), (19, 0), (11, 4), (11, 1), (0, 1)].map(rotate).to_vec()
}
