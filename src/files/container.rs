//! What a file is packed in: unpacks gzip and zstd, and names what cannot be read.

use std::io::{self, Read};

use flate2::read::MultiGzDecoder;

use super::{FileError, Text, peek};

/// A tar archive has its mark at 257.
const MARKS_WITHIN: u64 = 264;

const SAVE_AS_CSV: &str = "save it as CSV in UTF-8";
const USE_PYTHON: &str = "save it as CSV, or give its table to the Python package scarecrow-client";

pub(super) fn unpack(file: Text) -> Result<Text, FileError> {
    let (start, file) = peek(file, MARKS_WITHIN)?;
    let (start, file) = match compression(&start) {
        Some("gzip") => peek(Box::new(Unpacked("gzip", MultiGzDecoder::new(file))), MARKS_WITHIN)?,
        Some(name) => {
            let decoder = zstd_decoder(file).map_err(|error| FileError::unreadable(1, &error))?;
            peek(Box::new(Unpacked(name, decoder)), MARKS_WITHIN)?
        }
        None => (start, file),
    };
    match foreign(&start) {
        Some((what, fix)) => Err(FileError::at(1, format_args!("this is {what}; {fix}"))),
        None => Ok(file),
    }
}

/// It takes the largest window that `zstd --long` makes, where the default stops at 128 MiB.
fn zstd_decoder(file: Text) -> io::Result<impl Read> {
    let mut decoder = zstd::Decoder::new(file)?;
    decoder.window_log_max(if usize::BITS < 64 { 30 } else { 31 })?;
    Ok(decoder)
}

fn compression(start: &[u8]) -> Option<&'static str> {
    match start {
        [0x1F, 0x8B, ..] => Some("gzip"),
        // The second mark is that of a frame to skip, with which `pzstd` begins.
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some("zstd"),
        _ => None,
    }
}

/// What the file is, and what to do about it.
fn foreign(start: &[u8]) -> Option<(&'static str, &'static str)> {
    // A mark of letters alone could be the start of a title.
    let is_binary =
        !start.contains(&b'\n') || start.iter().any(|&byte| byte < b'\t' || byte == 0x15);
    Some(match start {
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            ("a workbook or a zip archive, not text", SAVE_AS_CSV)
        }
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => ("UTF-32", SAVE_AS_CSV),
        [b'P', b'A', b'R', b'1', ..] if is_binary => ("a Parquet file", USE_PYTHON),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => ("an Arrow file", USE_PYTHON),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => ("a numpy array", USE_PYTHON),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => {
            ("compressed with bzip2", "pipe it through `bzip2 -dc`, or use gzip or zstd")
        }
        [0xFD, b'7', b'z', b'X', b'Z', ..] => {
            ("compressed with xz", "pipe it through `xz -dc`, or use gzip or zstd")
        }
        _ if is_binary && start.get(257..262) == Some(b"ustar") => {
            ("a tar archive", "extract the file")
        }
        _ if compression(start).is_some() => ("compressed twice", "decompress it first"),
        _ => return None,
    })
}

/// Says in each error which format it is about.
struct Unpacked<R>(&'static str, R);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| match error.raw_os_error() {
            Some(_) => error,
            None => {
                let cause = format!(
                    "the data compressed with {} is damaged or cut short ({error})",
                    self.0
                );
                io::Error::new(error.kind(), cause)
            }
        })
    }
}
