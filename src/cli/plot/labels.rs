//! Finds each plan's label a place where it covers no other label, and no plan.

use std::ops::Range;

use super::Notation;
use crate::cli::escape::is_active;

const MAX_LABEL_CHARS: usize = 40;
/// In pixels, for the labels' font, and a little generous.
const LINE_HEIGHT: i32 = 14;
const LETTER_WIDTH: i32 = 8;
/// From a plan's point to the corner of its label.
const GAP: i32 = 6;
/// A label moves up or down by at most this many lines.
const MAX_LINES_AWAY: i32 = 32;

type Pixel = (i32, i32);

struct Rectangle {
    xs: Range<i32>,
    ys: Range<i32>,
}

impl Rectangle {
    fn overlaps(&self, other: &Self) -> bool {
        let meet = |a: &Range<i32>, b: &Range<i32>| a.start < b.end && b.start < a.end;
        meet(&self.xs, &other.xs) && meet(&self.ys, &other.ys)
    }

    fn contains(&self, other: &Self) -> bool {
        let holds = |a: &Range<i32>, b: &Range<i32>| a.start <= b.start && b.end <= a.end;
        holds(&self.xs, &other.xs) && holds(&self.ys, &other.ys)
    }
}

pub struct Labels {
    field: Rectangle,
    taken: Vec<Rectangle>,
}

pub struct Label {
    pub text: String,
    /// From the plan's point to the top left corner of the text.
    pub offset: Pixel,
    /// Where a line from the point ends, if the label has had to move away from it.
    pub leader: Option<Pixel>,
}

impl Labels {
    /// For plans at these `points`, on a field that spans these pixels.
    pub fn around(points: impl Iterator<Item = Pixel>, (xs, ys): (Range<i32>, Range<i32>)) -> Self {
        let dot = |(x, y): Pixel| Rectangle { xs: x - 4..x + 4, ys: y - 4..y + 4 };
        Self { field: Rectangle { xs, ys }, taken: points.map(dot).collect() }
    }

    /// The label of the plan at `(x, y)`, in the nearest free place.
    pub fn place(&mut self, (x, y): Pixel, id: i64, notation: &Notation) -> Label {
        let text = text_of(id, notation);
        let width = LETTER_WIDTH * unicode_width::UnicodeWidthStr::width(&*text) as i32;
        let covered = |(right, down): Pixel| Rectangle {
            xs: x + right..x + right + width,
            ys: y + down..y + down + LINE_HEIGHT,
        };
        let mut offsets = (0..MAX_LINES_AWAY).flat_map(|lines| {
            let below = GAP + lines * LINE_HEIGHT;
            let above = -below - LINE_HEIGHT;
            [(GAP, below), (GAP, above), (-GAP - width, below), (-GAP - width, above)]
        });
        let is_free = |room: Rectangle| {
            self.field.contains(&room) && !self.taken.iter().any(|other| other.overlaps(&room))
        };
        let offset = offsets.find(|&offset| is_free(covered(offset))).unwrap_or((GAP, GAP));
        self.taken.push(covered(offset));
        let middle = offset.1 + LINE_HEIGHT / 2;
        let leader =
            (middle.abs() > GAP + LINE_HEIGHT).then_some((GAP * offset.0.signum(), middle));
        Label { text, offset, leader }
    }
}

/// plotters escapes markup, but not the characters that XML forbids.
fn text_of(id: i64, notation: &Notation) -> String {
    let Some(text) = notation.text_id(id) else { return id.to_string() };
    let text = text.replace(
        |mark: char| is_active(mark) || ('\u{FFFE}'..='\u{FFFF}').contains(&mark),
        "\u{FFFD}",
    );
    match text.char_indices().nth(MAX_LABEL_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}
