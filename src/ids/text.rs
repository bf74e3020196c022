//! The ids that a reader keeps for its caller, and how they are looked up.

use std::collections::HashMap;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rayon::slice::ParallelSliceMut;
use tempfile::SpooledTempFile;

use super::Ids;
use super::entries::Entry;

const BLOCK_BYTES: usize = 256 << 10;
const MAX_BLOCKS_IN_MEMORY: usize = 16;

/// Ids, each with the number of its plan, from 1. That is the id in an answer.
///
/// Many ids wait in a temporary file. [`select`](Self::select) and [`scan`](Self::scan) read them from
/// there; [`get`](Self::get) and [`number_of`](Self::number_of) first load all into memory.
#[derive(Clone)]
pub struct TextIds {
    /// Clones share the file. That is safe, since a block is only ever added at its end.
    file: Arc<Mutex<SpooledTempFile>>,
    /// The length of each block in the file. A block holds whole entries.
    blocks: Vec<usize>,
    /// The block that follows those.
    filling: Vec<u8>,
    /// Integers that were in memory to be checked stay there, and the file is then empty.
    checked: Option<Arc<Ids>>,
    has_text: bool,
    loaded: OnceLock<Loaded>,
}

#[derive(Clone, Default)]
struct Loaded {
    texts: Vec<Arc<str>>,
    /// The number of the first plan with each text.
    numbers: HashMap<Arc<str>, i64>,
}

impl Default for TextIds {
    fn default() -> Self {
        let file = Arc::new(Mutex::new(SpooledTempFile::new(usize::MAX)));
        let loaded = OnceLock::new();
        Self {
            file,
            blocks: Vec::new(),
            filling: Vec::new(),
            checked: None,
            has_text: false,
            loaded,
        }
    }
}

impl std::fmt::Debug for TextIds {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("TextIds").finish_non_exhaustive()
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
    /// If no plan has one of the numbers, or the temporary file cannot be read.
    pub fn integers(&self, numbers: &[i64]) -> io::Result<Option<Vec<i64>>> {
        if self.has_text {
            return Ok(None);
        }
        let mut wanted: Vec<(i64, usize)> = numbers.iter().copied().zip(0..).collect();
        wanted.par_sort_unstable();
        let mut found: Vec<i64> = wanted.iter().map(|&(number, _)| number).collect();
        if let Some(checked) = &self.checked {
            found.retain(|number| (1..=checked.len() as i64).contains(number));
            checked.name(&mut found);
        } else {
            let numbers = std::mem::take(&mut found).into_iter();
            self.pick(numbers, |entry, at| found.push(entry.integer(at)))?;
        }
        if found.len() < numbers.len() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "no plan has such a number"));
        }
        let mut ids = vec![0; numbers.len()];
        wanted.iter().zip(found).for_each(|(&(_, place), id)| ids[place] = id);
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

    pub(super) fn scan_bytes(
        &self,
        mut visit: impl FnMut(i64, &[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut numbers = 1..;
        let mut digits = itoa::Buffer::new();
        self.scan_entries(|entry| {
            let mut ids = (0..entry.len()).zip(&mut numbers);
            ids.try_for_each(|(at, number)| visit(number, self.text(entry, at, &mut digits)))
        })
    }

    fn scan_entries(&self, mut visit: impl FnMut(Entry<'_>) -> io::Result<()>) -> io::Result<()> {
        if let Some(ids) = &self.checked {
            return Entry::for_each_of(ids, visit);
        }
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

    pub(super) fn of_integers(ids: Ids) -> Self {
        Self { checked: Some(ids.into()), ..Self::default() }
    }

    pub(super) fn append_texts(&mut self, texts: &[u8]) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_text, true) {
            self.loaded.take();
        }
        self.append(|entries| entries.extend_from_slice(texts))
    }

    /// Adds the entries that `write` appends to its argument.
    pub(super) fn append(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> io::Result<()> {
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
