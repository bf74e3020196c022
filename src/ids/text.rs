//! The ids that a reader keeps for its caller. They wait in a temporary file; only a key for each,
//! which is the integer itself or a hash of the text, stays in memory.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::quality::RandomState;
use rayon::slice::ParallelSliceMut;
use tempfile::SpooledTempFile;

use super::entries::Entry;
use super::{Ids, Repeat, count_consecutive};

const BLOCK_BYTES: usize = 256 << 10;
const MAX_BLOCKS_IN_MEMORY: usize = 16;

/// Ids, each with the number of its plan, from 1. That is the id in an answer.
///
/// Many ids wait in a temporary file. [`select`](Self::select) and [`scan`](Self::scan) read them from
/// there; [`get`](Self::get) and [`number_of`](Self::number_of) first load all into memory.
#[derive(Clone, Debug)]
pub struct TextIds {
    /// Clones share the file. That is safe, since a block is only ever added at its end.
    file: Arc<Mutex<SpooledTempFile>>,
    /// The length of each block in the file. A block holds whole entries.
    blocks: Vec<usize>,
    /// The block that follows those.
    filling: Vec<u8>,
    has_text: bool,
    loaded: OnceLock<Loaded>,
}

#[derive(Clone, Debug, Default)]
struct Loaded {
    texts: Vec<Arc<str>>,
    /// The number of the first plan with each text.
    numbers: HashMap<Arc<str>, i64>,
}

impl Default for TextIds {
    fn default() -> Self {
        let file = Arc::new(Mutex::new(SpooledTempFile::new(usize::MAX)));
        let loaded = OnceLock::new();
        Self { file, blocks: Vec::new(), filling: Vec::new(), has_text: false, loaded }
    }
}

impl TextIds {
    /// The id of the plan with this `number`.
    pub fn get(&self, number: i64) -> Option<&str> {
        self.loaded().texts.get(usize::try_from(number).ok()?.checked_sub(1)?).map(|text| &**text)
    }

    /// The number of the plan with this `id`.
    pub fn number_of(&self, id: &str) -> Option<i64> {
        self.loaded().numbers.get(id).copied()
    }

    /// The ids of the plans with these `numbers`, which must rise. Numbers past the last plan have none.
    ///
    /// # Errors
    /// If the temporary file cannot be read.
    pub fn select(&self, numbers: &[i64]) -> io::Result<Vec<Box<str>>> {
        let mut ids = Vec::with_capacity(numbers.len());
        let mut digits = itoa::Buffer::new();
        self.pick(numbers.iter().copied(), |entry, at| {
            ids.push(String::from_utf8_lossy(self.text(entry, at, &mut digits)).into());
        })?;
        Ok(ids)
    }

    /// The ids of the plans with these `numbers`, in any order, if every plan's id is an integer.
    ///
    /// # Errors
    /// If the temporary file cannot be read.
    pub fn integers(&self, numbers: &[i64]) -> io::Result<Option<Vec<i64>>> {
        if self.has_text {
            return Ok(None);
        }
        let mut wanted: Vec<(i64, usize)> = numbers.iter().copied().zip(0..).collect();
        wanted.par_sort_unstable();
        let mut ids = vec![0; numbers.len()];
        let mut places = wanted.iter().map(|&(_, place)| place);
        self.pick(wanted.iter().map(|&(number, _)| number), |entry, at| {
            ids[places.next().expect("each number has a place")] = entry.integer(at);
        })?;
        Ok(Some(ids))
    }

    pub(crate) fn has_text(&self) -> bool {
        self.has_text
    }

    /// Shows each plan's number and id to `visit`, in order.
    ///
    /// # Errors
    /// If `visit` fails, or the temporary file cannot be read.
    pub fn scan(&self, mut visit: impl FnMut(i64, &str) -> io::Result<()>) -> io::Result<()> {
        self.scan_bytes(|number, id| visit(number, str::from_utf8(id).map_err(io::Error::other)?))
    }

    /// An id such as `7.0` is the integer 7 among integers, and keeps its spelling among text.
    #[inline]
    fn text<'a>(&self, entry: Entry<'a>, at: usize, digits: &'a mut itoa::Buffer) -> &'a [u8] {
        match entry {
            Entry::Text(text) => text,
            Entry::Spelled(_, text) if self.has_text => text,
            _ => digits.format(entry.integer(at)).as_bytes(),
        }
    }

    /// Shows `visit` the entry of each of these rising `numbers`, and the id's place in it.
    fn pick(
        &self,
        numbers: impl Iterator<Item = i64>,
        mut visit: impl FnMut(Entry<'_>, usize),
    ) -> io::Result<()> {
        let mut numbers = numbers.peekable();
        let mut first = 1;
        self.scan_entries(|entry| {
            let held = first..first + entry.len() as i64;
            while let Some(number) = numbers.next_if(|number| held.contains(number)) {
                visit(entry, (number - first) as usize);
            }
            first = held.end;
            Ok(())
        })
    }

    fn scan_bytes(&self, mut visit: impl FnMut(i64, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut numbers = 1..;
        let mut digits = itoa::Buffer::new();
        self.scan_entries(|entry| {
            let mut ids = (0..entry.len()).zip(&mut numbers);
            ids.try_for_each(|(at, number)| visit(number, self.text(entry, at, &mut digits)))
        })
    }

    fn scan_entries(&self, mut visit: impl FnMut(Entry<'_>) -> io::Result<()>) -> io::Result<()> {
        let mut visit_block = |block: &[u8]| Entry::all_in(block).try_for_each(&mut visit);
        let mut block = Vec::new();
        let mut offset = 0;
        for &len in &self.blocks {
            block.resize(len, 0);
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(offset))?;
            file.read_exact(&mut block)?;
            drop(file);
            offset += len as u64;
            visit_block(&block)?;
        }
        visit_block(&self.filling)
    }

    fn loaded(&self) -> &Loaded {
        self.loaded.get_or_init(|| {
            let mut loaded = Loaded::default();
            // If the file fails, the ids from there on are not found.
            let _ = self.scan(|_, id| {
                loaded.add(id);
                Ok(())
            });
            loaded
        })
    }

    /// Adds the entries that `write` appends to its argument.
    fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
        let start = self.filling.len();
        write(&mut self.filling);
        if let Some(mut loaded) = self.loaded.take() {
            let mut digits = itoa::Buffer::new();
            for entry in Entry::all_in(&self.filling[start..]) {
                for at in 0..entry.len() {
                    loaded.add(&String::from_utf8_lossy(self.text(entry, at, &mut digits)));
                }
            }
            self.loaded = loaded.into();
        }
        if self.filling.len() >= BLOCK_BYTES {
            let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
            if self.blocks.len() == MAX_BLOCKS_IN_MEMORY {
                // Where no file can be made, memory does as well.
                let _ = file.roll();
            }
            file.seek(SeekFrom::End(0))?;
            file.write_all(&self.filling)?;
            self.blocks.push(self.filling.len());
            self.filling.clear();
        }
        Ok(())
    }
}

impl Loaded {
    fn add(&mut self, id: &str) {
        let id = Arc::<str>::from(id);
        self.texts.push(id.clone());
        self.numbers.entry(id).or_insert(self.texts.len() as i64);
    }
}

/// The ids of neighbouring plans, as the thread that has read them leaves them. They are all text,
/// or all integers.
#[derive(Default)]
pub(crate) struct IdBlock {
    /// The entries of the texts.
    texts: Vec<u8>,
    keys: Vec<[u8; 8]>,
}

impl IdBlock {
    #[inline]
    pub fn push_text(&mut self, id: &[u8], writer: &IdWriter) {
        Entry::Text(id).write(&mut self.texts);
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
}

impl IdWriter {
    pub fn new(trust_ids: bool) -> Self {
        let hasher = (!trust_ids).then(RandomState::default);
        Self { ids: TextIds::default(), hasher, keys: Ids::default(), has_integers: false }
    }

    pub fn has_integers(&self) -> bool {
        self.has_integers
    }

    /// `block` must not be empty.
    pub fn add(&mut self, IdBlock { texts, keys }: &IdBlock) -> io::Result<()> {
        if !texts.is_empty() {
            if !std::mem::replace(&mut self.ids.has_text, true) {
                self.ids.loaded.take();
            }
            self.add_keys(keys)?;
            return self.ids.append(|entries| entries.extend_from_slice(texts));
        }
        let [first, last] = [0, keys.len() - 1].map(|at| i64::from_le_bytes(keys[at]));
        let is_run = first < last && count_consecutive(keys) == keys.len();
        let entry = if is_run { Entry::Run(first, keys.len()) } else { Entry::Integers(keys) };
        self.add_integers(entry, keys)
    }

    /// Adds an `id` that was written as `text`, which is not how it is printed.
    pub fn add_spelled(&mut self, id: i64, text: &str) -> io::Result<()> {
        self.add_integers(Entry::Spelled(id, text.as_bytes()), &[id.to_le_bytes()])
    }

    fn add_integers(&mut self, entry: Entry<'_>, keys: &[[u8; 8]]) -> io::Result<()> {
        self.has_integers = true;
        self.add_keys(keys)?;
        self.ids.append(|entries| entry.write(entries))
    }

    fn add_keys(&mut self, keys: &[[u8; 8]]) -> io::Result<()> {
        if self.hasher.is_some() && !self.is_mixed() {
            return self.keys.extend_from_bytes(keys).map_err(io::Error::other);
        }
        self.keys = Ids::default();
        Ok(())
    }

    fn is_mixed(&self) -> bool {
        self.has_integers && self.ids.has_text
    }

    /// The earliest repeat, with its text. It frees the keys, so no id can be added after it.
    pub fn first_repeat(&mut self) -> io::Result<Option<(Repeat, Box<str>)>> {
        if self.hasher.is_some() && self.is_mixed() {
            self.hash_anew()?;
        }
        loop {
            let mut keys = std::mem::take(&mut self.keys);
            let repeat = keys.seal().and_then(|()| keys.first_repeat(&|| false));
            let Some(repeat) = repeat.map_err(io::Error::other)? else { return Ok(None) };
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
