//! Costs and ids, shown as the file of plans gave them.

use std::borrow::Cow;
use std::fmt::Debug;
use std::io::{self, Write};

use scarecrow::files::TextIds;

use super::escape::{self, is_active};
use super::reading::Reading;

pub struct Notation {
    pub reading: Reading,
    /// Set if the ids are text. The ids in an answer are then the plans' numbers.
    pub names: Option<Names>,
}

/// The text ids of some plans.
pub struct Names {
    /// The plans' numbers, rising.
    numbers: Vec<i64>,
    texts: Vec<Box<str>>,
}

impl Names {
    pub fn of(numbers: &[i64], ids: &TextIds) -> io::Result<Self> {
        let mut numbers = numbers.to_vec();
        numbers.sort_unstable();
        Ok(Self { texts: ids.select(&numbers)?, numbers })
    }

    /// The message for the earliest repeat among them, if there is one.
    pub fn repeat(&self) -> Option<String> {
        first_repeat(&self.texts, &self.numbers)
    }
}

/// The message for the earliest repeat among the `ids` of the plans with these `numbers`.
pub fn first_repeat<Id: Ord + Debug>(ids: &[Id], numbers: &[i64]) -> Option<String> {
    let mut plans: Vec<_> = ids.iter().zip(numbers).collect();
    plans.sort_unstable();
    let repeats = plans.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    let (plan, (id, first)) = repeats.map(|pair| (pair[1].1, pair[0])).min()?;
    Some(format!("plan {plan}: id {id:?} repeats the id of plan {first}; ids must be unique"))
}

impl Notation {
    /// The whole part of a cost, and its point and decimals if it has any.
    pub fn split_cost(&self, units: u64) -> (u64, String) {
        let width = self.reading.cost_decimals.unwrap_or(0).into();
        let scale = 10u64.pow(width as u32);
        let decimals =
            if width == 0 { String::new() } else { format!(".{:0width$}", units % scale) };
        (units / scale, decimals)
    }

    pub fn write_cost(&self, out: &mut impl Write, units: u64) -> io::Result<()> {
        let (whole, decimals) = self.split_cost(units);
        out.write_all(itoa::Buffer::new().format(whole).as_bytes())?;
        out.write_all(decimals.as_bytes())
    }

    pub fn text_id(&self, id: i64) -> Option<&str> {
        let Names { numbers, texts } = self.names.as_ref()?;
        texts.get(numbers.binary_search(&id).ok()?).map(|text| &**text)
    }

    /// Text is written as `quote` makes it safe.
    pub fn write_id(
        &self,
        out: &mut impl Write,
        id: i64,
        quote: fn(&str) -> Cow<'_, str>,
    ) -> io::Result<()> {
        match self.text_id(id) {
            Some(text) => out.write_all(quote(text).as_bytes()),
            None => out.write_all(itoa::Buffer::new().format(id).as_bytes()),
        }
    }
}

/// Among words with spaces between: as a JSON string, unless it is one plain word.
pub fn as_word(text: &str) -> Cow<'_, str> {
    if !text.contains(|mark: char| mark.is_whitespace() || is_active(mark) || mark == '"') {
        return text.into();
    }
    let escape = |mark: char| match mark {
        '"' | '\\' => format!("\\{mark}"),
        _ if is_active(mark) => escape::as_json(mark),
        _ => mark.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>()).into()
}

/// As a cell of CSV. An apostrophe keeps a spreadsheet from running it as a formula. It is escaped
/// even for a pipe, which may end at a terminal.
pub fn as_cell(text: &str) -> Cow<'_, str> {
    let is_formula = text.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        && text.parse::<i64>().is_err();
    let text =
        if is_formula { format!("'{}", escape::lines(text)).into() } else { escape::lines(text) };
    match text.contains(|mark: char| mark.is_control() || ",;\"".contains(mark)) {
        true => format!("\"{}\"", text.replace('"', "\"\"")).into(),
        false => text,
    }
}
