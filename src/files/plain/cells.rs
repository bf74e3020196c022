//! Values in their usual forms, read a vector at a time. Each function returns `None` for any
//! other form. No branch depends on a number's length or sign, which are too random to predict.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::must_cast;
use wide::{i16x8, i32x4, u8x16, u16x8};

use crate::files::number::Style;
use crate::model::Direction;

/// A word with 1 in each byte.
const ONES: u64 = u64::MAX / 255;
/// The number of digits that one vector holds.
const MAX_DIGITS: usize = 16;
/// A second vector holds the rest of an id.
const MAX_ID_DIGITS: usize = 19;

/// Entry n is a mask of the last n of sixteen bytes.
const LAST_BYTES: [[u8; MAX_DIGITS]; MAX_DIGITS + 1] = {
    let mut masks = [[0; MAX_DIGITS]; MAX_DIGITS + 1];
    let mut count = 1;
    while count <= MAX_DIGITS {
        masks[count] = (u128::MAX << (8 * (MAX_DIGITS - count))).to_le_bytes();
        count += 1;
    }
    masks
};

/// The direction that starts with each byte, as its code or its initial.
const INITIALS: [Option<Direction>; 256] = {
    use Direction::*;
    let mut directions = [None; 256];
    let mut index = 0;
    while index < 12 {
        directions[b"1234wesnWESN"[index] as usize] = Some([West, East, South, North][index % 4]);
        index += 1;
    }
    directions
};

/// A code, an initial or a word, in any case.
#[inline(always)]
pub(super) fn direction(text: &[u8], cell: Range<usize>) -> Option<Direction> {
    // Each word is padded to eight bytes, of which the last is its length.
    const WORDS: [&[u8; 8]; 4] =
        [b"west\0\0\0\x04", b"east\0\0\0\x04", b"south\0\0\x05", b"north\0\0\x05"];
    let bytes = text[cell.start..].first_chunk::<8>()?;
    let direction = INITIALS[usize::from(bytes[0])]?;
    let len = cell.len();
    if len == 1 {
        return Some(direction);
    }
    let lower_case = u64::from_le_bytes(*bytes) | (0x20 * ONES);
    let word = lower_case & ((1 << (8 * len.min(7))) - 1) | (len.min(7) as u64) << 56;
    (word == u64::from_le_bytes(*WORDS[direction as usize - 1])).then_some(direction)
}

/// Up to sixteen digits, perhaps after a minus.
#[inline(always)]
pub(super) fn integer(text: &[u8], cell: Range<usize>) -> Option<i64> {
    let is_negative = text[cell.start] == b'-';
    let magnitude = digits(text, cell.start + usize::from(is_negative)..cell.end)? as i64;
    Some(select_unpredictable(is_negative, -magnitude, magnitude))
}

/// Any 64-bit integer without a needless zero, which `007` and `-0` have.
#[inline(always)]
pub(super) fn id(text: &[u8], cell: Range<usize>) -> Option<i64> {
    let is_negative = text[cell.start] == b'-';
    let start = cell.start + usize::from(is_negative);
    let magnitude = match cell.end.checked_sub(start)? {
        _ if (text[start] == b'0') & (cell.len() > 1) => return None,
        ..=MAX_DIGITS => digits(text, start..cell.end)?,
        count if count <= MAX_ID_DIGITS => {
            let middle = cell.end - MAX_DIGITS;
            digits(text, start..middle)? * 10u64.pow(MAX_DIGITS as u32)
                + digits(text, middle..cell.end)?
        }
        _ => return None,
    };
    let magnitude = i64::try_from(magnitude).ok()?;
    Some(select_unpredictable(is_negative, -magnitude, magnitude))
}

/// Digits, perhaps with decimals, in the units of `style`. Decimals beyond those must be zeros.
#[inline(always)]
pub(super) fn decimal(text: &[u8], cell: Range<usize>, style: Style) -> Option<i64> {
    let unit = 10u64.checked_pow(style.decimals.into())?;
    let Some(mark) = text[cell.clone()].iter().rposition(|&byte| byte == b'.' || byte == b',')
    else {
        return digits(text, cell)?.checked_mul(unit)?.try_into().ok();
    };
    let mark = cell.start + mark;
    let written = (cell.end - mark - 1) as u32;
    // Before three digits, the mark may set thousands apart.
    if written == 3 && !(style.decimals >= 3 && char::from(text[mark]) == style.usual_mark) {
        return None;
    }
    let fraction = digits(text, mark + 1..cell.end)?;
    let fraction = match u32::from(style.decimals).checked_sub(written) {
        Some(missing) => fraction * 10u64.pow(missing),
        None if fraction == 0 => 0,
        None => return None,
    };
    digits(text, cell.start..mark)?.checked_mul(unit)?.checked_add(fraction)?.try_into().ok()
}

/// The number that 1 to 16 digits spell.
#[inline(always)]
pub(super) fn digits(text: &[u8], cell: Range<usize>) -> Option<u64> {
    let count = cell.end.wrapping_sub(cell.start);
    if !(1..=MAX_DIGITS).contains(&count) {
        return None;
    }
    let bytes = u8x16::from_array(*text.get(..cell.end)?.last_chunk()?);
    // Each digit becomes its value, and each byte before the cell becomes 0.
    let digits = (bytes - u8x16::splat(b'0')) & u8x16::from_array(LAST_BYTES[count]);
    if digits.saturating_add(u8x16::splat(0x80 - 10)).to_bitmask() != 0
        || cfg!(target_endian = "big")
    {
        return None;
    }
    // Each step joins neighbours: digits to pairs, pairs to fours, and fours to eights.
    let pairs: u16x8 = (must_cast::<_, u16x8>(digits) * u16x8::splat(10 << 8 | 1)) >> 8;
    let fours = must_cast::<_, i16x8>(pairs).dot(must_cast(i32x4::splat(1 << 16 | 100)));
    let fours = i16x8::from_i32x8_saturate(must_cast([fours, fours]));
    let [high, low, ..] = fours.dot(must_cast(i32x4::splat(1 << 16 | 10_000))).to_array();
    Some(u64::from(high as u32) * 100_000_000 + u64::from(low as u32))
}
