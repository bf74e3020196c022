//! Ids that are text. The texts wait in a `spool`; only their `fingerprints` stay in memory, to find
//! repeats.

mod fingerprints;
mod spool;

use std::io;
use std::ops::Range;
use std::sync::OnceLock;

use indexmap::IndexMap;

use fingerprints::Fingerprints;
use spool::Spool;

/// Ids, each with the number of its plan, from 1. That is the id in an answer.
///
/// Many ids wait in a temporary file. [`select`](Self::select) and [`scan`](Self::scan) read them from
/// there; [`get`](Self::get) and [`number_of`](Self::number_of) first load all into memory.
#[derive(Clone, Debug, Default)]
pub struct TextIds {
    spool: Spool,
    len: i64,
    loaded: OnceLock<Loaded>,
}

#[derive(Clone, Debug, Default)]
struct Loaded {
    /// Each text, with the number of the first plan that has it.
    texts: IndexMap<Box<str>, i64>,
    /// For each plan, the index of its text.
    indexes: Vec<usize>,
}

impl TextIds {
    /// The id of the plan with this `number`.
    pub fn get(&self, number: i64) -> Option<&str> {
        let Loaded { texts, indexes } = self.loaded();
        let index = *indexes.get(usize::try_from(number).ok()?.checked_sub(1)?)?;
        texts.get_index(index).map(|(text, _)| &**text)
    }

    /// The number of the plan with this `id`.
    pub fn number_of(&self, id: &str) -> Option<i64> {
        self.loaded().texts.get(id).copied()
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
        self.scan_bytes(|number, id| visit(number, &String::from_utf8_lossy(id)))
    }

    fn scan_bytes(&self, mut visit: impl FnMut(i64, &[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut number = 0;
        self.spool.scan(|id| {
            number += 1;
            visit(number, id)
        })
    }

    fn loaded(&self) -> &Loaded {
        self.loaded.get_or_init(|| {
            let mut loaded = Loaded::default();
            // If the file fails, the ids from there on are not found.
            let _ = self.scan(|number, id| {
                loaded.add(number, id);
                Ok(())
            });
            loaded
        })
    }

    #[inline]
    fn push(&mut self, id: &[u8]) {
        self.spool.push(id);
        self.len += 1;
        if let Some(loaded) = self.loaded.get_mut() {
            loaded.add(self.len, &String::from_utf8_lossy(id));
        }
    }
}

impl Loaded {
    fn add(&mut self, number: i64, id: &str) {
        let entry = self.texts.entry(id.into());
        self.indexes.push(entry.index());
        entry.or_insert(number);
    }
}

/// Gathers the text ids of a table, and refuses repeats unless the ids are trusted.
pub(super) struct TextIdWriter {
    pub ids: TextIds,
    seen: Option<Fingerprints>,
}

impl TextIdWriter {
    pub fn new(trust_ids: bool) -> Self {
        Self { ids: TextIds::default(), seen: (!trust_ids).then(Fingerprints::default) }
    }

    /// Adds the `ids` in `text` up to the first that may be a repeat, and returns how many that is.
    pub fn add_while_new(&mut self, text: &[u8], ids: &[Range<usize>]) -> usize {
        let mut count = ids.len();
        if let Some(seen) = &mut self.seen {
            let fingerprints: Vec<_> = ids.iter().map(|id| seen.of(&text[id.clone()])).collect();
            count = seen.insert_while_new(&fingerprints);
        }
        ids[..count].iter().for_each(|id| self.ids.push(&text[id.clone()]));
        count
    }

    /// Adds `id`, or fails with the cause.
    pub fn add(&mut self, id: &str) -> Result<(), String> {
        if let Some(seen) = &mut self.seen
            && !seen.insert(seen.of(id.as_bytes()))
        {
            // Two ids may share a fingerprint, so the texts decide.
            let mut first = None;
            let scanned = self.ids.scan_bytes(|number, other| {
                first = first.or((other == id.as_bytes()).then_some(number));
                Ok(())
            });
            scanned.map_err(|error| format!("cannot read back the ids so far: {error}"))?;
            if let Some(first) = first {
                let id = super::error::quoted(id);
                return Err(format!("{id} repeats the id of plan {first}; ids must be unique"));
            }
        }
        self.ids.push(id.as_bytes());
        Ok(())
    }
}
