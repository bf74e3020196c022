//! The fast path of the contest format: lines of four plain numbers with single spaces between.
//!
//! It takes only what it is sure of, and leaves every other line to the general reader. No branch
//! depends on a number's length or sign, which are too random to predict.

use wide::u8x16;

use crate::model::{Direction, Plan};

/// The longest clean line, with the line end before it and a blank after it, has 39 bytes.
const LINE_BYTES: usize = 48;
const MAX_DIGITS: usize = 10;
/// Digits are loaded backwards from a number's end, so a window starts this far before its line.
const LEAD: usize = 16;
/// With room for every index that a 64-bit mask can give.
const WINDOW: usize = LEAD + 64 + 2;

/// For each count of digits, which of the sixteen bytes before their end they are.
const DIGIT_MASKS: [[u64; 2]; MAX_DIGITS + 1] = {
    let mut masks = [[0; 2]; MAX_DIGITS + 1];
    let mut count = 1;
    while count <= MAX_DIGITS {
        let mask = (u128::MAX / 255 * 0x0F) << (8 * (16 - count));
        masks[count] = [mask as u64, (mask >> 64) as u64];
        count += 1;
    }
    masks
};

/// Reads up to `most` clean lines from `text[start..]`, which begins with the end of the line
/// before them. Returns where the last one ends.
#[inline(never)]
pub(super) fn read_lines(
    text: &[u8],
    mut start: usize,
    most: usize,
    plans: &mut Vec<Plan>,
) -> usize {
    for _ in 0..most {
        let window = start.checked_sub(LEAD).and_then(|from| text.get(from..)?.first_chunk());
        let Some((plan, len)) = window.and_then(read_line) else { break };
        plans.push(plan);
        start += len;
    }
    start
}

#[inline(always)]
fn read_line(window: &[u8; WINDOW]) -> Option<(Plan, usize)> {
    let newline = usize::from(window[LEAD] == b'\r');
    let [b'\n', code @ b'1'..=b'4', b' ' | b'\t', ..] = window[LEAD + newline..] else {
        return None;
    };
    let mut blanks = 0;
    let mut digits = 0;
    for (block, shift) in window[LEAD..][..LINE_BYTES].as_chunks().0.iter().zip([0, 16, 32]) {
        let up_to = |bytes: u8x16, most| {
            u64::from(bytes.min(u8x16::splat(most)).simd_eq(bytes).to_bitmask())
        };
        blanks |= up_to(u8x16::from_array(*block), b' ') << shift;
        digits |= up_to(u8x16::from_array(*block) - u8x16::splat(b'0'), 9) << shift;
    }
    // Each number runs from `start` to the next blank; `explained` gathers the bytes that may be there.
    let mut start = newline + 3;
    let mut explained = blanks | digits;
    blanks &= u64::MAX << start;
    let mut values = [0; 3];
    for (index, value) in values.iter_mut().enumerate() {
        let end = (blanks | 1 << 63).trailing_zeros() as usize;
        let last = index == 2;
        let after = window[LEAD + end];
        let negative = !last && window[LEAD + start] == b'-';
        let count = end.wrapping_sub(start + usize::from(negative));
        if !(1..=MAX_DIGITS).contains(&count)
            || !(matches!(after, b' ' | b'\t') || last && matches!(after, b'\r' | b'\n'))
        {
            return None;
        }
        let magnitude = last_digits(window[end..].first_chunk()?, count);
        *value =
            std::hint::select_unpredictable(negative, -magnitude, magnitude).try_into().ok()?;
        explained |= u64::from(negative) << start;
        start = end + 1;
        blanks = blanks & (blanks - 1);
    }
    let [x, y, cost] = values;
    let len = start - 1;
    let plan = Plan::new(Direction::from_code((code - b'0').into())?, x, y, cost as u32);
    (explained.trailing_ones() as usize >= len).then_some((plan, len))
}

/// The number that the last `count` of `bytes` spell, if they are digits.
#[inline(always)]
fn last_digits(bytes: &[u8; 16], count: usize) -> i64 {
    let [high, low] =
        [0, 1].map(|half| u64::from_le_bytes(bytes.as_chunks().0[half]) & DIGIT_MASKS[count][half]);
    // Each product joins neighbours: digits to pairs, pairs to fours, and fours to eight.
    let pairs = low.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    let eight = fours.wrapping_mul(10_000 << 32 | 1) >> 32;
    ((high.wrapping_mul(10 << 8 | 1) >> 56) * 100_000_000 + eight) as i64
}
