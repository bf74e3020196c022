//! The fast path of both formats: lines that hold one plan, and nothing that needs a second look.
//!
//! Such a line means the same wherever a row may start. So threads parse pieces of the text ahead of
//! the general reader, and leave each *stretch* of plain lines as plans. When the general reader comes
//! to the start of a stretch, it takes those plans and skips their lines. It reads every other line
//! itself, and so makes every note and error.
//!
//! `marks` finds the delimiters with vectors, and `cells` reads the values between them. `bare` is a
//! shortcut for the simplest lines.

mod bare;
mod cells;
mod marks;

use std::ops::Range;

use rayon::prelude::*;

use super::cell;
use super::encoding::is_blank;
use super::hash_mark::is_marked;
use super::number::{Style, has_exponent};
use crate::ids::{IdBlock, IdWriter};
use crate::model::{Direction, Field, Packer, Plan};
use marks::Marks;

/// Values are loaded a word at a time, so the text needs this many spare bytes on either side.
pub(super) const MARGIN_BYTES: usize = 64;
/// One thread's share at a time. The benchmark `tables.py` retunes it.
const PIECE_BYTES: usize = 64 << 10;
/// A guess at a line's length, for the room that a stretch starts with.
const BYTES_PER_LINE: usize = 24;

/// What a plain line looks like.
pub(super) struct Layout<'a> {
    pub delimiter: u8,
    /// In a table, cells may be quoted or have blanks around them.
    pub is_table: bool,
    /// How many cells a line has.
    pub width: usize,
    /// Whether a line begins with `#`.
    pub is_marked: bool,
    /// The cells from this one on must be empty.
    pub named_width: usize,
    /// Where the direction, x, y and the cost stand.
    pub columns: [usize; 4],
    pub ids: IdColumn<'a>,
    pub cost_style: Style,
    /// What may stand before a cost.
    pub currency: &'a str,
}

/// What the ids are, and in which column.
#[derive(Clone, Copy)]
pub(super) enum IdColumn<'a> {
    None,
    /// Integers that are written as they will be printed, and go with their plans.
    Integers(usize),
    /// The same, but the reader keeps them.
    KeptIntegers(usize),
    Text(usize, &'a IdWriter),
}

/// Plain lines that follow each other.
#[derive(Default)]
pub(super) struct Stretch {
    /// From the start of the first line to past the end of the last.
    pub bytes: Range<usize>,
    /// One for each line.
    pub plans: Packer,
    /// Each plan's id, if the reader keeps them.
    pub ids: IdBlock,
}

/// The stretches among the whole lines of `text[lines]`. That range must begin where a line does.
pub(super) fn stretches(text: &[u8], mut lines: Range<usize>, layout: &Layout<'_>) -> Vec<Stretch> {
    debug_assert!(MARGIN_BYTES <= lines.start && lines.end + MARGIN_BYTES <= text.len());
    let mut pieces = Vec::new();
    while !lines.is_empty() {
        let middle = lines.end.min(lines.start + PIECE_BYTES);
        let line_end = text[middle..lines.end].iter().position(|&byte| byte == b'\n');
        let end = line_end.map_or(lines.end, |at| middle + at + 1);
        pieces.push(lines.start..end);
        lines.start = end;
    }
    match &pieces[..] {
        [only] => parse_piece(text, only.clone(), layout),
        _ => {
            pieces.into_par_iter().flat_map_iter(|piece| parse_piece(text, piece, layout)).collect()
        }
    }
}

fn parse_piece(text: &[u8], piece: Range<usize>, layout: &Layout<'_>) -> Vec<Stretch> {
    let mut parser = Parser {
        text,
        layout,
        is_ascii: matches!(layout.ids, IdColumn::Text(..)) && text[piece.clone()].is_ascii(),
        cells: vec![0..0; layout.width],
    };
    let mut stretches = Vec::new();
    let has_ids = matches!(layout.ids, IdColumn::Integers(_));
    let plans = Packer::with_capacity(piece.len() / BYTES_PER_LINE, has_ids);
    let ids = match layout.ids {
        IdColumn::None | IdColumn::Integers(_) => IdBlock::default(),
        IdColumn::KeptIntegers(_) => IdBlock::with_capacity(piece.len() / BYTES_PER_LINE, 0),
        IdColumn::Text(..) => IdBlock::with_capacity(piece.len() / BYTES_PER_LINE, piece.len() / 2),
    };
    let mut stretch = Stretch { bytes: piece.start..piece.start, plans, ids };
    bare::extend(&mut stretch, text, piece.end, layout);
    let mut marks = Marks::new(text, stretch.bytes.end..piece.end, layout.delimiter);
    loop {
        let start = stretch.bytes.end;
        if let Some(end) = parser.split_line(start, &mut marks)
            && is_marked(&text[start..], layout.delimiter) == layout.is_marked
            && parser.add_plan(&mut stretch).is_some()
        {
            stretch.bytes.end = end;
            continue;
        }
        if stretch.plans.len() > 0 {
            stretches.push(std::mem::take(&mut stretch));
        }
        let Some(next) = marks.end_line(start) else { return stretches };
        stretch.bytes = next..next;
    }
}

struct Parser<'a> {
    text: &'a [u8],
    layout: &'a Layout<'a>,
    /// Whether text ids need no check for UTF-8.
    is_ascii: bool,
    /// The current line's cells, without their quotes. One that has further quotes counts as empty.
    cells: Vec<Range<usize>>,
}

impl Parser<'_> {
    /// Finds the cells of the line at `start`. Returns where the next line starts, if this one has
    /// the right width, and its quotes are all closed and in their usual places.
    #[inline(always)]
    fn split_line(&mut self, mut start: usize, marks: &mut Marks<'_>) -> Option<usize> {
        let Self { text, layout, .. } = *self;
        let mut end = 0;
        for (column, cell) in self.cells.iter_mut().enumerate() {
            if column > 0 && text[end] != layout.delimiter {
                return None;
            }
            end = marks.next()?;
            *cell = start..end;
            if text[end] == b'"' && layout.is_table {
                *cell = pass_quotes(text, start, &mut end, marks)?;
            }
            if column >= layout.named_width && end != start {
                return None;
            }
            start = end + 1;
        }
        if text[end] == b'\r' && marks.next()? == end + 1 {
            end += 1;
        }
        (text[end] == b'\n').then_some(end + 1)
    }

    /// Adds the plan of the current line, if each of its values is beyond doubt.
    #[inline(always)]
    fn add_plan(&self, stretch: &mut Stretch) -> Option<()> {
        let cell = |field: usize| self.cells[self.layout.columns[field]].clone();
        let [direction, x, y, cost] = [cell(0), cell(1), cell(2), cell(3)];
        let direction = match cells::direction(self.text, direction.clone()) {
            Some(direction) => direction,
            None => Direction::from_code(self.read_slowly(Field::Direction, direction)?)?,
        };
        let x = self.coordinate(x)?;
        let y = self.coordinate(y)?;
        let cost = self.cost(cost)?;
        let mut id = None;
        match self.layout.ids {
            IdColumn::None => {}
            IdColumn::Integers(column) => {
                id = Some(cells::id(self.text, self.cells[column].clone())?)
            }
            IdColumn::KeptIntegers(column) => {
                stretch.ids.push_integer(cells::id(self.text, self.cells[column].clone())?)
            }
            IdColumn::Text(column, writer) => {
                stretch.ids.push_text(self.text_id(self.cells[column].clone())?, writer)
            }
        }
        stretch.plans.push(&Plan { direction, x, y, cost, id });
        Some(())
    }

    #[inline(always)]
    fn coordinate(&self, cell: Range<usize>) -> Option<i32> {
        match cells::integer(self.text, cell.clone()) {
            Some(value) => value.try_into().ok(),
            None => self.read_slowly(Field::X, cell)?.try_into().ok(),
        }
    }

    #[inline(always)]
    fn cost(&self, cell: Range<usize>) -> Option<u32> {
        let value = match self.layout.cost_style.decimals {
            0 => cells::digits(self.text, cell.clone()).map(|value| value as i64),
            _ => cells::decimal(self.text, cell.clone(), self.layout.cost_style),
        };
        let value = value.or_else(|| self.read_slowly(Field::Cost, cell))?;
        u32::try_from(value).ok().filter(|&cost| cost <= Plan::MAX_COST)
    }

    /// A value in a rarer form: with a currency, with needless decimals, or as only the general
    /// reader's own functions know it.
    #[cold]
    fn read_slowly(&self, field: Field, mut cell: Range<usize>) -> Option<i64> {
        let Layout { cost_style, currency, is_table, .. } = *self.layout;
        let bytes = &self.text[cell.clone()];
        let style = if field == Field::Cost { cost_style } else { Style::WHOLE };
        if field == Field::Cost && bytes.starts_with(currency.as_bytes()) {
            cell.start += currency.len();
        }
        if let Some(value) = cells::decimal(self.text, cell, style) {
            return Some(value);
        }
        // In the contest format, a blank would part two values.
        let text = std::str::from_utf8(bytes).ok().filter(|_| is_table)?.trim_matches(is_blank);
        if field == Field::Cost { cell::cost(text, style) } else { cell::value(field, text) }.ok()
    }

    #[inline(always)]
    fn text_id(&self, cell: Range<usize>) -> Option<&[u8]> {
        let bytes = &self.text[cell];
        let is_bare = match self.is_ascii {
            true => bytes.first()?.is_ascii_graphic() && bytes.last()?.is_ascii_graphic(),
            false => std::str::from_utf8(bytes).is_ok_and(|id| {
                !id.is_empty()
                    && id.trim_matches(is_blank) == id
                    && !id.contains(char::REPLACEMENT_CHARACTER)
            }),
        };
        (is_bare && !has_exponent(bytes)).then_some(bytes)
    }
}

/// For a cell from `start` on that has a quote at `end`: moves `end` to the mark after the cell, and
/// returns what is between its quotes, or nothing if it has more than two.
#[inline(always)]
fn pass_quotes(
    text: &[u8],
    start: usize,
    end: &mut usize,
    marks: &mut Marks<'_>,
) -> Option<Range<usize>> {
    if *end != start {
        // After a letter or a digit, as in `5" pole`, a quote is only a character.
        while text[*end] == b'"' && text[start].is_ascii_alphanumeric() {
            *end = marks.next()?;
        }
        return Some(start..start);
    }
    let mut has_more_quotes = false;
    let closing = loop {
        let at = marks.next()?;
        match text[at] {
            b'\r' | b'\n' => return None,
            b'"' if text[at + 1] == b'"' => has_more_quotes = marks.next().is_some(),
            b'"' => break at,
            _ => {}
        }
    };
    *end = marks.next().filter(|&after| after == closing + 1)?;
    Some(if has_more_quotes { start..start } else { start + 1..closing })
}
