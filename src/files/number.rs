//! Whole numbers as people and spreadsheets write them. Nothing is rounded or guessed.

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum NumberError {
    #[error("is not a number")]
    NotANumber,
    #[error("is a fraction, but must be a whole number")]
    Fraction,
    #[error("is ambiguous: its separator may mark thousands or decimals; write it without one")]
    Ambiguous,
    #[error("is in scientific notation, which may have lost digits; write them all")]
    Scientific,
    #[error("is out of range")]
    TooLarge,
}

use NumberError::*;

pub(super) fn parse_whole(text: &str) -> Result<i64, NumberError> {
    if let Ok(plain) = text.parse() {
        return Ok(plain);
    }
    let (negative, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    };
    if let Some((mantissa, exponent)) = unsigned.split_once(['e', 'E']) {
        return parse_scientific(mantissa, exponent)
            .map(|value| if negative { -value } else { value });
    }
    let (whole, fraction) = split_fraction(unsigned)?;
    if !is_grouped(whole) || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NotANumber);
    }
    if fraction.bytes().any(|byte| byte != b'0') {
        return Err(Fraction);
    }
    let digits = whole.chars().filter(char::is_ascii_digit);
    negative
        .then_some('-')
        .into_iter()
        .chain(digits)
        .collect::<String>()
        .parse()
        .map_err(|_| TooLarge)
}

/// Takes only what cannot have been rounded for show: digits that reach the units, as numpy writes
/// them, or `1e+05`, as R does. Spreadsheets write that second form, rounded, from 10^11 on.
fn parse_scientific(mantissa: &str, exponent: &str) -> Result<i64, NumberError> {
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    let exponent: i16 = exponent.parse().map_err(|_| NotANumber)?;
    if whole.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NotANumber);
    }
    let units = match i64::from(exponent) - fraction.len() as i64 {
        shift @ ..=0 => {
            let (units, rest) = digits.split_at(digits.len().saturating_sub(-shift as usize));
            rest.bytes().all(|byte| byte == b'0').then(|| format!("0{units}")).ok_or(Fraction)?
        }
        shift @ ..=10 if fraction.is_empty() => digits + &"0".repeat(shift as usize),
        _ => return Err(Scientific),
    };
    // From 2^53 on, the writer's double may have rounded it already.
    units.parse().ok().filter(|&value| value < 1 << 53).ok_or(Scientific)
}

/// The last point or comma marks decimals unless it is one of several of its kind.
fn split_fraction(number: &str) -> Result<(&str, &str), NumberError> {
    let Some(at) = number.rfind(['.', ',']) else { return Ok((number, "")) };
    let (whole, mark, fraction) = (&number[..at], &number[at..=at], &number[at + 1..]);
    if whole.contains(mark) {
        Ok((number, ""))
    } else if is_grouped(number) {
        Err(Ambiguous)
    } else {
        Ok((whole, fraction))
    }
}

/// Whether `number` is digits alone, or digits in thousands (or lakhs) with one kind of separator.
fn is_grouped(number: &str) -> bool {
    let Some(separator) = number.chars().find(|character| !character.is_ascii_digit()) else {
        return !number.is_empty();
    };
    let groups: Vec<&str> = number.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return false };
    let regular = |width: usize| {
        (1..=width).contains(&first.len()) && middle.iter().all(|group| group.len() == width)
    };
    matches!(
        separator,
        ',' | '.' | ' ' | '\'' | '_' | '\u{A0}' | '\u{2009}' | '\u{202F}' | '\u{2019}'
    ) && groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && !first.starts_with('0')
        && last.len() == 3
        && (regular(3) || regular(2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_its_value_or_its_cause() {
        let cases = [
            ("+12", Ok(12)),
            ("\u{2212}12.0", Ok(-12)),
            ("12,00", Ok(12)),
            ("12.", Ok(12)),
            ("0.000", Ok(0)),
            ("1234.000", Ok(1234)),
            ("1,234,567", Ok(1_234_567)),
            ("1.234.567,00", Ok(1_234_567)),
            ("1,234.000", Ok(1234)),
            ("1\u{A0}234", Ok(1234)),
            ("1'234.0", Ok(1234)),
            ("12,34,567", Ok(1_234_567)),
            ("-9,223,372,036,854,775,808", Ok(i64::MIN)),
            ("9223372036854775808", Err(TooLarge)),
            ("1,234", Err(Ambiguous)),
            ("12.000", Err(Ambiguous)),
            ("12.5", Err(Fraction)),
            ("0,123", Err(Fraction)),
            ("1,234.5", Err(Fraction)),
            ("6.2E+01", Ok(62)),
            ("-6.200000000000000000e+01", Ok(-62)),
            ("1e+05", Ok(100_000)),
            ("0e-3", Ok(0)),
            ("6.25e1", Err(Fraction)),
            ("1e-9", Err(Fraction)),
            ("1.23E+09", Err(Scientific)),
            ("1E+11", Err(Scientific)),
            ("9.007199254740993000e+15", Err(Scientific)),
            ("e5", Err(NotANumber)),
            ("seven", Err(NotANumber)),
            ("1,2,3", Err(NotANumber)),
            ("1 2", Err(NotANumber)),
            ("1,234,56", Err(NotANumber)),
            ("--1", Err(NotANumber)),
            ("-", Err(NotANumber)),
            (".", Err(NotANumber)),
            ("NaN", Err(NotANumber)),
        ];
        for (text, expected) in cases {
            assert_eq!(parse_whole(text), expected, "{text}");
        }
    }
}
