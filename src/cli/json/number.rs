//! Numbers in a saved answer.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, de};

/// Any number, so that a wrong one is a false claim and not a syntax error.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum Number {
    Whole(i64),
    Real(f64),
}

use Number::{Real, Whole};

impl Number {
    pub fn parse(text: &str) -> Option<Self> {
        text.parse().map(Whole).or_else(|_| text.parse().map(Real)).ok()
    }

    pub fn whole<T: TryFrom<i64>>(self, name: &str) -> Result<T, String> {
        match self {
            Whole(value) => value.try_into().map_err(|_| format!("{name} {value} is out of range")),
            Real(value) if value.fract() == 0.0 && value.abs() < (1u64 << 53) as f64 => {
                Whole(value as i64).whole(name)
            }
            Real(value) => Err(format!("{name} {value:?} is not written as a 64-bit integer")),
        }
    }

    pub fn real(self) -> f64 {
        match self {
            Whole(value) => value as f64,
            Real(value) => value,
        }
    }
}

impl Default for Number {
    fn default() -> Self {
        Whole(0)
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberVisitor)
    }
}

struct NumberVisitor;

impl de::Visitor<'_> for NumberVisitor {
    type Value = Number;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number")
    }

    fn visit_i64<E>(self, value: i64) -> Result<Number, E> {
        Ok(Whole(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Number, E> {
        Ok(value.try_into().map_or(Real(value as f64), Whole))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Number, E> {
        Ok(Real(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Number, E> {
        Number::parse(text).ok_or_else(|| E::custom("expected a number"))
    }
}
