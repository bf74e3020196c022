//! Ids that are text. The texts wait in a temporary file; only their hashes stay in memory.

use std::collections::HashMap;
use std::hash::BuildHasher;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::quality::RandomState;
use tempfile::SpooledTempFile;

use super::{Ids, Repeat};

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
    /// The length of each block in the file. A block holds whole texts, as a `TextBlock` does.
    blocks: Vec<usize>,
    /// The block that follows those.
    filling: Vec<u8>,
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
        Self { file, blocks: Vec::new(), filling: Vec::new(), loaded: OnceLock::new() }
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
        self.scan_bytes(|number, id| {
            if numbers.get(ids.len()) == Some(&number) {
                ids.push(String::from_utf8_lossy(id).into());
            }
            Ok(())
        })?;
        Ok(ids)
    }

    /// Shows each plan's number and id to `visit`, in order.
    ///
    /// # Errors
    /// If `visit` fails, or the temporary file cannot be read.
    pub fn scan(&self, mut visit: impl FnMut(i64, &str) -> io::Result<()>) -> io::Result<()> {
        self.scan_bytes(|number, id| visit(number, str::from_utf8(id).map_err(io::Error::other)?))
    }

    fn scan_bytes(&self, mut visit: impl FnMut(i64, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut numbers = 1..;
        let mut visit_block = |block: &[u8]| {
            texts_in(block).zip(&mut numbers).try_for_each(|(id, number)| visit(number, id))
        };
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

    fn append(&mut self, texts: &[u8]) -> io::Result<()> {
        if let Some(loaded) = self.loaded.get_mut() {
            texts_in(texts).for_each(|id| loaded.add(&String::from_utf8_lossy(id)));
        }
        self.filling.extend_from_slice(texts);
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

/// The ids of neighbouring plans, as the thread that has read them leaves them.
#[derive(Default)]
pub(crate) struct TextBlock {
    /// Each text is its length in four bytes, then its bytes in UTF-8.
    texts: Vec<u8>,
    hashes: Vec<[u8; 8]>,
}

impl TextBlock {
    #[inline]
    pub fn push(&mut self, id: &[u8], writer: &TextIdWriter) {
        self.texts.extend((id.len() as u32).to_le_bytes());
        self.texts.extend_from_slice(id);
        self.hashes.extend(writer.hasher.as_ref().map(|hasher| hasher.hash_one(id).to_le_bytes()));
    }
}

fn texts_in(mut block: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (len, rest) = block.split_first_chunk()?;
        let text;
        (text, block) = rest.split_at(u32::from_le_bytes(*len) as usize);
        Some(text)
    })
}

/// Gathers text ids, and can tell the first that repeats.
pub(crate) struct TextIdWriter {
    pub ids: TextIds,
    /// Random, so that no file can be made to collide. Trusted ids have none, and no hashes.
    hasher: Option<RandomState>,
    hashes: Ids,
}

impl TextIdWriter {
    pub fn new(trust_ids: bool) -> Self {
        let hasher = (!trust_ids).then(RandomState::default);
        Self { ids: TextIds::default(), hasher, hashes: Ids::default() }
    }

    pub fn add(&mut self, block: &TextBlock) -> io::Result<()> {
        self.hashes.extend_from_bytes(&block.hashes).map_err(io::Error::other)?;
        self.ids.append(&block.texts)
    }

    /// The earliest repeat, with its text. It frees the hashes, so no id can be added after it.
    pub fn first_repeat(&mut self) -> io::Result<Option<(Repeat, Box<str>)>> {
        loop {
            let mut hashes = std::mem::take(&mut self.hashes);
            let repeat = hashes.seal().and_then(|()| hashes.first_repeat(&|| false));
            let Some(repeat) = repeat.map_err(io::Error::other)? else { return Ok(None) };
            let texts = self.ids.select(&[repeat.first as i64, repeat.plan as i64])?;
            if texts[0] == texts[1] {
                return Ok(Some((repeat, texts[0].clone())));
            }
            // Two texts share a hash by chance, so all are hashed in another way.
            drop(hashes);
            let hasher = RandomState::default();
            self.ids.scan_bytes(|_, id| {
                let hash = hasher.hash_one(id).to_le_bytes();
                self.hashes.extend_from_bytes(&[hash]).map_err(io::Error::other)
            })?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_only_share_a_hash_are_no_repeat() {
        let mut writer = TextIdWriter::new(false);
        let mut block = TextBlock::default();
        [b"a", b"b", b"c", b"b"].iter().for_each(|id| block.push(*id, &writer));
        block.hashes[1] = block.hashes[0];
        writer.add(&block).unwrap();
        let (repeat, text) = writer.first_repeat().unwrap().unwrap();
        assert_eq!((repeat.first, repeat.plan, &*text), (2, 4, "b"));
    }
}
