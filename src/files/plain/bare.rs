//! Lines of only a direction, x, y and a whole cost, in that order, as the contest format has them.
//! Knowing that much, a loop needs far fewer checks than one for any layout.

use wide::u8x16;

use super::{IdColumn, Layout, MARGIN_BYTES, Stretch, cells};
use crate::model::Plan;

/// `cells` loads this many bytes up to the end of a value.
const LEAD_BYTES: usize = 16;
/// A longer line is left to the other loop.
const MAX_LINE_BYTES: usize = 48;

/// Adds the bare lines that follow `stretch` in `text` and end by `end`, if the layout has such lines.
#[inline(never)]
pub(super) fn extend(stretch: &mut Stretch, text: &[u8], end: usize, layout: &Layout<'_>) {
    let is_bare = (layout.width, layout.named_width, layout.columns) == (4, 4, [0, 1, 2, 3])
        && matches!(layout.ids, IdColumn::None)
        && !layout.is_marked
        && layout.cost_style.decimals == 0;
    let mut start = stretch.bytes.end;
    while is_bare
        && let Some(window) = text[start - LEAD_BYTES..].first_chunk()
        && let Some((plan, len)) = line(window, layout.delimiter)
        && start + len <= end
    {
        stretch.plans.push(&plan);
        start += len;
    }
    stretch.bytes.end = start;
}

/// The plan of the line that starts after the lead of `window`, and the line's length. A cell that
/// held a delimiter or a line end would be no value, so their order needs no check.
#[inline(always)]
fn line(window: &[u8; LEAD_BYTES + MARGIN_BYTES], delimiter: u8) -> Option<(Plan, usize)> {
    // A bit for each byte of the window that is `mark`. The last bit stands in for those beyond.
    let places_of = |mark: u8| {
        let vectors = window[LEAD_BYTES..][..MAX_LINE_BYTES].as_chunks().0.iter().rev();
        let found =
            |bytes| u64::from(u8x16::from_array(bytes).simd_eq(u8x16::splat(mark)).to_bitmask());
        vectors.fold(0, |bits, &bytes| bits << 16 | found(bytes)) << LEAD_BYTES
    };
    let first_of = |places: u64| (places | 1 << 63).trailing_zeros() as usize;
    let mut delimiters = places_of(delimiter);
    let [first, second, third] = [(); 3].map(|()| {
        let place = first_of(delimiters);
        delimiters &= delimiters.wrapping_sub(1);
        place
    });
    let line_end = first_of(places_of(b'\n'));
    let cost_end = line_end - usize::from(window[line_end - 1] == b'\r');
    let plan = Plan {
        direction: cells::direction(window, LEAD_BYTES..first)?,
        x: cells::integer(window, first + 1..second)?.try_into().ok()?,
        y: cells::integer(window, second + 1..third)?.try_into().ok()?,
        cost: cells::digits(window, third + 1..cost_end)?.try_into().ok()?,
        id: None,
    };
    (window[line_end] == b'\n' && plan.cost <= Plan::MAX_COST)
        .then_some((plan, line_end + 1 - LEAD_BYTES))
}
