//! No file makes the reader panic, and one of plain integers is read as a plain parser reads it.
//! The fast path changes nothing.
#![no_main]

use scarecrow::files::PlanReader;
use scarecrow::{Direction, Plan};

fn plain_plans(numbers: &[i64]) -> Option<Vec<Plan>> {
    let ([count, _], rows) = numbers.split_first_chunk()?;
    let (rows, []) = rows.as_chunks() else { return None };
    let plan = |&[direction, x, y, cost]: &[i64; 4]| {
        let cost = i32::try_from(cost).ok()?.try_into().ok()?;
        Some(Plan::new(
            Direction::from_code(direction)?,
            x.try_into().ok()?,
            y.try_into().ok()?,
            cost,
        ))
    };
    (rows.len() as i64 == *count).then(|| rows.iter().map(plan).collect())?
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let open = || PlanReader::new(std::io::Cursor::new(file.to_vec()));
    let read: Result<Vec<_>, _> = open().and_then(Iterator::collect);
    assert_eq!(read, open().map(PlanReader::without_fast_path).and_then(Iterator::collect));
    let text = String::from_utf8_lossy(file);
    let words =
        text.split_ascii_whitespace().map(|word| word.parse().ok().filter(|_| word.len() < 100));
    if let Some(numbers) = words.collect::<Option<Vec<i64>>>() {
        assert_eq!(read.ok(), plain_plans(&numbers));
    }
});
