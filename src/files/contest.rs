//! The contest format: `N K`, then N times `T X Y C`, split on any whitespace.

use std::collections::VecDeque;
use std::hint::select_unpredictable;
use std::io::{BufRead, BufReader, ErrorKind};

use super::cell::{self, FIELDS};
use super::encoding::{self, LineCounter};
use super::error::quoted;
use super::{FileError, LONGEST_LINE, Text};
use crate::model::{Instance, Plan};

const BUFFER_BYTES: usize = 64 << 10;
/// The longest run of anything but ASCII whitespace.
const LONGEST_WORD: usize = 1 << 10;
/// The fast path may look this far into a line.
const WINDOW: usize = 64;

pub(super) struct Contest {
    pub count: u64,
    pub coverage: Result<u64, FileError>,
    plans_read: u64,
    text: BufReader<Text>,
    lines: LineCounter,
    /// Values that were joined by spaces outside ASCII, and so were read together.
    pending: VecDeque<String>,
    /// The line of the last value that the slow path gave, or of the last plan.
    value_line: u64,
}

impl Contest {
    pub fn new(text: Text) -> Result<Self, FileError> {
        let text = BufReader::with_capacity(BUFFER_BYTES, text);
        let mut contest = Self {
            count: 0,
            coverage: Ok(1),
            plans_read: 0,
            text,
            lines: LineCounter::START,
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
            .filter(|&count| count <= Instance::MAX_PLANS as u64)
            .ok_or_else(|| {
                FileError::in_column(
                    line,
                    0,
                    "N",
                    format_args!("{count} must be between 0 and {}", Instance::MAX_PLANS),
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

    #[inline(always)]
    pub fn next_plan(&mut self) -> Result<Option<Plan>, FileError> {
        if self.plans_read < self.count
            && self.pending.is_empty()
            && let Some(window) = self.text.buffer().first_chunk()
            && let Some((plan, len)) = clean_line(window)
        {
            self.text.consume(len);
            self.lines.line += 1;
            self.value_line = self.lines.line;
            self.plans_read += 1;
            return Ok(Some(plan));
        }
        self.next_plan_in_any_layout()
    }

    #[inline(never)]
    fn next_plan_in_any_layout(&mut self) -> Result<Option<Plan>, FileError> {
        let (count, read) = (self.count, self.plans_read);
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
            values[column] = cell::value(field, &text).map_err(|cause| {
                FileError::in_column(self.value_line, column, field.name(), cause)
            })?;
        }
        self.plans_read += 1;
        Ok(Some(cell::plan(values, None)))
    }

    /// Stops before the whitespace that follows the value.
    fn next_value(&mut self) -> Result<Option<String>, FileError> {
        let (mut blanks, mut word) = (0, Vec::new());
        while self.pending.is_empty() {
            let (next, line) = (self.peek()?, self.lines.line);
            match next {
                Some(byte) if !byte.is_ascii_whitespace() => word.push(byte),
                _ if !word.is_empty() => {
                    let text = encoding::to_str(&word);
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
            if word.len() > LONGEST_WORD {
                return Err(FileError::at(
                    line,
                    format_args!("the line is too long: a value runs past {LONGEST_WORD} bytes"),
                ));
            } else if blanks > LONGEST_LINE {
                return Err(FileError::at(
                    line,
                    format_args!("the line is too long: {LONGEST_LINE} bytes hold no value"),
                ));
            }
            self.lines.pass(next.unwrap_or_default());
            self.text.consume(1);
        }
        self.value_line = self.lines.line;
        Ok(self.pending.pop_front())
    }

    fn peek(&mut self) -> Result<Option<u8>, FileError> {
        loop {
            match self.text.fill_buf() {
                Ok(buffer) => return Ok(buffer.first().copied()),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(FileError::unreadable(self.lines.line, &error)),
            }
        }
    }
}

/// A line end, then a valid plan with single spaces. Returns it and the bytes up to the next
/// whitespace; for anything else, the slow path decides.
#[inline(always)]
fn clean_line(window: &[u8; WINDOW]) -> Option<(Plan, usize)> {
    let mut at = usize::from(window[0] == b'\r');
    let [b'\n', direction @ b'1'..=b'4', ..] = window[at..] else { return None };
    at += 2;
    let mut values = [i64::from(direction - b'0'), 0, 0, 0];
    for value in &mut values[1..] {
        if !matches!(window[at], b' ' | b'\t') {
            return None;
        }
        let negative = window[at + 1] == b'-';
        at += 1 + usize::from(negative);
        let (magnitude, len) = leading_digits(window[at..].first_chunk()?)?;
        *value = if negative { -magnitude } else { magnitude };
        at += len;
    }
    let plan = Plan::narrow(values, None).ok()?;
    window[at].is_ascii_whitespace().then_some((plan, at))
}

/// The number that up to 10 leading digits spell, and how many they are, if there are any.
/// No branch depends on the length, which is too random to predict.
#[inline(always)]
fn leading_digits(&[eight @ .., ninth, tenth]: &[u8; 10]) -> Option<(i64, usize)> {
    const EACH_BYTE: u64 = u64::MAX / 255;
    let digits = u64::from_le_bytes(eight) ^ (EACH_BYTE * 0x30);
    // A byte above 9 has its top bit set, before or after adding 0x76.
    let others = (digits | digits.wrapping_add(EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80);
    let mut len = others.trailing_zeros() / 8;
    let padded = digits.checked_shl(64 - 8 * len)?;
    let pairs = (padded * 10 + (padded >> 8)) & 0x00FF_00FF_00FF_00FF;
    let quads = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    let (mut value, mut more) = ((quads & 0xFFFF) * 10_000 + (quads >> 32), others == 0);
    for byte in [ninth, tenth] {
        more &= byte.is_ascii_digit();
        value = select_unpredictable(more, value * 10 + u64::from(byte & 0x0F), value);
        len += u32::from(more);
    }
    Some((value as i64, len as usize))
}
