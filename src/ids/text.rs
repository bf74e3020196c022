//! The ids that a client or a reader keeps for its caller, and how they are looked up.

use std::cell::Cell;
use std::collections::HashMap;
use std::io;
use std::sync::{Arc, OnceLock};

use rayon::slice::ParallelSliceMut;

use super::Ids;
use super::entries::Entry;
use crate::memory::Spool;

/// Small, so that most blocks of a long file hold no id of a short answer, and are not read again.
const BLOCK_BYTES: u64 = 16 << 10;
const WRITE_BYTES: usize = 256 << 10;
const MAX_BYTES_IN_MEMORY: u64 = 4 << 20;

/// Ids, each with the number of its plan, from 1. That is the id in an answer.
///
/// Many ids wait in a temporary file. [`select`](Self::select) and [`scan`](Self::scan) read them from
/// there; [`get`](Self::get) and [`number_of`](Self::number_of) first load all into memory.
#[derive(Clone)]
pub struct TextIds {
    /// Clones share the file. That is safe, since a block is only ever added at its end.
    file: Arc<Spool>,
    /// Where each block ends in the file, and the number of its last plan. It holds whole entries.
    blocks: Vec<(u64, i64)>,
    written: u64,
    /// What follows the bytes that are written. Only its last block may be unfinished.
    filling: Vec<u8>,
    count: i64,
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
        Self {
            file: Spool::new(MAX_BYTES_IN_MEMORY).into(),
            blocks: Vec::new(),
            written: 0,
            filling: Vec::new(),
            count: 0,
            checked: None,
            has_text: false,
            loaded: OnceLock::new(),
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
        self.pick(numbers, |entry, at| {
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
        if !numbers.is_sorted() {
            wanted.par_sort_unstable();
        }
        let mut found: Vec<i64> = wanted.iter().map(|&(number, _)| number).collect();
        if let Some(checked) = &self.checked {
            found.retain(|number| (1..=checked.len() as i64).contains(number));
            checked.name(&mut found);
        } else {
            self.pick(&std::mem::take(&mut found), |entry, at| found.push(entry.integer(at)))?;
        }
        if found.len() < numbers.len() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "no plan has such a number"));
        }
        let mut ids = vec![0; numbers.len()];
        wanted.iter().zip(found).for_each(|(&(_, place), id)| ids[place] = id);
        Ok(Some(ids))
    }

    pub(super) fn len(&self) -> usize {
        self.count as usize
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
    pub(super) fn text<'a>(
        &self,
        entry: Entry<'a>,
        at: usize,
        digits: &'a mut itoa::Buffer,
    ) -> &'a [u8] {
        match entry {
            Entry::Text(text) => text,
            Entry::Spelled(_, text) if self.has_text => text,
            _ => digits.format(entry.integer(at)).as_bytes(),
        }
    }

    /// Shows `visit` the entry of each of these rising `numbers`, and the id's place in it.
    fn pick(&self, numbers: &[i64], mut visit: impl FnMut(Entry<'_>, usize)) -> io::Result<()> {
        let rest = Cell::new(numbers);
        let is_wanted = |last: i64| rest.get().first().is_some_and(|&next| next <= last);
        self.scan_entries(is_wanted, |first, entry| {
            while let [next, later @ ..] = rest.get()
                && (first..first + entry.len() as i64).contains(next)
            {
                visit(entry, (next - first) as usize);
                rest.set(later);
            }
            Ok(())
        })
    }

    fn scan_bytes(&self, mut visit: impl FnMut(i64, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut digits = itoa::Buffer::new();
        self.scan_entries(
            |_| true,
            |first, entry| {
                let mut ids = (0..entry.len()).zip(first..);
                ids.try_for_each(|(at, number)| visit(number, self.text(entry, at, &mut digits)))
            },
        )
    }

    /// Shows `visit` each entry with the number of its first plan. It leaves out the rest of a block
    /// once `is_wanted` is false for the block's last number.
    pub(super) fn scan_entries(
        &self,
        is_wanted: impl Fn(i64) -> bool,
        mut visit: impl FnMut(i64, Entry<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        if let Some(ids) = &self.checked {
            return Entry::for_each_of(ids, visit);
        }
        let mut visit_block = |block: &[u8], mut before: i64, last: i64| {
            for entry in Entry::all_in(block).take_while(|_| is_wanted(last)) {
                visit(before + 1, entry)?;
                before += entry.len() as i64;
            }
            io::Result::Ok(())
        };
        let mut block = Vec::new();
        let (mut start, mut before) = (0, 0);
        for &(end, last) in &self.blocks {
            if start >= self.written {
                break;
            } else if is_wanted(last) {
                block.resize((end - start) as usize, 0);
                self.file.read(start, &mut block)?;
                visit_block(&block, before, last)?;
            }
            (start, before) = (end, last);
        }
        visit_block(&self.filling, before, self.count)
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

    pub(super) fn append_texts(&mut self, texts: &[u8], count: usize) -> io::Result<()> {
        if !std::mem::replace(&mut self.has_text, true) {
            self.loaded.take();
        }
        let start = self.filling.len();
        self.filling.extend_from_slice(texts);
        self.take_in(start, count)
    }

    pub(super) fn append(&mut self, entry: Entry<'_>) -> io::Result<()> {
        let start = self.filling.len();
        entry.write(&mut self.filling);
        self.take_in(start, entry.len())
    }

    /// Accounts for the `count` ids that `filling` has from `start` on, and writes it if it is full.
    fn take_in(&mut self, start: usize, count: usize) -> io::Result<()> {
        self.count += count as i64;
        if let Some(mut loaded) = self.loaded.take() {
            let mut digits = itoa::Buffer::new();
            for entry in Entry::all_in(&self.filling[start..]) {
                for at in 0..entry.len() {
                    loaded.add(&String::from_utf8_lossy(self.text(entry, at, &mut digits)));
                }
            }
            self.loaded = loaded.into();
        }
        let end = self.written + self.filling.len() as u64;
        if end - self.blocks.last().map_or(0, |&(end, _)| end) < BLOCK_BYTES {
            return Ok(());
        }
        self.blocks.push((end, self.count));
        if self.filling.len() >= WRITE_BYTES {
            self.file.append(&[&self.filling])?;
            self.written = end;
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
