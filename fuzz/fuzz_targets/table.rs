//! No table makes the reader panic, and without quotes each filled line is a plan or a refusal.
#![no_main]

use scarecrow::files::PlanReader;

const HEADERS: [&str; 4] =
    ["", "direction,x,y,cost\n", "id;Cost;Y;X;Direction;note\r\n", "x\ty\tcost\tdirection\n"];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, rows)) = input.split_first() else { return };
    let header = HEADERS[usize::from(choice) % HEADERS.len()];
    let file = [header.as_bytes(), rows].concat();
    let read = PlanReader::new(std::io::Cursor::new(file))
        .and_then(Iterator::collect::<Result<Vec<_>, _>>);
    match read {
        Ok(plans) if !header.is_empty() && !rows.contains(&b'"') => {
            let lines = rows.split(|byte| b"\r\n".contains(byte));
            assert_eq!(
                plans.len(),
                lines.filter(|line| line.iter().any(u8::is_ascii_alphanumeric)).count()
            );
        }
        Ok(_) => {}
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
});
