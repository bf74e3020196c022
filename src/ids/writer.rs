//! Gathers the ids that a client or a reader keeps, and finds one that repeats. For that each has a
//! key: the integer itself, or a hash of the text.

use std::hash::BuildHasher;
use std::io;

use foldhash::quality::RandomState;

use super::entries::Entry;
use super::{IDS_PER_BLOCK, Ids, Repeat, TextIds, buckets, count_consecutive};

/// More keys are dropped, and made anew from the ids in their file.
const MAX_KEY_BYTES: usize = 4 << 20;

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
    /// None once they are too many, or there are both integers and text, whose keys cannot be compared.
    keys: Option<Ids>,
    has_integers: bool,
    /// While all ids are integers as they are printed, the keys say everything, and `ids` stays empty.
    keys_suffice: bool,
}

impl IdWriter {
    pub fn new(trust_ids: bool) -> Self {
        Self {
            ids: TextIds::default(),
            hasher: (!trust_ids).then(RandomState::default),
            keys: (!trust_ids).then(Ids::default),
            has_integers: false,
            keys_suffice: !trust_ids,
        }
    }

    pub fn has_integers(&self) -> bool {
        self.has_integers
    }

    /// `block` must not be empty.
    pub fn add(&mut self, IdBlock { texts, text_count, keys }: &IdBlock) -> io::Result<()> {
        if texts.is_empty() {
            return self.add_integers(keys);
        }
        self.write_keys()?;
        self.ids.append_texts(texts, *text_count)?;
        self.add_keys(keys)
    }

    /// There must be at least one.
    pub fn add_integers(&mut self, ids: &[[u8; 8]]) -> io::Result<()> {
        self.has_integers = true;
        if !self.keys_suffice {
            let [first, last] = [0, ids.len() - 1].map(|at| i64::from_le_bytes(ids[at]));
            let is_run = first < last && count_consecutive(ids) == ids.len();
            self.ids.append(if is_run {
                Entry::Run(first, ids.len())
            } else {
                Entry::Integers(ids)
            })?;
        }
        self.add_keys(ids)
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
        let keys = self.keys.as_mut().filter(|_| std::mem::take(&mut self.keys_suffice));
        let Some(keys) = keys else { return Ok(()) };
        keys.seal().map_err(io::Error::other)?;
        Entry::for_each_of(keys, |_, entry| self.ids.append(entry))
    }

    fn add_keys(&mut self, added: &[[u8; 8]]) -> io::Result<()> {
        let Some(keys) = &mut self.keys else { return Ok(()) };
        keys.extend_from_bytes(added).map_err(io::Error::other)?;
        if keys.bytes() > MAX_KEY_BYTES || self.has_integers && self.ids.has_text() {
            self.write_keys()?;
            self.keys = None;
        }
        Ok(())
    }

    /// The earliest repeat, with its text. It completes `ids`, and none can be added after it.
    pub fn first_repeat(&mut self) -> io::Result<Option<(Repeat, Box<str>)>> {
        while self.hasher.is_some() {
            let repeat = match self.keys.take() {
                Some(mut keys) => {
                    let repeat = keys.seal().and_then(|()| keys.first_repeat(&|| false));
                    if std::mem::take(&mut self.keys_suffice) {
                        self.ids = TextIds::of_integers(keys);
                    }
                    repeat.map_err(io::Error::other)?
                }
                None => self.first_repeat_in_file()?,
            };
            let Some(repeat) = repeat else { break };
            let texts = self.ids.select(&[repeat.first as i64, repeat.plan as i64])?;
            // Two texts may share a hash by chance. The next round hashes them anew.
            if texts[0] == texts[1] {
                return Ok(Some((repeat, texts[0].clone())));
            }
        }
        Ok(None)
    }

    fn first_repeat_in_file(&self) -> io::Result<Option<Repeat>> {
        let hasher = RandomState::default();
        let scan = |visit: &mut dyn FnMut(&[[u8; 8]])| self.scan_keys(&hasher, visit);
        let mut rises = !self.ids.has_text();
        let mut last = None;
        if rises {
            scan(&mut |keys| {
                let mut ids = keys.iter().map(|&key| i64::from_le_bytes(key));
                rises = rises && ids.all(|id| last.replace(id) < Some(id));
            })?;
        }
        if rises { Ok(None) } else { buckets::first_repeat(self.ids.len(), scan) }
    }

    fn scan_keys(&self, hasher: &RandomState, visit: &mut dyn FnMut(&[[u8; 8]])) -> io::Result<()> {
        let mut keys = Vec::with_capacity(IDS_PER_BLOCK);
        let mut digits = itoa::Buffer::new();
        let are_text = self.ids.has_text();
        self.ids.scan_entries(
            |_| true,
            |_, entry| {
                keys.extend((0..entry.len()).map(|at| match are_text {
                    true => hasher.hash_one(self.ids.text(entry, at, &mut digits)).to_le_bytes(),
                    false => entry.integer(at).to_le_bytes(),
                }));
                if keys.len() >= IDS_PER_BLOCK {
                    visit(&keys);
                    keys.clear();
                }
                Ok(())
            },
        )?;
        visit(&keys);
        Ok(())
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
