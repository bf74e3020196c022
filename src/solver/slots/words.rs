//! Where the words of a set of bits lie.

use std::fmt;
use std::ops::{Deref, DerefMut};

use smallvec::SmallVec;

use crate::memory::Buffer;

const MAX_INLINE_WORDS: usize = 8;
/// The heap keeps what it has once had, so from a mebibyte on, words are a `Buffer`.
const MIN_BUFFER_WORDS: usize = 1 << 17;

pub(super) enum Words {
    /// Most of a recursion's parts are short, and need no allocation.
    Few(SmallVec<[u64; MAX_INLINE_WORDS]>),
    Many(Buffer<u64>),
}

impl Words {
    #[inline(always)]
    pub fn filled(count: usize, word: u64) -> Self {
        match count {
            ..=MAX_INLINE_WORDS => {
                Self::Few(SmallVec::from_buf_and_len([word; MAX_INLINE_WORDS], count))
            }
            _ => Self::allocated(count, word),
        }
    }

    /// A `Buffer` is refused while the heap still has room, which then serves in its place.
    fn allocated(count: usize, word: u64) -> Self {
        if count >= MIN_BUFFER_WORDS
            && let Ok(words) = Buffer::collect(count, std::iter::repeat(word))
        {
            return Self::Many(words);
        }
        Self::Few(SmallVec::from_vec(vec![word; count]))
    }
}

impl Deref for Words {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        match self {
            Self::Few(words) => words,
            Self::Many(words) => words,
        }
    }
}

impl DerefMut for Words {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        match self {
            Self::Few(words) => words,
            Self::Many(words) => words,
        }
    }
}

impl Default for Words {
    fn default() -> Self {
        Self::filled(0, 0)
    }
}

impl Clone for Words {
    fn clone(&self) -> Self {
        let mut copy = Self::filled(self.len(), 0);
        copy.copy_from_slice(self);
        copy
    }
}

impl PartialEq for Words {
    fn eq(&self, other: &Self) -> bool {
        self[..] == other[..]
    }
}

impl Eq for Words {}

impl fmt::Debug for Words {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self[..].fmt(formatter)
    }
}
