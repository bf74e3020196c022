//! A rising sequence in little memory: nothing for consecutive values, a byte for a small step.
//!
//! Each step is a base-128 varint. No step is 0, so a 0 announces a count of steps of 1.

use crate::buffer::Segments;

/// Fewer steps of 1 take no more room one by one.
const MIN_RUN_LEN: u64 = 3;
const STAGED_BYTES: usize = 1 << 12;

#[derive(Default)]
pub(crate) struct Rising {
    len: usize,
    /// One below the first value.
    origin: i64,
    last: i64,
    /// The steps are `encoded`, then `staged`, then `ones` steps of 1.
    encoded: Segments<u8>,
    staged: Vec<u8>,
    ones: u64,
}

impl Rising {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> usize {
        self.encoded.len() + self.staged.len()
    }

    /// Whether `value` may come next.
    #[inline]
    pub fn accepts(&self, value: i64) -> bool {
        self.len == 0 || value > self.last
    }

    /// Adds `count >= 1` consecutive values. The sequence must accept the `first`.
    #[inline]
    pub fn push_run(&mut self, first: i64, count: usize) {
        if self.len == 0 {
            self.origin = first.wrapping_sub(1);
            self.last = self.origin;
        }
        match first.wrapping_sub(self.last) as u64 {
            1 => self.ones += 1,
            step => self.write_step(step),
        }
        self.ones += count as u64 - 1;
        self.len += count;
        self.last = first + (count as i64 - 1);
    }

    fn write_step(&mut self, step: u64) {
        match std::mem::take(&mut self.ones) {
            ones @ ..MIN_RUN_LEN => (0..ones).for_each(|_| self.staged.push(1)),
            ones => [0, ones].into_iter().for_each(|number| self.write_varint(number)),
        }
        self.write_varint(step);
        if self.staged.len() >= STAGED_BYTES {
            self.encoded.extend(&self.staged);
            self.staged.clear();
        }
    }

    fn write_varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.staged.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.staged.push(number as u8);
    }

    /// A function from an index to its value. Ask for indexes in ascending order.
    pub fn reader(&self) -> impl FnMut(usize) -> i64 {
        let mut bytes = self.encoded.slices().flatten().chain(&self.staged);
        let mut varint = move || {
            let mut number = 0;
            for (&byte, shift) in bytes.by_ref().zip((0..).step_by(7)) {
                number |= u64::from(byte & 0x7F) << shift;
                if byte < 0x80 {
                    return Some(number);
                }
            }
            None
        };
        // So many values are read, and they end in consecutive ones up to `last`.
        let mut read = 0;
        let mut last = self.origin;
        let ones = self.ones;
        move |index| {
            while read <= index {
                let (count, rise) = match varint() {
                    Some(0) => varint().map(|run| (run, run)).expect("a count follows"),
                    Some(step) => (1, step),
                    None => (ones, ones),
                };
                assert!(count > 0, "index {index} is past the end");
                read += count as usize;
                last = last.wrapping_add(rise as i64);
            }
            last - (read - 1 - index) as i64
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mix::mix;

    fn pushed(values: &[i64]) -> Rising {
        let mut rising = Rising::default();
        values.iter().for_each(|&value| rising.push_run(value, 1));
        for stride in [1, 7] {
            let mut read = rising.reader();
            assert!((0..values.len()).step_by(stride).all(|index| read(index) == values[index]));
        }
        rising
    }

    #[test]
    fn values_come_back_at_the_stated_sizes() {
        let with_steps = |most: u64| {
            let steps = (0..3_000_000).map(move |index| 1 + (mix(index) % most) as i64);
            steps
                .scan(-5, |sum, step| Some(std::mem::replace(sum, *sum + step)))
                .collect::<Vec<_>>()
        };
        assert_eq!(pushed(&with_steps(1)).bytes(), 0);
        assert!(pushed(&with_steps(2)).bytes() <= 3_000_000);
        assert!(pushed(&with_steps(127)).bytes() <= 3_000_000);
        pushed(&with_steps(1 << 40));
        pushed(&[i64::MIN, i64::MIN + 1, -1, i64::MAX - 1, i64::MAX]);
        pushed(&[i64::MIN, i64::MAX]);
    }
}
