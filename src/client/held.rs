//! The plans that can still matter, with their numbers. Any call with them can be sent again.

use std::io;
use std::sync::Arc;

use bytes::Bytes;

use super::feed::Load;
use crate::memory::Spool;
use crate::model::{Batch, Packer, Plan};

/// Some plans in order, and their numbers in the source.
#[derive(Clone)]
pub(super) struct Part {
    pub plans: Batch,
    first: i64,
    /// Little-endian. It is empty if they go up by 1 from the `first`.
    numbers: Bytes,
}

impl Part {
    pub fn consecutive(plans: Batch, first: i64) -> Self {
        Self { plans, first, numbers: Bytes::new() }
    }

    pub fn listed(plans: Batch, numbers: Vec<[u8; 8]>) -> Self {
        Self { plans, first: 0, numbers: numbers.into_flattened().into_boxed_slice().into() }
    }

    pub fn number(&self, index: usize) -> i64 {
        let listed = self.numbers.as_chunks().0.get(index);
        listed.map_or(self.first + index as i64, |&number| i64::from_le_bytes(number))
    }

    fn columns(&self) -> [&[u8]; 6] {
        let Batch { directions, xs, ys, costs, ids } = &self.plans;
        [directions, xs, ys, costs, ids, &self.numbers]
    }
}

#[derive(Clone)]
enum Stored {
    InMemory(Box<Part>),
    InFile { start: u64, column_bytes: [u32; 6], first: i64 },
}

impl Stored {
    fn len(&self) -> usize {
        match self {
            Self::InMemory(part) => part.plans.len(),
            Self::InFile { column_bytes, .. } => column_bytes[0] as usize,
        }
    }

    fn load(&self, file: &Spool) -> io::Result<Part> {
        let (start, lens, first) = match *self {
            Self::InMemory(ref part) => return Ok(Part::clone(part)),
            Self::InFile { start, column_bytes, first } => (start, column_bytes, first),
        };
        let mut bytes = vec![0; lens.iter().sum::<u32>() as usize];
        file.read(start, &mut bytes)?;
        let mut bytes = Bytes::from(bytes);
        let [directions, xs, ys, costs, ids, numbers] =
            lens.map(|len| bytes.split_to(len as usize));
        Ok(Part { plans: Batch { directions, xs, ys, costs, ids }, first, numbers })
    }
}

/// How plans are held.
#[derive(Clone, Copy)]
pub(super) struct Holding {
    /// The most plans in one part, which makes one message.
    pub chunk_plans: usize,
    /// Further parts go to a temporary file.
    pub bytes_in_memory: usize,
    /// Whether the caller wants the plans back whole.
    pub keeps_both_coordinates: bool,
}

pub(super) struct Held {
    holding: Holding,
    parts: Vec<Stored>,
    bytes_in_memory: usize,
    file: Arc<Spool>,
    /// The newest plans, which are still too few for a part.
    filling: Packer,
    numbers: Vec<[u8; 8]>,
    len: usize,
}

impl Held {
    pub fn new(holding: Holding) -> Self {
        Self {
            holding,
            parts: Vec::new(),
            bytes_in_memory: 0,
            file: Spool::new(0).into(),
            filling: Packer::default(),
            numbers: Vec::new(),
            len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// `part` must fit in one message.
    pub fn add(&mut self, part: Part) -> io::Result<()> {
        let count = part.plans.len();
        if count < self.holding.chunk_plans / 16 {
            return (0..count).try_for_each(|at| self.push(part.number(at), part.plans.plan(at)));
        }
        self.seal()?;
        self.len += count;
        self.store(part)
    }

    pub fn push(&mut self, number: i64, plan: Plan) -> io::Result<()> {
        self.filling.push(&plan);
        self.numbers.push(number.to_le_bytes());
        self.len += 1;
        if self.numbers.len() == self.holding.chunk_plans { self.seal() } else { Ok(()) }
    }

    /// Call it between adding plans and using them.
    pub fn seal(&mut self) -> io::Result<()> {
        let plans = std::mem::take(&mut self.filling).finish();
        let numbers = std::mem::take(&mut self.numbers);
        self.store(Part::listed(plans, numbers))
    }

    fn store(&mut self, mut part: Part) -> io::Result<()> {
        if part.plans.is_empty() {
            return Ok(());
        } else if !self.holding.keeps_both_coordinates {
            part.plans = part.plans.with_boundaries();
        }
        let columns = part.columns();
        let column_bytes = columns.map(|column| column.len() as u32);
        self.bytes_in_memory += column_bytes.iter().sum::<u32>() as usize;
        // With so little, a file would cost more than it saves.
        let stored =
            if self.bytes_in_memory <= self.holding.bytes_in_memory || self.parts.is_empty() {
                Stored::InMemory(part.into())
            } else {
                Stored::InFile {
                    start: self.file.append(&columns)?.start,
                    column_bytes,
                    first: part.first,
                }
            };
        self.parts.push(stored);
        Ok(())
    }

    /// Parts that are spread evenly, and have at least one plan in every `step`.
    pub fn load(&self, step: usize) -> Load {
        let (mut seen, mut taken) = (0, 0);
        let is_taken = |part: &&Stored| {
            seen += part.len();
            let is_taken = step * taken < seen;
            taken += if is_taken { part.len() } else { 0 };
            is_taken
        };
        let parts: Arc<[Stored]> = self.parts.iter().filter(is_taken).cloned().collect();
        let file = self.file.clone();
        Load {
            count: Some(taken as u64),
            is_at_hand: parts.iter().all(|part| matches!(part, Stored::InMemory(_))),
            open: Box::new(move || {
                let (parts, file) = (parts.clone(), file.clone());
                Box::new((0..parts.len()).map(move |at| Ok(parts[at].load(&file)?.plans)))
            }),
        }
    }

    /// Shows `visit` the plans at these rising `places`, from 1, with their numbers in the source.
    pub fn visit(
        &self,
        mut places: &[i64],
        mut visit: impl FnMut(i64, Plan) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut before = 0;
        for stored in &self.parts {
            let end = before + stored.len() as i64;
            let (within, later) = places.split_at(places.partition_point(|&place| place <= end));
            if !within.is_empty() {
                let part = stored.load(&self.file)?;
                for index in within.iter().map(|place| (place - before - 1) as usize) {
                    visit(part.number(index), part.plans.plan(index))?;
                }
            }
            (places, before) = (later, end);
        }
        Ok(())
    }

    /// Keeps only the plans at these rising `places`.
    pub fn retain(&mut self, places: &[i64]) -> io::Result<()> {
        let all = std::mem::replace(self, Self::new(self.holding));
        all.visit(places, |number, plan| self.push(number, plan))
    }
}
