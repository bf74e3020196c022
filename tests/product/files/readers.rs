//! Files as people save them give the plans that a clean file gives, or a clear refusal.

use std::io::{Cursor, Read};

use proptest::prelude::*;
use proptest::sample::select;
use scarecrow::Plan;
use scarecrow::files::{PlanReader, ReadOptions};

use crate::helpers::{any_plan, assert_holds, seeded};
use crate::support::{contest_text, with_ids};

fn read_from(file: impl Read + Send + 'static) -> Result<Vec<Plan>, String> {
    PlanReader::new(file).and_then(Iterator::collect).map_err(|error| error.to_string())
}

fn read(bytes: impl Into<Vec<u8>>) -> Result<Vec<Plan>, String> {
    read_from(Cursor::new(bytes.into()))
}

fn encoded(text: &str, encoding: &str) -> Vec<u8> {
    let marked = format!("\u{FEFF}{text}");
    match encoding {
        "utf-8" => text.into(),
        "utf-8 with a mark" => marked.into(),
        "utf-16le" => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "utf-16be" => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding_rs::WINDOWS_1252.encode(text).0.into(),
    }
}

/// Without a byte-order mark, an encoding has to be named if it matters, as it does for no-break spaces.
fn read_as(text: &str, encoding: &str, matters: bool) -> Result<Vec<Plan>, String> {
    let mut options = ReadOptions::default();
    options.encoding = (matters && encoding == "windows-1252").then(|| encoding.into());
    let reader = PlanReader::with_options(Cursor::new(encoded(text, encoding)), &options);
    reader.and_then(Iterator::collect).map_err(|error| error.to_string())
}

fn any_encoding() -> impl Strategy<Value = &'static str> {
    select(vec!["utf-8", "utf-8 with a mark", "utf-16le", "utf-16be", "windows-1252"])
}

fn any_line_end() -> impl Strategy<Value = &'static str> {
    select(vec!["\n", "\r\n", "\r"])
}

/// `value` with a separator between thousands, and with decimals that are zero.
fn spelled(value: i64, (thousands, decimals): (&str, &str)) -> String {
    let digits = value.unsigned_abs().to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    format!("{}{}{decimals}", if value < 0 { "-" } else { "" }, groups.join(thousands))
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn the_contest_format_splits_on_any_whitespace(
        plans in prop::collection::vec(any_plan(), 0..40),
        space in select(vec![" ", "\t", "   ", "\u{A0}", "\n"]),
        (line_end, margin) in (any_line_end(), select(vec!["", " ", "\n"])),
        (encoding, last_line_ends) in (any_encoding(), any::<bool>()),
    ) {
        let clean = contest_text(&plans, 1);
        let lines: Vec<_> = clean.lines().map(|line| format!("{margin}{}{margin}", line.replace(' ', space))).collect();
        let text = lines.join(line_end) + if last_line_ends { line_end } else { "" };
        prop_assert_eq!(read_as(&text, encoding, !text.is_ascii()), Ok(plans));
    }

    #[test]
    fn a_table_gives_its_plans_however_it_was_saved(
        (plans, ids) in (prop::collection::vec(any_plan(), 0..20), any::<bool>()),
        order in Just(vec![0, 1, 2, 3, 4, 5]).prop_shuffle(),
        (delimiter, padding) in (select(vec![",", ";", "\t"]), select(vec!["", " ", "\u{A0}"])),
        style in select(vec![("", ""), ("", ".0"), ("", ",00"), (",", ".00"), (".", ",0"), ("\u{A0}", ""), ("'", "")]),
        words in select(vec![["1", "2", "3", "4"], ["W", "e", "S", "n"], ["West", "EAST", "south", "North"]]),
        (line_end, encoding) in (any_line_end(), any_encoding()),
        [quote_all, capitals, announced, titled, gaps]: [bool; 5],
    ) {
        let plans = if ids { with_ids(plans) } else { plans };
        let line = |cells: [String; 6]| {
            let cell = |&column: &usize| {
                let text = format!("{padding}{}{padding}", cells[column]);
                let quoted = quote_all || text.contains(delimiter) || text.contains(['"', '\n']);
                if quoted { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
            };
            order.iter().map(cell).collect::<Vec<_>>().join(delimiter)
        };
        let names = ["direction", "x", "y", "cost", if ids { "id" } else { "owner" }, "note"];
        let mut lines = Vec::new();
        lines.extend(announced.then(|| format!("sep={delimiter}")));
        lines.extend(titled.then(|| "Prix d'été 2026".to_owned()));
        lines.push(line(names.map(|name| if capitals { name.to_uppercase() } else { name.into() })));
        for plan in &plans {
            let [x, y, cost] = [plan.x.into(), plan.y.into(), plan.cost.into()].map(|value| spelled(value, style));
            let id = spelled(plan.id.unwrap_or(0), ("", style.1));
            lines.push(line([words[plan.direction as usize - 1].into(), x, y, cost, id, "café, \"old\";\n1".into()]));
            lines.extend(gaps.then(|| [String::new(), delimiter.repeat(5)]).into_iter().flatten());
        }
        let text = lines.join(line_end);
        prop_assert_eq!(read_as(&text, encoding, text.contains('\u{A0}')), Ok(plans));
    }

    /// Whatever one changed byte makes of a line, the fast path reads it as the general one does.
    #[test]
    fn the_fast_path_agrees_with_the_general_one(
        plans in prop::collection::vec(any_plan(), 20..30),
        (place, byte) in (any::<prop::sample::Index>(), select(b"0159-+ \t\r\n.,:/\0\xB0".to_vec())),
    ) {
        let mut clean = contest_text(&plans, 1).into_bytes();
        let place = place.index(clean.len());
        clean[place] = byte;
        // A space after each line end keeps the fast path out.
        let indented = clean.iter().flat_map(|&byte| if byte == b'\n' { vec![byte, b' '] } else { vec![byte] });
        prop_assert_eq!(read(indented.collect::<Vec<_>>()), read(clean));
    }
}

#[test]
fn a_bad_cell_is_refused_with_its_line_its_column_and_the_cause() {
    for (row, place, cause) in [
        ("w;1;2;3,5", "column 4 (cost)", "fraction"),
        ("w;1;;3", "column 3 (y)", "empty"),
        ("w;1;2", "column 4 (cost)", "empty"),
        ("w;1.234;2;3", "column 2 (x)", "ambiguous"),
        ("w;1;2;1,2E+09", "column 4 (cost)", "scientific"),
        ("w;1;2;-3", "column 4 (cost)", "between 0 and 2147483647"),
        ("w;2147483648;2;3", "column 2 (x)", "out of range"),
        ("up;1;2;3", "column 1 (direction)", "\"up\" must be 1 (west)"),
        ("w;1;2;3;4", "column 5", "5 cells"),
        ("w;1;2;\"3\nw;1;2;3", "", "never closes"),
    ] {
        let refusal =
            read(format!("Plans\r\nDirection;X;Y;Cost\r\ne;0;0;0\r\n\r\n{row}\r\n")).unwrap_err();
        assert_holds(&refusal, &["line 5", place, cause]);
    }
}

#[test]
fn a_file_of_another_kind_is_refused_with_the_cause() {
    let cases: [(&[u8], &str); 9] = [
        (b"PK\x03\x04\x14\0\x06\0", "workbook"),
        (b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1", "workbook"),
        (b"\x1F\x8B\x08\0", "compressed with gzip is damaged"),
        (b"PAR1\x15\x04\x15\n", "Parquet file; save it as CSV"),
        (b"BZh91AY&SY\n", "`bzip2 -dc`"),
        (b"\xFD7zXZ\0\0", "`xz -dc`"),
        (b"direction,x,y,price\nw,1,2,3\n", "no column named cost"),
        (b"direction,x,y,cost,X\n", "twice"),
        (b"w,1,2,3\ndirection,x,y,cost\n", "above the header"),
    ];
    for (bytes, cause) in cases {
        assert_holds(&read(bytes).unwrap_err(), &["line 1", cause]);
    }
}

#[test]
fn an_endless_line_is_refused() {
    for (start, filler) in [
        ("", b'7'),
        ("", 0),
        ("1 1\n1 ", b' '),
        ("direction,x,y,cost\n", b','),
        ("direction,x,y,cost\n\"", b'\n'),
    ] {
        let refusal = read_from(start.as_bytes().chain(std::io::repeat(filler))).unwrap_err();
        assert_holds(&refusal, &["too long"]);
    }
}
