//! The fast path against the general reader, on seeded files.

use std::io::{Cursor, Read};

use super::{FileError, IdKind, PlanReader, ReadOptions, ReadStep};
use crate::mix::mix;
use crate::model::{Packer, Plan};

#[rustfmt::skip]
const ODD_CELLS: &[&str] = &[
    "", " ", "\"", "\"\"", "\"a\"\"b\"", "5\" pole", "\"big one", " \"1,2\"", "\"1\n2\"", "\"7\"x", "-", "--1", "-0", "+5",
    "007", "1.0", "1,5", "1.250", "0.125", "12.", ".5", "1e3", "1 234", "$5", "€5.25", "5 €", " 3 ", "\u{A0}3", "３", "é",
    "2147483647", "2147483648", "-2147483649", "9223372036854775807", "-9223372036854775808", "9223372036854775808",
    "00000000000000000001", "wes", "westx", "1est", "DIRECTION_NORTH", "total", "#", "# 1", "\r", "\n", "\0", "P-1", "\u{1A}",
    "#7", "\"#7\"", " # 7", "\"C:\\a\\\"", "\"a \\\"b\\\", c\"", "\"5\\\"\"", "\u{FFFD}",
    "NULL", "1.2E+17", "1e+05", "1.5E7", "(3 rows)", "\u{A0}#7", "\t#", "\"# a\"", "...",
];
const NOTES: &[&str] = &["", "by the gate", "\"a, b; c\"", "\"say \"\"hi\"\"\"", "12\" nail", "né"];

struct Dice(u64);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = mix(self.0.wrapping_add(1));
        (self.0 % bound as u64) as usize
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }

    fn number(&mut self) -> i64 {
        (self.below(1 << 31) >> self.below(31)) as i64
    }
}

/// A file with this number of `rows`, of which one cell in `cells_per_odd_cell` is odd.
fn file(dice: &mut Dice, rows: usize, cells_per_odd_cell: usize) -> (String, ReadOptions) {
    let is_table = dice.below(5) > 0;
    let mut names = vec!["direction", "x", "y", "cost"];
    if is_table {
        names.extend(["id", "note"].into_iter().filter(|_| dice.below(2) == 0));
        (0..names.len()).for_each(|at| names.swap(at, dice.below(at + 1)));
    }
    let delimiter = dice.pick(if is_table { &[",", ";", "\t", "|"] } else { &[" ", "\t"] });
    let line_end = format!("{}{}", dice.pick(&["", "", delimiter]), dice.pick(&["\n", "\r\n"]));
    let quote = if is_table { dice.pick(&["", "\""]) } else { "" };
    let id_prefix = dice.pick(&["", "", "P-", "#", "né ", "-92233720368"]);
    let cost_decimals = [0, 0, 2, 3][dice.below(4)];
    let mut text = dice.pick(&["", "\u{FEFF}"]).to_owned();
    text += &if is_table { names.join(delimiter) + "\n" } else { format!("{rows} 1\n") };
    for row in 1..=rows {
        let cell = |name: &&str| match *name {
            _ if dice.below(cells_per_odd_cell) == 0 => dice.pick(ODD_CELLS).to_owned(),
            "direction" => format!(
                "{quote}{}{quote}",
                dice.pick(&["1", "4", "w", "S", "East", "NORTH", "south"])
            ),
            "cost" if cost_decimals > 0 => {
                format!("{}{}", dice.number() >> 11, dice.pick(&["", ".5", ".25", ".00"]))
            }
            "cost" => dice.number().to_string(),
            "id" => format!("{quote}{id_prefix}{row}{quote}"),
            "note" => dice.pick(NOTES).to_owned(),
            _ => format!("{}{}", dice.pick(&["", "-"]), dice.number()),
        };
        text += &(names.iter().map(cell).collect::<Vec<_>>().join(delimiter) + &line_end);
    }
    let ids = [IdKind::AsWritten, IdKind::AsWritten, IdKind::LikeTheFirst][dice.below(3)];
    (text, ReadOptions { cost_decimals, ids, ..ReadOptions::default() })
}

/// Its second field is the most bytes that one read gives.
struct Pipe(Cursor<String>, usize);

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.by_ref().take(self.1 as u64).read(buffer)
    }
}

#[derive(Debug, PartialEq)]
struct Reading {
    plans: Vec<Result<Plan, FileError>>,
    notes: Vec<String>,
    kept_ids: Vec<Box<str>>,
}

/// Also returns how many plans the general reader has read.
fn read(mut reader: PlanReader) -> (Reading, usize) {
    let mut plans = Vec::new();
    let mut alone = 0;
    loop {
        let mut packer = Packer::default();
        match reader.format.read(reader.uses_fast_path, &mut packer) {
            Ok(ReadStep::Plain(batch)) => plans.extend(batch.plans().map(Ok)),
            Ok(ReadStep::Packed) => {
                plans.extend(packer.finish().plans().map(Ok));
                alone += 1;
            }
            end => break plans.extend(reader.format.finish().and(end).err().map(Err)),
        }
    }
    let numbers: Vec<i64> = (1..=plans.len() as i64).collect();
    let kept_ids = reader.kept_ids().map_or(Vec::new(), |ids| ids.select(&numbers).unwrap());
    (Reading { plans, notes: reader.notes().to_vec(), kept_ids }, alone)
}

/// Returns what `read` does for the fast path, unless the file is refused at once.
fn compare(seed: u64, rows: usize, cells_per_odd_cell: usize) -> Option<(Reading, usize)> {
    let mut dice = Dice(mix(seed));
    let (text, options) = file(&mut dice, rows, cells_per_odd_cell);
    let read_bytes = [10_007, usize::MAX][dice.below(2)];
    let open =
        || PlanReader::with_options(Pipe(Cursor::new(text.clone()), read_bytes), &options).ok();
    let (fast, alone) = read(open()?);
    assert!(fast == read(open()?.without_fast_path()).0, "seed {seed}: {text:.2000}");
    Some((fast, alone))
}

#[test]
fn odd_cells_give_the_general_readers_plans_notes_and_errors() {
    let readings = (0..20_000).filter_map(|seed| compare(seed, 12, [12, 60][seed as usize % 2]));
    let (whole, refused): (Vec<_>, Vec<_>) =
        readings.partition(|(reading, _)| reading.plans.iter().all(Result::is_ok));
    assert!(whole.len() > 2000 && refused.len() > 2000);
}

#[test]
fn usual_files_of_any_layout_take_the_fast_path() {
    for seed in 0..150 {
        let rows = if seed % 10 == 0 { 60_000 } else { 3000 };
        let (reading, alone) = compare(seed, rows, usize::MAX).unwrap();
        assert!(
            reading.plans.len() == rows && reading.plans.iter().all(Result::is_ok),
            "seed {seed}"
        );
        assert!(alone <= rows / 100, "seed {seed}: {alone} plans took the general reader");
    }
}
