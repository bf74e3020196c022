//! Plans in a private temporary file, for a command that goes over them a second time.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use scarecrow::{Direction, Plan};

const BUFFER_BYTES: usize = 256 << 10;

pub struct Spool {
    /// The first failure takes its place, and is told when the plans are read back.
    file: io::Result<BufWriter<File>>,
    count: i64,
}

impl Spool {
    pub fn new() -> Self {
        let file = tempfile::tempfile().map(|file| BufWriter::with_capacity(BUFFER_BYTES, file));
        Self { file, count: 0 }
    }

    /// A plan without an id gets its number.
    pub fn push(&mut self, plan: &Plan) {
        self.count += 1;
        let id = plan.id.unwrap_or(self.count);
        let words =
            [plan.direction as i32, plan.x, plan.y, plan.cost as i32, id as i32, (id >> 32) as i32];
        if let Ok(file) = &mut self.file
            && let Err(error) = file.write_all(bytemuck::bytes_of(&words))
        {
            self.file = Err(error);
        }
    }

    pub fn into_plans(self) -> io::Result<impl Iterator<Item = io::Result<Plan>>> {
        let mut file = self.file?.into_inner()?;
        file.rewind()?;
        let mut file = BufReader::with_capacity(BUFFER_BYTES, file);
        Ok((0..self.count).map(move |_| {
            let mut words = [0i32; 6];
            file.read_exact(bytemuck::bytes_of_mut(&mut words))?;
            let [direction, x, y, cost, low, high] = words;
            let direction =
                Direction::from_code(direction.into()).ok_or(io::ErrorKind::InvalidData)?;
            let id = i64::from(high) << 32 | i64::from(low as u32);
            Ok(Plan { direction, x, y, cost: cost as u32, id: Some(id) })
        }))
    }
}
