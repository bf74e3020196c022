//! How kept ids lie in their temporary file.

use std::io;

use super::{IDS_PER_BLOCK, Ids};

/// An entry begins with four bytes: its kind in the lowest two bits, and a count in the rest.
const KIND_BITS: u32 = 2;

/// The ids of one plan, or of several neighbours.
#[derive(Clone, Copy)]
pub(super) enum Entry<'a> {
    Text(&'a [u8]),
    /// An integer, and the other way in which it was written, such as `7.0`.
    Spelled(i64, &'a [u8]),
    Integers(&'a [[u8; 8]]),
    /// The first of some integers that rise by 1, and how many they are.
    Run(i64, usize),
}

impl<'a> Entry<'a> {
    #[inline(always)]
    pub fn write(self, block: &mut Vec<u8>) {
        let (kind, count, integer, rest) = match self {
            Self::Text(text) => (0, text.len(), None, text),
            Self::Spelled(id, text) => (1, text.len(), Some(id), text),
            Self::Integers(ids) => (2, ids.len(), None, ids.as_flattened()),
            Self::Run(first, count) => (3, count, Some(first), &[][..]),
        };
        block.extend(((count as u32) << KIND_BITS | kind).to_le_bytes());
        if let Some(integer) = integer {
            block.extend(integer.to_le_bytes());
        }
        block.extend_from_slice(rest);
    }

    #[inline]
    pub fn all_in(mut block: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let mut take = |len: usize| block.split_off(..len);
            let start = u32::from_le_bytes(take(4)?.try_into().ok()?);
            let count = (start >> KIND_BITS) as usize;
            let integer = |bytes: &[u8]| bytes.try_into().ok().map(i64::from_le_bytes);
            Some(match start % (1 << KIND_BITS) {
                0 => Self::Text(take(count)?),
                1 => Self::Spelled(integer(take(8)?)?, take(count)?),
                2 => Self::Integers(take(8 * count)?.as_chunks().0),
                _ => Self::Run(integer(take(8)?)?, count),
            })
        })
    }

    /// Shows `visit` all of the sealed `ids` as entries, each with the number of its first plan.
    pub fn for_each_of(
        ids: &Ids,
        mut visit: impl FnMut(i64, Entry<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut all = (0..ids.len()).map(ids.reader()).map(i64::to_le_bytes);
        (1..=ids.len() as i64).step_by(IDS_PER_BLOCK).try_for_each(|first| {
            visit(first, Entry::Integers(&all.by_ref().take(IDS_PER_BLOCK).collect::<Vec<_>>()))
        })
    }

    /// How many ids it holds.
    #[inline]
    pub fn len(self) -> usize {
        match self {
            Self::Text(_) | Self::Spelled(..) => 1,
            Self::Integers(ids) => ids.len(),
            Self::Run(_, count) => count,
        }
    }

    /// The id at this place in an entry that is not text.
    #[inline]
    pub fn integer(self, at: usize) -> i64 {
        match self {
            Self::Text(_) => unreachable!("text is no integer"),
            Self::Spelled(id, _) => id,
            Self::Integers(ids) => i64::from_le_bytes(ids[at]),
            Self::Run(first, _) => first + at as i64,
        }
    }
}
