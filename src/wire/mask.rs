//! A selection as a bit for each plan of the stream.

use std::ops::Range;

use crate::solver::{Listing, SelectedPlans};

/// How many bytes some numbers take as varints, given how many of them are at least so high.
fn varint_bytes(count_from: impl Fn(i64) -> usize) -> usize {
    // A number takes a byte for each power of 128 that it reaches.
    (0..6).map(|power| count_from(1 << (7 * power))).sum()
}

pub(super) fn listed_bytes(listing: &Listing) -> usize {
    varint_bytes(|number| listing.count_from((number - 1).try_into().unwrap_or(usize::MAX)))
}

impl SelectedPlans {
    /// How many bytes the plans' numbers take as varints. The plans must go by their numbers.
    pub(super) fn listed_bytes(&self) -> usize {
        match self {
            Self::Listed(listing) => listed_bytes(listing),
            Self::Named(numbers) => varint_bytes(|number| {
                numbers.len() - numbers.partition_point(|&other| other < number)
            }),
        }
    }

    /// These `bytes` of the mask. They start at a multiple of 8.
    pub(super) fn mask(&self, bytes: Range<usize>) -> Vec<u8> {
        match self {
            Self::Listed(listing) => {
                let words = &listing.words()[bytes.start / 8..bytes.end.div_ceil(8)];
                let mut mask = words
                    .iter()
                    .map(|word| word.to_le_bytes())
                    .collect::<Vec<_>>()
                    .into_flattened();
                mask.truncate(bytes.len());
                mask
            }
            Self::Named(numbers) => {
                let mut mask = vec![0; bytes.len()];
                let end_of =
                    |byte: usize| numbers.partition_point(|&number| number as usize <= 8 * byte);
                for index in numbers[end_of(bytes.start)..end_of(bytes.end)]
                    .iter()
                    .map(|&number| number as usize - 1)
                {
                    mask[index / 8 - bytes.start] |= 1 << (index % 8);
                }
                mask
            }
        }
    }
}
