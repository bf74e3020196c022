//! The contest format: `N K`, then N times `T X Y C`, split on any whitespace.

use std::collections::VecDeque;

use super::buffered::BufferedText;
use super::cell::{self, FIELDS};
use super::encoding;
use super::error::quoted;
use super::number::Style;
use super::plain::{IdColumn, Layout};
use super::{FileError, MAX_LINE_BYTES, Text};
use crate::model::{Batch, Field, MAX_STREAM_PLANS, Plan};

/// The longest run of anything but ASCII whitespace.
const MAX_WORD_BYTES: usize = 1 << 10;

pub(super) struct Contest {
    pub count: u64,
    pub coverage: Result<u64, FileError>,
    cost_style: Style,
    plans_read: u64,
    pub source: BufferedText,
    layout: Layout<'static>,
    /// Values that were joined by spaces outside ASCII, and so were read together.
    pending: VecDeque<String>,
    /// The line of the last value that the slow path gave, or of the last plan.
    value_line: u64,
}

impl Contest {
    /// `opening` is the start of `text`.
    pub fn new(text: Text, opening: &[u8], cost_decimals: u8) -> Result<Self, FileError> {
        let cost_style = Style::of_costs(cost_decimals, '.');
        let mut contest = Self {
            count: 0,
            coverage: Ok(1),
            cost_style,
            plans_read: 0,
            source: BufferedText::new(text),
            layout: layout_of(opening, cost_style),
            pending: VecDeque::new(),
            value_line: 1,
        };
        let Some(count) = contest.next_value()? else {
            return Err(FileError::at(
                1,
                "the file is empty; expected `N K`, or a header with direction, x, y and cost",
            ));
        };
        let line = contest.value_line;
        let count = cell::whole_number(&count).map_err(|cause| {
            FileError::at(
                line,
                format_args!(
                    "expected `N K`, or a header with direction, x, y and cost, but {cause}"
                ),
            )
        })?;
        contest.count = u64::try_from(count)
            .ok()
            .filter(|&count| count <= MAX_STREAM_PLANS as u64)
            .ok_or_else(|| {
                FileError::in_column(
                    line,
                    0,
                    "N",
                    format_args!("{count} must be between 0 and {}", MAX_STREAM_PLANS),
                )
            })?;
        let coverage =
            contest.next_value()?.ok_or_else(|| FileError::at(line, "the file ends before K"))?;
        let refuse = |cause: String| FileError::in_column(contest.value_line, 1, "K", cause);
        let coverage = cell::whole_number(&coverage).map_err(refuse)?;
        contest.coverage = if coverage >= 1 {
            Ok(coverage as u64)
        } else {
            Err(refuse(format!("{coverage} must be at least 1")))
        };
        Ok(contest)
    }

    /// The plans of the plain lines that come next, as far as the file declares them.
    pub fn plain_plans(&mut self) -> Option<Batch> {
        if !self.pending.is_empty() || self.plans_read == self.count {
            return None;
        }
        let stretch = self.source.plain_lines(&self.layout)?;
        let count = (self.count - self.plans_read).min(stretch.plans.len() as u64);
        self.source.pass(&stretch, count as usize);
        self.value_line = self.source.line() - 1;
        self.plans_read += count;
        Some(stretch.plans.finish().split_off_first(count as usize))
    }

    pub fn next_plan(&mut self) -> Result<Option<Plan>, FileError> {
        let count = self.count;
        let read = self.plans_read;
        if read == count {
            let Some(extra) = self.next_value()? else { return Ok(None) };
            let cause =
                format!("{} comes after the {count} plans that the file declares", quoted(&extra));
            return Err(FileError::at(self.value_line, cause));
        }
        let mut values = [0; 4];
        for (column, field) in FIELDS.into_iter().enumerate() {
            let Some(text) = self.next_value()? else {
                let cause = format!(
                    "the file ends before the {} of plan {}, but declares {count} plans",
                    field.name(),
                    read + 1
                );
                return Err(FileError::at(self.value_line, cause));
            };
            let value = match field {
                Field::Cost => cell::cost(&text, self.cost_style),
                _ => cell::value(field, &text),
            };
            values[column] = value.map_err(|cause| {
                FileError::in_column(self.value_line, column, field.name(), cause)
            })?;
        }
        self.plans_read += 1;
        Ok(Some(cell::plan(values, None)))
    }

    /// Stops before the whitespace that follows the value.
    fn next_value(&mut self) -> Result<Option<String>, FileError> {
        let mut blanks = 0;
        let mut word = Vec::new();
        while self.pending.is_empty() {
            let next = self.source.unread()?.first().copied();
            let line = self.source.line();
            match next {
                Some(byte) if !byte.is_ascii_whitespace() => word.push(byte),
                _ if !word.is_empty() => {
                    let text = String::from_utf8_lossy(&word);
                    self.pending.extend(
                        text.split(encoding::is_blank)
                            .filter(|value| !value.is_empty())
                            .map(str::to_owned),
                    );
                    word.clear();
                    continue;
                }
                Some(b'\n' | b'\r') => blanks = 0,
                Some(_) => {}
                None => return Ok(None),
            }
            blanks += 1;
            if word.len() > MAX_WORD_BYTES {
                return Err(FileError::at(
                    line,
                    format_args!("the line is too long: a value runs past {MAX_WORD_BYTES} bytes"),
                ));
            } else if blanks > MAX_LINE_BYTES {
                return Err(FileError::at(
                    line,
                    format_args!("the line is too long: {MAX_LINE_BYTES} bytes hold no value"),
                ));
            }
            self.source.consume(1);
        }
        self.value_line = self.source.line();
        Ok(self.pending.pop_front())
    }
}

/// Takes every line to look like the first plan's: spaces or tabs, and perhaps one after the cost.
fn layout_of(opening: &[u8], cost_style: Style) -> Layout<'static> {
    let line = opening.split(|&byte| byte == b'\n').nth(1).unwrap_or_default();
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    let delimiter = if line.contains(&b'\t') { b'\t' } else { b' ' };
    Layout {
        delimiter,
        is_table: false,
        width: FIELDS.len() + usize::from(line.ends_with(&[delimiter])),
        is_marked: false,
        named_width: FIELDS.len(),
        columns: [0, 1, 2, 3],
        ids: IdColumn::None,
        cost_style,
        currency: "",
    }
}
