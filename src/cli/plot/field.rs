//! The field, shaded by coverage, with the plans and the way they face.

use std::collections::HashSet;
use std::ops::Range;

use plotters::prelude::*;
use scarecrow::{Answer, Direction, Plan};

use super::bands::bands;
use super::{ACCENT, Area, Drawn, FONT, INK, Notation, grouped, grouped_cost, page, tick_label};

const MAX_ARROWS: usize = 120;
const MAX_LABELS: usize = 30;
const MAX_LABEL_CHARS: usize = 40;
const LEGEND_STEPS: u64 = 6;

/// The numbers of the plans that get a label, when all of so many `plans` are shown.
pub fn labelled_numbers(plans: usize) -> Vec<i64> {
    if plans <= MAX_LABELS { (1..=plans as i64).collect() } else { Vec::new() }
}

/// Shows the selected plans, or all of them and the weakest point if no selection will do.
pub fn field(plans: &[Plan], coverage: u64, answer: &Answer, notation: &Notation) -> Drawn<String> {
    let identified = plans.iter().zip(1..).map(|(&plan, number)| (plan, plan.id.unwrap_or(number)));
    let (plans, weakest, title): (Vec<_>, _, _) = match answer {
        Answer::Optimal(selection) => {
            let selected: HashSet<i64> = selection.plan_ids.iter().copied().collect();
            let title = format!(
                "Coverage {} costs {}",
                grouped(coverage),
                grouped_cost(selection.total_cost, notation)
            );
            (identified.filter(|(_, id)| selected.contains(id)).collect(), None, title)
        }
        Answer::Infeasible(shortfall) => {
            let title = format!(
                "Coverage {} is out of reach: the ringed point gets {}",
                grouped(coverage),
                grouped(shortfall.max_coverage)
            );
            (identified.collect(), Some((shortfall.x, shortfall.y)), title)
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
    page((760, 640), [&title, &subtitle], |area| draw(&area, &plans, weakest, notation))
}

fn draw(
    area: &Area<'_>,
    plans: &[(Plan, i64)],
    weakest: Option<(f64, f64)>,
    notation: &Notation,
) -> Drawn<()> {
    let points =
        || plans.iter().map(|(plan, _)| (f64::from(plan.x), f64::from(plan.y))).chain(weakest);
    let xs = extent(points().map(|point| point.0));
    let ys = extent(points().map(|point| point.1));
    let facing = |direction, boundary: fn(&Plan) -> i32| {
        plans
            .iter()
            .filter(|(plan, _)| plan.direction == direction)
            .map(|(plan, _)| boundary(plan))
            .collect()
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
    for (plan, id) in plans.iter().step_by(plans.len().div_ceil(MAX_ARROWS).max(1)) {
        let label = if plans.len() <= MAX_LABELS { label(*id, notation) } else { String::new() };
        let at = EmptyElement::at((f64::from(plan.x), f64::from(plan.y)));
        let arrow = at
            + Polygon::new(arrow(plan.direction), INK.filled())
            + Circle::new((0, 0), 3, INK.filled());
        chart
            .plotting_area()
            .draw(&(arrow + Text::new(label, (6, 7), (FONT, 14).into_font().color(&INK))))?;
    }
    chart.draw_series(weakest.map(|point| Circle::new(point, 10, ACCENT.stroke_width(3))))?;
    draw_legend(&legend, least, most)
}

/// plotters escapes markup, but not the characters that XML forbids.
fn label(id: i64, notation: &Notation) -> String {
    let Some(text) = notation.text_id(id) else { return id.to_string() };
    let text = text.replace(
        |mark: char| mark.is_control() || ('\u{FFFE}'..='\u{FFFF}').contains(&mark),
        "\u{FFFD}",
    );
    match text.char_indices().nth(MAX_LABEL_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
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
