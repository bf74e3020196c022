//! Writes to stdout and stderr.

use std::io::{self, BufWriter, StdoutLock, Write};

use super::failure::Failure;

pub type Out = BufWriter<StdoutLock<'static>>;

/// A reader that closes the pipe has seen enough; that is no failure.
pub fn print(write: impl FnOnce(&mut Out) -> io::Result<()>) -> Result<(), Failure> {
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Failed(format!("cannot write the output: {error}")))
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

/// One line on stderr. It may quote a file or a server, so control characters are escaped.
pub fn note(message: &str) {
    let escape = |character: char| match character.is_control() {
        true => character.escape_default().to_string(),
        false => character.to_string(),
    };
    // With stderr gone, there is nowhere left to complain.
    let _ = writeln!(io::stderr(), "{}", message.chars().map(escape).collect::<String>());
}
