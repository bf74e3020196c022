//! Texts in order: the first few megabytes in memory, and the rest in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex, PoisonError};

const BLOCK_BYTES: usize = 256 << 10;
const MAX_BLOCKS_IN_MEMORY: usize = 16;

/// Each text is its length in four bytes, then its bytes. No text spans two blocks.
#[derive(Clone, Debug, Default)]
pub(super) struct Spool {
    full: Vec<Block>,
    filling: Vec<u8>,
    /// Clones share the file. That is safe, since a block is only ever added at its end.
    file: Option<Arc<Mutex<File>>>,
}

#[derive(Clone, Debug)]
enum Block {
    InMemory(Vec<u8>),
    InFile { offset: u64, len: usize },
}

impl Spool {
    /// `text` must be UTF-8.
    #[inline]
    pub fn push(&mut self, text: &[u8]) {
        self.filling.extend((text.len() as u32).to_le_bytes());
        self.filling.extend_from_slice(text);
        if self.filling.len() >= BLOCK_BYTES {
            // Where no file can be written, memory does as well.
            let written = (self.full.len() >= MAX_BLOCKS_IN_MEMORY).then(|| self.write_block());
            let block = written.and_then(Result::ok);
            self.full.push(block.unwrap_or_else(|| Block::InMemory(self.filling.clone())));
            self.filling.clear();
        }
    }

    fn write_block(&mut self) -> io::Result<Block> {
        let file = match &self.file {
            Some(file) => file,
            None => self.file.insert(Arc::new(Mutex::new(tempfile::tempfile()?))),
        };
        let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
        let offset = file.seek(SeekFrom::End(0))?;
        file.write_all(&self.filling)?;
        Ok(Block::InFile { offset, len: self.filling.len() })
    }

    /// Shows each text to `visit`, in order, until that fails.
    pub fn scan(&self, mut visit: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
        let mut visit_block = |mut bytes: &[u8]| {
            while let Some((len, rest)) = bytes.split_first_chunk() {
                let text;
                (text, bytes) = rest.split_at(u32::from_le_bytes(*len) as usize);
                visit(text)?;
            }
            Ok::<_, io::Error>(())
        };
        let mut read = Vec::new();
        for block in &self.full {
            match *block {
                Block::InMemory(ref bytes) => visit_block(bytes)?,
                Block::InFile { offset, len } => {
                    read.resize(len, 0);
                    let file = self.file.as_ref().expect("a block was written to it");
                    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                    file.seek(SeekFrom::Start(offset))?;
                    file.read_exact(&mut read)?;
                    drop(file);
                    visit_block(&read)?;
                }
            }
        }
        visit_block(&self.filling)
    }
}
