//! The plans that a command has sent, for one that goes over them a second time.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use scarecrow::{Direction, Plan};
use tempfile::SpooledTempFile;

const BUFFER_BYTES: usize = 256 << 10;

/// Where a command keeps the plans that it sends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keeping {
    Nothing,
    InMemory,
    InFile,
}

pub struct Spool {
    file: BufWriter<SpooledTempFile>,
    count: i64,
}

impl Spool {
    /// A file is made at once, so that a folder that cannot have one fails before the upload.
    pub fn new(keeping: Keeping) -> io::Result<Option<Self>> {
        let mut file = SpooledTempFile::new(usize::MAX);
        match keeping {
            Keeping::Nothing => return Ok(None),
            Keeping::InMemory => {}
            Keeping::InFile => file.roll()?,
        }
        Ok(Some(Self { file: BufWriter::with_capacity(BUFFER_BYTES, file), count: 0 }))
    }

    pub fn push(&mut self, plan: &Plan) -> io::Result<()> {
        self.count += 1;
        let words = [plan.direction as i32, plan.x, plan.y, plan.cost as i32];
        self.file.write_all(bytemuck::bytes_of(&words))
    }

    /// All plans, each with its number as its id.
    pub fn plans(&mut self) -> io::Result<impl Iterator<Item = io::Result<Plan>>> {
        self.file.rewind()?;
        let mut file = BufReader::with_capacity(BUFFER_BYTES, self.file.get_mut());
        Ok((1..=self.count).map(move |number| {
            let mut words = [0i32; 4];
            file.read_exact(bytemuck::bytes_of_mut(&mut words))?;
            let [direction, x, y, cost] = words;
            let direction =
                Direction::from_code(direction.into()).ok_or(io::ErrorKind::InvalidData)?;
            Ok(Plan { direction, x, y, cost: cost as u32, id: Some(number) })
        }))
    }
}
