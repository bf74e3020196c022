//! Pictures, as SVG. Their size does not grow with the instance.

mod bands;
mod costs;
mod field;
mod labels;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

pub use costs::costs;
pub use field::field;

use super::error::CommandError;
use super::notation::Notation;
use super::stderr;

const FONT: &str = "sans-serif";
const INK: RGBColor = RGBColor(0x1F, 0x29, 0x37);
const ACCENT: RGBColor = RGBColor(0xC2, 0x41, 0x0C);

type Drawn<T> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Refuses a `path` at which a plot would destroy something else, such as the plans.
pub fn check_target(path: &Path) -> Result<(), CommandError> {
    let mut start = Vec::new();
    if path.is_file() {
        let read = File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start));
        read.map_err(|error| CommandError::in_file(path, error))?;
    }
    // Only a declaration or a comment may stand before the root element.
    let start = String::from_utf8_lossy(&start);
    let mut tags =
        start.split('<').map(|tag| tag.trim_matches(['\u{FEFF}', ' ', '\r', '\n', '\t']));
    let is_svg = tags.next() == Some("")
        && tags.find(|tag| !tag.starts_with(['?', '!'])).is_some_and(|tag| tag.starts_with("svg"));
    if is_svg || start.is_empty() {
        return Ok(());
    }
    let cause = "this file is no SVG, so a plot does not replace it; give --plot another name";
    Err(CommandError::in_file(path, cause))
}

pub fn save(path: &Path, svg: Drawn<String>) -> Result<(), CommandError> {
    let svg =
        svg.map_err(|error| CommandError::Failed(format!("cannot draw the plot: {error}")))?;
    if path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")) {
        stderr::note(&format!(
            "note: {} is written as SVG, whatever its name says",
            path.display()
        ));
    }
    std::fs::write(path, svg).map_err(|error| CommandError::in_file(path, error))
}

/// A white page with two lines of heading, and what `draw` puts below them.
fn page(
    size: (u32, u32),
    [title, subtitle]: [&str; 2],
    draw: impl FnOnce(Area<'_>) -> Drawn<()>,
) -> Drawn<String> {
    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        page.draw_text(title, &(FONT, 23).into_font().color(&INK), (20, 16))?;
        page.draw_text(subtitle, &(FONT, 15).into_font().color(&INK), (20, 44))?;
        draw(page.margin(68, 8, 8, 16))?;
        page.present()?;
    }
    Ok(svg)
}

/// A number with its thousands set apart.
fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

fn grouped_cost(units: u64, notation: &Notation) -> String {
    let (whole, decimals) = notation.split_cost(units);
    grouped(whole) + &decimals
}

/// A label for a tick on an axis that spans `extent`: as short as still tells ticks apart.
fn tick_label(value: f64, extent: f64) -> String {
    let units = [(1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    let (scale, suffix) = units
        .into_iter()
        .find(|&(scale, _)| value != 0.0 && extent >= 2.0 * scale)
        .unwrap_or((1.0, ""));
    let decimals = 2 + (-extent.log10()).ceil().max(0.0) as usize;
    let digits = format!("{:.decimals$}", value / scale + 0.0);
    format!("{}{suffix}", digits.trim_end_matches('0').trim_end_matches('.'))
}
