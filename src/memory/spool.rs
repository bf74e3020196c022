//! Bytes that a client keeps for later, and that must not make its memory grow.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use tempfile::SpooledTempFile;

/// The first bytes lie in memory. Once there are more, all move to a temporary file, which is private
/// and has no name, so it goes however the process ends.
pub(crate) struct Spool {
    file: Mutex<SpooledTempFile>,
    most_in_memory: u64,
}

impl Spool {
    pub fn new(most_in_memory: u64) -> Self {
        Self { file: SpooledTempFile::new(usize::MAX).into(), most_in_memory }
    }

    /// Adds `pieces` at the end, and returns where they lie.
    pub fn append(&self, pieces: &[&[u8]]) -> io::Result<Range<u64>> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let start = file.seek(SeekFrom::End(0))?;
        let place = start..start + pieces.iter().map(|piece| piece.len() as u64).sum::<u64>();
        if place.contains(&self.most_in_memory) {
            // Where no file can be made, memory takes its place.
            let _ = file.roll();
        }
        pieces.iter().try_for_each(|piece| file.write_all(piece)).map_err(in_folder)?;
        Ok(place)
    }

    /// Fills `bytes` with those from `start` on.
    pub fn read(&self, start: u64, bytes: &mut [u8]) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(bytes)).map_err(in_folder)
    }
}

fn in_folder(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    let cause = format!("cannot use a temporary file in {} (TMPDIR): {error}", folder.display());
    io::Error::new(error.kind(), cause)
}
