//! The ids of a saved answer. There may be millions, so none gets memory of its own.

use std::collections::HashMap;
use std::{fmt, io};

use scarecrow::files::TextIds;
use serde::de::{self, DeserializeSeed, SeqAccess};
use serde::{Deserialize, Deserializer};

use super::number::Number;

/// Protobuf's JSON has numbers as text too, so only the plans tell what kind a text is.
#[derive(Default)]
pub struct SavedIds {
    /// Each id as a number, as far as all are.
    numbers: Vec<i64>,
    /// Why the first id that is missing from `numbers` is no 64-bit integer.
    fault: Option<String>,
    /// The ids that are text, one after another, and where each ends.
    texts: String,
    ends: Vec<usize>,
    has_bare_numbers: bool,
    /// Whether some id is text that spells no number.
    pub has_words: bool,
}

impl SavedIds {
    /// For plans whose ids are numbers.
    pub fn into_numbers(self) -> Result<Vec<i64>, String> {
        self.fault.map_or(Ok(self.numbers), Err)
    }

    /// For plans with these text `ids`: the plans' numbers, or why the answer is wrong.
    pub fn numbers_among(self, ids: &TextIds) -> io::Result<Result<Vec<i64>, String>> {
        if self.has_bare_numbers {
            return Ok(Err("an id is a number, but the file's ids are text".into()));
        }
        // An answer has its ids in the order of the plans, unless someone has changed that.
        let mut numbers = Vec::with_capacity(self.ends.len());
        let mut wanted = self.texts().peekable();
        ids.scan(|number, id| {
            numbers.extend(wanted.next_if_eq(&id).map(|_| number));
            Ok(())
        })?;
        if wanted.peek().is_none() {
            return Ok(Ok(numbers));
        }
        let mut unused: HashMap<&str, Option<i64>> = self.texts().map(|id| (id, None)).collect();
        ids.scan(|number, id| {
            unused.get_mut(id).into_iter().for_each(|found| *found = Some(number));
            Ok(())
        })?;
        let take = |id| match unused.remove(id) {
            Some(number) => number.ok_or_else(|| format!("no plan has id {id:?}")),
            None => Err(format!("id {id:?} is selected twice")),
        };
        Ok(self.texts().map(take).collect())
    }

    fn texts(&self) -> impl Iterator<Item = &str> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| &self.texts[start..end])
    }

    fn add_number(&mut self, number: Number) {
        match number.whole("id") {
            Ok(id) => self.numbers.push(id),
            Err(fault) => self.fault = self.fault.take().or(Some(fault)),
        }
    }
}

impl<'de> Deserialize<'de> for SavedIds {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(Self::default())
    }
}

impl<'de> de::Visitor<'de> for SavedIds {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a list of ids")
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut ids: A) -> Result<Self, A::Error> {
        while ids.next_element_seed(NextId(&mut self))?.is_some() {}
        Ok(self)
    }
}

/// Adds the id that it reads.
struct NextId<'a>(&'a mut SavedIds);

impl<'de> DeserializeSeed<'de> for NextId<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl NextId<'_> {
    fn add_bare<E>(self, number: Number) -> Result<(), E> {
        self.0.has_bare_numbers = true;
        self.0.add_number(number);
        Ok(())
    }
}

impl de::Visitor<'_> for NextId<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number or text")
    }

    fn visit_i64<E>(self, id: i64) -> Result<(), E> {
        self.add_bare(Number::Whole(id))
    }

    fn visit_u64<E>(self, id: u64) -> Result<(), E> {
        self.add_bare(id.try_into().map_or(Number::Real(id as f64), Number::Whole))
    }

    fn visit_f64<E>(self, id: f64) -> Result<(), E> {
        self.add_bare(Number::Real(id))
    }

    fn visit_str<E>(self, id: &str) -> Result<(), E> {
        let Self(ids) = self;
        ids.texts.push_str(id);
        ids.ends.push(ids.texts.len());
        match (!ids.has_words).then(|| Number::parse(id)).flatten() {
            Some(number) => ids.add_number(number),
            None => ids.has_words = true,
        }
        Ok(())
    }
}
