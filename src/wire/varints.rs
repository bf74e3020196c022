//! Writes many varints at once.

use super::fields;
use crate::solver::execution::{BLOCK, Isa, vectorized};

pub(super) const MAX_VARINT_BYTES: usize = 10;

/// Values are written a word at a time, where prost takes a byte.
pub(super) fn write_varints(values: &[i64], out: &mut Vec<u8>) {
    out.reserve(4 * values.len());
    vectorized!(Isa::best(), move || for block in values.chunks(BLOCK) {
        write_block(block, out)
    })
}

#[inline(always)]
fn write_block(values: &[i64], out: &mut Vec<u8>) {
    // The numbers of plans ascend, so nearly all their blocks have varints of one length.
    if are_of_length::<3>(values) {
        return write_of_length::<3>(values, out);
    } else if are_of_length::<4>(values) {
        return write_of_length::<4>(values, out);
    }
    let mut varints = [0; BLOCK * MAX_VARINT_BYTES];
    let mut len = 0;
    for &value in values {
        let room = varints[len..].first_chunk_mut().expect("room for the longest");
        len += write_varint(value as u64, room);
    }
    out.extend(&varints[..len]);
}

/// Whether each value's varint has `LEN` bytes.
#[inline(always)]
fn are_of_length<const LEN: usize>(values: &[i64]) -> bool {
    let least = 1 << (7 * (LEN - 1));
    // A value that is too low sets high bits by its borrow. Unlike a comparison, that vectorises.
    let bits = values.iter().fold(0, |bits, &value| bits | value | value.wrapping_sub(least));
    bits >> (7 * LEN) == 0
}

/// What `write_block` writes for such values, of at most four bytes.
#[inline(always)]
fn write_of_length<const LEN: usize>(values: &[i64], out: &mut Vec<u8>) {
    let continued = 0x0080_8080 >> (8 * (4 - LEN));
    let mut words = [0; BLOCK];
    for (word, &value) in words.iter_mut().zip(values) {
        *word = to_septets(value as u32) | continued;
    }
    let mut varints = [0; 4 * BLOCK];
    for (index, word) in words.into_iter().enumerate() {
        // The next varint overwrites what is too much.
        varints[LEN * index..][..4].copy_from_slice(&word.to_le_bytes());
    }
    out.extend(&varints[..LEN * values.len()]);
}

/// The low 28 `bits` in groups of seven, one to a byte.
#[inline(always)]
fn to_septets(bits: u32) -> u32 {
    let halves = bits & 0x3FFF | (bits & 0xFFF_C000) << 2;
    halves & 0x007F_007F | (halves & 0x3F80_3F80) << 1
}

/// Returns the length; the rest of `room` is left arbitrary.
#[inline(always)]
pub(super) fn write_varint(value: u64, room: &mut [u8; MAX_VARINT_BYTES]) -> usize {
    if value < 1 << 28 {
        let more = [7, 14, 21].map(|bits| u32::from(value >= 1 << bits));
        let continued = more[0] << 7 | more[1] << 15 | more[2] << 23;
        room[..4].copy_from_slice(&(to_septets(value as u32) | continued).to_le_bytes());
        return (1 + more[0] + more[1] + more[2]) as usize;
    }
    let len = fields::varint_len(value);
    room[..4].copy_from_slice(&(to_septets(value as u32) | 0x8080_8080).to_le_bytes());
    room[4..8].copy_from_slice(&(to_septets((value >> 28) as u32) | 0x8080_8080).to_le_bytes());
    room[8..].copy_from_slice(&[(value >> 56) as u8 | 0x80, 1]);
    room[len - 1] &= 0x7F;
    len
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_around_each_change_of_length_are_written_as_prost_writes_them() {
        for edge in (0..63).flat_map(|bit| [1 << bit, -(1 << bit)]) {
            for first in [edge - 600, edge - 599, edge - 1, edge] {
                let values: Vec<i64> = (first..first + 600).collect();
                let [mut ours, mut theirs] = [Vec::new(), Vec::new()];
                super::write_varints(&values, &mut ours);
                values
                    .iter()
                    .for_each(|&value| prost::encoding::encode_varint(value as u64, &mut theirs));
                assert!(ours == theirs, "from {first}");
            }
        }
    }
}
