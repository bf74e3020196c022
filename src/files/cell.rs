//! The values of a plan, from their text. Errors are causes, to which the caller adds the place.

use super::error::quoted;
use super::number::{NumberError, parse_whole};
use crate::model::{Field, Plan};

/// In the order of the contest format, and of `Plan::narrow`.
pub(super) const FIELDS: [Field; 4] = [Field::Direction, Field::X, Field::Y, Field::Cost];

const DIRECTIONS: [[&str; 3]; 4] = [
    ["w", "west", "direction_west"],
    ["e", "east", "direction_east"],
    ["s", "south", "direction_south"],
    ["n", "north", "direction_north"],
];

pub(super) fn whole_number(text: &str) -> Result<i64, String> {
    parse_whole(text).map_err(|cause| match text {
        "" => "the cell is empty".to_owned(),
        _ => format!("{} {cause}", quoted(text)),
    })
}

/// The value of `field`, within its range.
pub(super) fn value(field: Field, text: &str) -> Result<i64, String> {
    let is_direction = field == Field::Direction;
    let is_named = |names: &[&str; 3]| {
        is_direction && names.iter().any(|name| text.eq_ignore_ascii_case(name))
    };
    if let Some(index) = DIRECTIONS.iter().position(is_named) {
        return Ok(index as i64 + 1);
    }
    let in_range = |value: i64| {
        Plan::narrow(FIELDS.map(|other| if other == field { value } else { 1 }), None).is_ok()
    };
    match parse_whole(text) {
        Ok(value) if in_range(value) => Ok(value),
        _ if is_direction && !text.is_empty() => Err(format!(
            "{} must be {}, as a code, a word or an initial",
            quoted(text),
            field.allowed()
        )),
        Ok(_) | Err(NumberError::TooLarge) => {
            Err(format!("{} is out of range: it must be {}", quoted(text), field.allowed()))
        }
        Err(_) => whole_number(text),
    }
}

/// A plan from what `value` returned for each of `FIELDS`.
pub(super) fn plan(values: [i64; 4], id: Option<i64>) -> Plan {
    Plan::narrow(values, id).expect("each value is in range")
}
