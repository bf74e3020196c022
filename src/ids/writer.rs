//! Gathers the ids that a reader keeps, and finds one that repeats. Memory holds a key for each: the
//! integer itself, or a hash of the text.

use std::hash::BuildHasher;
use std::io;

use foldhash::quality::RandomState;

use super::entries::Entry;
use super::{Ids, Repeat, TextIds, count_consecutive};

/// The ids of neighbouring plans, as the thread that has read them leaves them. They are all text,
/// or all integers.
#[derive(Default)]
pub(crate) struct IdBlock {
    /// The entries of the texts.
    texts: Vec<u8>,
    text_count: usize,
    keys: Vec<[u8; 8]>,
}

impl IdBlock {
    /// With room for about `count` ids, of which the texts take `text_bytes`.
    pub fn with_capacity(count: usize, text_bytes: usize) -> Self {
        Self {
            texts: Vec::with_capacity(text_bytes),
            text_count: 0,
            keys: Vec::with_capacity(count),
        }
    }

    #[inline]
    pub fn push_text(&mut self, id: &[u8], writer: &IdWriter) {
        Entry::Text(id).write(&mut self.texts);
        self.text_count += 1;
        self.keys.extend(writer.hasher.as_ref().map(|hasher| hasher.hash_one(id).to_le_bytes()));
    }

    #[inline]
    pub fn push_integer(&mut self, id: i64) {
        self.keys.push(id.to_le_bytes());
    }
}

/// Gathers ids, and can tell the first that repeats.
pub(crate) struct IdWriter {
    pub ids: TextIds,
    /// Random, so that no file can be made to collide. Trusted ids have none, and no keys.
    hasher: Option<RandomState>,
    /// Empty once there are both integers and text, whose keys cannot be compared.
    keys: Ids,
    has_integers: bool,
    /// While all ids are integers as they are printed, the keys say everything, and `ids` stays empty.
    keys_suffice: bool,
}

impl IdWriter {
    pub fn new(trust_ids: bool) -> Self {
        Self {
            ids: TextIds::default(),
            hasher: (!trust_ids).then(RandomState::default),
            keys: Ids::default(),
            has_integers: false,
            keys_suffice: !trust_ids,
        }
    }

    pub fn has_integers(&self) -> bool {
        self.has_integers
    }

    /// `block` must not be empty.
    pub fn add(&mut self, IdBlock { texts, text_count, keys }: &IdBlock) -> io::Result<()> {
        self.has_integers |= texts.is_empty();
        if !texts.is_empty() {
            self.write_keys()?;
            self.ids.append_texts(texts, *text_count)?;
        } else if !self.keys_suffice {
            let [first, last] = [0, keys.len() - 1].map(|at| i64::from_le_bytes(keys[at]));
            let is_run = first < last && count_consecutive(keys) == keys.len();
            let entry = if is_run { Entry::Run(first, keys.len()) } else { Entry::Integers(keys) };
            self.ids.append(entry)?;
        }
        self.add_keys(keys)
    }

    /// Adds an `id` that was written as `text`, which is not how it is printed.
    pub fn add_spelled(&mut self, id: i64, text: &str) -> io::Result<()> {
        self.has_integers = true;
        self.write_keys()?;
        self.ids.append(Entry::Spelled(id, text.as_bytes()))?;
        self.add_keys(&[id.to_le_bytes()])
    }

    /// Writes the ids that only the keys have held so far.
    fn write_keys(&mut self) -> io::Result<()> {
        if !std::mem::take(&mut self.keys_suffice) {
            return Ok(());
        }
        self.keys.seal().map_err(io::Error::other)?;
        Entry::for_each_of(&self.keys, |_, entry| self.ids.append(entry))
    }

    fn add_keys(&mut self, keys: &[[u8; 8]]) -> io::Result<()> {
        if self.hasher.is_some() && !self.is_mixed() {
            return self.keys.extend_from_bytes(keys).map_err(io::Error::other);
        }
        self.keys = Ids::default();
        Ok(())
    }

    fn is_mixed(&self) -> bool {
        self.has_integers && self.ids.has_text()
    }

    /// The earliest repeat, with its text. It completes `ids`, and none can be added after it.
    pub fn first_repeat(&mut self) -> io::Result<Option<(Repeat, Box<str>)>> {
        if self.hasher.is_some() && self.is_mixed() {
            self.hash_anew()?;
        }
        loop {
            let mut keys = std::mem::take(&mut self.keys);
            let repeat = keys.seal().and_then(|()| keys.first_repeat(&|| false));
            let repeat = repeat.map_err(io::Error::other)?;
            if std::mem::take(&mut self.keys_suffice) {
                self.ids = TextIds::of_integers(keys);
                return Ok(repeat.map(|repeat| (repeat, repeat.id.to_string().into())));
            }
            let Some(repeat) = repeat else { return Ok(None) };
            let texts = self.ids.select(&[repeat.first as i64, repeat.plan as i64])?;
            if texts[0] == texts[1] {
                return Ok(Some((repeat, texts[0].clone())));
            }
            // Two texts share a hash by chance.
            drop(keys);
            self.hash_anew()?;
        }
    }

    fn hash_anew(&mut self) -> io::Result<()> {
        let hasher = RandomState::default();
        self.ids.scan_bytes(|_, id| {
            let hash = hasher.hash_one(id).to_le_bytes();
            self.keys.extend_from_bytes(&[hash]).map_err(io::Error::other)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_only_share_a_hash_are_no_repeat() {
        let mut writer = IdWriter::new(false);
        let mut block = IdBlock::default();
        [b"a", b"b", b"c", b"b"].iter().for_each(|id| block.push_text(*id, &writer));
        block.keys[1] = block.keys[0];
        writer.add(&block).unwrap();
        let (repeat, text) = writer.first_repeat().unwrap().unwrap();
        assert_eq!((repeat.first, repeat.plan, &*text), (2, 4, "b"));
    }
}
