//! The values of a plan, from their text. Errors are causes, to which the caller adds the place.

use super::encoding::{self, narrowed};
use super::error::quoted;
use super::number::{NumberError, Style, parse};
use crate::model::{Field, Plan};

/// In the order of the contest format, and of `Plan::narrow`.
pub(super) const FIELDS: [Field; 4] = [Field::Direction, Field::X, Field::Y, Field::Cost];

const DIRECTIONS: [[&str; 3]; 4] = [
    ["w", "west", "direction_west"],
    ["e", "east", "direction_east"],
    ["s", "south", "direction_south"],
    ["n", "north", "direction_north"],
];

pub(super) const EMPTY: &str = "the cell is empty";

fn refusal(text: &str, cause: NumberError) -> String {
    match text {
        "" => EMPTY.into(),
        _ => format!("{} {cause}{}", quoted(text), encoding::cure(text)),
    }
}

pub(super) fn whole_number(text: &str) -> Result<i64, String> {
    parse(text, Style::WHOLE).map_err(|cause| refusal(text, cause))
}

/// The value of a direction or a coordinate, within its range.
pub(super) fn value(field: Field, text: &str) -> Result<i64, String> {
    let is_direction = field == Field::Direction;
    if is_direction {
        let word = narrowed(text);
        let is_named = |names: &[&str; 3]| names.iter().any(|name| word.eq_ignore_ascii_case(name));
        if let Some(index) = DIRECTIONS.iter().position(is_named) {
            return Ok(index as i64 + 1);
        }
    }
    match parse(text, Style::WHOLE) {
        Ok(value) if in_range(field, value) => Ok(value),
        _ if is_direction && !text.is_empty() => Err(format!(
            "{} must be {}, as a code, a word or an initial{}",
            quoted(text),
            field.allowed(),
            encoding::cure(text)
        )),
        Ok(_) | Err(NumberError::TooLarge) => Err(out_of_range(field, text)),
        Err(cause @ NumberError::Fraction(_)) => Err(format!(
            "{}; multiply the whole column and round it, after subtracting an offset if the values \
             would pass 32 bits",
            refusal(text, cause)
        )),
        Err(cause) => Err(refusal(text, cause)),
    }
}

/// In the units of `style`, within its range.
pub(super) fn cost(text: &str, style: Style) -> Result<i64, String> {
    let decimals = style.decimals;
    Err(match parse(text, style) {
        Ok(value) if in_range(Field::Cost, value) => return Ok(value),
        Ok(_) | Err(NumberError::TooLarge) if decimals > 0 => {
            format!(
                "{} in units of its last decimal, at --cost-decimals {decimals}",
                out_of_range(Field::Cost, text)
            )
        }
        Ok(_) | Err(NumberError::TooLarge) => out_of_range(Field::Cost, text),
        Err(NumberError::Fraction(10..)) => {
            format!(
                "{} is a fraction with more decimals than --cost-decimals takes; round the column",
                quoted(text)
            )
        }
        Err(NumberError::Fraction(needed)) => {
            // Prices are written with both their decimals, and the next may need them.
            let written = text.rsplit(['.', ',']).next().map_or(0, str::len);
            let advised = if written == 2 { needed.max(2) } else { needed };
            format!(
                "{} is a fraction; to read it exactly, give --cost-decimals {advised}",
                quoted(text)
            )
        }
        Err(cause @ NumberError::Ambiguous) if text.contains(style.usual_mark) => {
            format!("{}, or give --cost-decimals 3 if they are decimals", refusal(text, cause))
        }
        Err(cause) => refusal(text, cause),
    })
}

fn in_range(field: Field, value: i64) -> bool {
    Plan::narrow(FIELDS.map(|other| if other == field { value } else { 1 }), None).is_ok()
}

fn out_of_range(field: Field, text: &str) -> String {
    format!("{} is out of range: it must be {}", quoted(text), field.allowed())
}

/// A plan from what `value` and `cost` returned for each of `FIELDS`.
pub(super) fn plan(values: [i64; 4], id: Option<i64>) -> Plan {
    Plan::narrow(values, id).expect("each value is in range")
}
