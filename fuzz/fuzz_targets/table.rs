//! No table makes the reader panic, with any options; and without quotes, each filled line is a
//! plan, a comment, a note or a refusal. Neither the fast path nor compression changes anything.
#![no_main]

use std::io::{Cursor, Read};

use flate2::Compression;
use flate2::read::GzEncoder;
use scarecrow::Plan;
use scarecrow::files::{FileError, IdKind, PlanReader, ReadOptions};

const HEADERS: [&str; 11] = [
    "",
    "direction,x,y,cost\n",
    "id;Cost;Y;X;Direction;note\r\n",
    "x\ty\tcost\tdirection\n",
    "direction,x,y,cost,id\n",
    "```\ndirection|x|y|cost\n",
    "# direction,x,y,cost\n",
    "# direction x y cost\n",
    "note,direction,x,y,cost\n",
    "Bid No  direction  x  y  cost\n------  ---------  -  -  ----\n",
    "│ id │ direction │ x │ y │ cost │\n",
];
/// After the others, a later line may turn out to be the header.
const CERTAIN_HEADERS: std::ops::Range<usize> = 1..6;

#[derive(Debug, PartialEq)]
struct Reading {
    plans: Vec<Plan>,
    notes: Vec<String>,
    kept_ids: Vec<String>,
}

fn read(reader: Result<PlanReader, FileError>) -> Result<Reading, FileError> {
    let mut reader = reader?;
    let mut kept_ids = Vec::new();
    let plans = reader.by_ref().collect::<Result<Vec<_>, _>>()?;
    if let Some(ids) = reader.kept_ids() {
        for (plan, number) in plans.iter().zip(1..) {
            assert_eq!((plan.id, ids.number_of(ids.get(number).unwrap())), (None, Some(number)));
            kept_ids.extend(ids.get(number).map(str::to_owned));
        }
    }
    Ok(Reading { plans, notes: reader.notes().to_vec(), kept_ids })
}

/// Whether it may be a comment, or the header again.
fn may_be_no_plan(row: &str) -> bool {
    row.to_lowercase().contains("direction")
        || row.chars().take_while(|mark| !mark.is_alphanumeric()).any(|mark| mark == '#')
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [layout, flags, rows @ ..] = input else { return };
    let choice = usize::from(*layout) % HEADERS.len();
    let mut options = ReadOptions::default();
    options.cost_decimals = flags % 4;
    let kinds = [IdKind::Numbers, IdKind::Text, IdKind::LikeTheFirst, IdKind::AsWritten];
    options.ids = kinds[usize::from(flags / 4) % kinds.len()];
    let file = [HEADERS[choice].as_bytes(), rows].concat();
    let open = |file: Vec<u8>| PlanReader::with_options(Cursor::new(file), &options);
    let outcome = read(open(file.clone()));
    assert_eq!(outcome, read(open(file.clone()).map(PlanReader::without_fast_path)));
    match &outcome {
        Ok(Reading { plans, notes, .. })
            if CERTAIN_HEADERS.contains(&choice) && !rows.contains(&b'"') =>
        {
            let skipped = notes.iter().filter(|note| note.contains("skipped")).count();
            let lines = file.split(|byte| b"\r\n".contains(byte));
            let has_text =
                |line: &&[u8]| String::from_utf8_lossy(line).contains(char::is_alphanumeric);
            // A skipped line may be all marks, but a plan's is not.
            let rows: Vec<_> =
                lines.filter(has_text).skip(1).map(String::from_utf8_lossy).collect();
            let comments = rows.iter().filter(|row| may_be_no_plan(row)).count();
            assert!((plans.len()..=plans.len() + skipped + comments).contains(&rows.len()));
        }
        Ok(_) => {}
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
    if *layout >= 240 && choice > 0 {
        let mut packed = Vec::new();
        GzEncoder::new(&file[..], Compression::fast()).read_to_end(&mut packed).unwrap();
        assert_eq!(read(open(packed)), outcome);
    }
});
