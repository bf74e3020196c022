//! Writes to stdout.

use std::io::{self, BufWriter, StdoutLock, Write};

use super::error::CommandError;

pub type Out = BufWriter<StdoutLock<'static>>;

/// A reader that closes the pipe has seen enough; that is no failure.
pub fn print(write: impl FnOnce(&mut Out) -> io::Result<()>) -> Result<(), CommandError> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(CommandError::Failed(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// One line of numbers.
pub fn write_row(out: &mut Out, numbers: &[i64], separator: u8) -> io::Result<()> {
    let mut digits = itoa::Buffer::new();
    for (index, &number) in numbers.iter().enumerate() {
        if index > 0 {
            out.write_all(&[separator])?;
        }
        out.write_all(digits.format(number).as_bytes())?;
    }
    out.write_all(b"\n")
}
