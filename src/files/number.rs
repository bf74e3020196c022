//! Numbers as people, spreadsheets and programs write them. Nothing is rounded or guessed.

use super::encoding::narrowed;

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum NumberError {
    #[error("is not a number")]
    NotANumber,
    #[error("is a fraction, but must be a whole number")]
    /// With the decimals that it needs.
    Fraction(usize),
    #[error("is ambiguous: its separator may mark thousands or decimals; write it without one")]
    Ambiguous,
    #[error("is in scientific notation, which may have lost digits; write them all")]
    Scientific,
    #[error("is out of range")]
    TooLarge,
}

use NumberError::*;

/// What a column's numbers may look like.
#[derive(Clone, Copy)]
pub(super) struct Style {
    /// The number of decimals. A value counts units of the last one.
    pub decimals: u8,
    /// From three decimals on, this marks them even before exactly three digits.
    pub usual_mark: char,
    /// Whether the shortest scientific form is trusted to have left out only zeros.
    takes_shortest: bool,
}

impl Style {
    pub const WHOLE: Self = Self { decimals: 0, usual_mark: '.', takes_shortest: true };
    /// For ids, where a lost digit would name another plan.
    pub const EXACT: Self = Self { takes_shortest: false, ..Self::WHOLE };

    /// `usual_mark` is the decimal mark that the file's layout suggests.
    pub fn of_costs(decimals: u8, usual_mark: char) -> Self {
        Self { decimals, usual_mark, ..Self::WHOLE }
    }
}

/// Whether `text` may be a float with an exponent, as `1e+05` and `1.5E7` are. With neither a plus nor
/// a point, `12E3` is as likely a name.
#[inline(always)]
pub(super) fn has_exponent(text: &[u8]) -> bool {
    matches!(text, [.., b'+', _] | [.., b'+', _, _] | [.., b'+', _, _, _])
        || matches!(text, [_, b'.' | b',', .., b'E', _] | [_, b'.' | b',', .., b'E', _, _])
}

#[inline]
pub(super) fn parse(text: &str, style: Style) -> Result<i64, NumberError> {
    match text.parse() {
        Ok(plain) if style.decimals == 0 => Ok(plain),
        _ => parse_any(&narrowed(text), style),
    }
}

fn parse_any(text: &str, style: Style) -> Result<i64, NumberError> {
    let (negative, unsigned) = match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    };
    let magnitude = match unsigned.find(['e', 'E']) {
        Some(at) => parse_scientific(&unsigned[..at], &unsigned[at..], style)?,
        None => {
            let (whole, fraction) = split_fraction(unsigned, style)?;
            let has_whole = is_grouped(whole) || whole.is_empty() && !fraction.is_empty();
            if !has_whole || !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(NotANumber);
            }
            let digits = whole.replace(|mark: char| !mark.is_ascii_digit(), "") + fraction;
            units(&digits, -(fraction.len() as i64), style)?
        }
    };
    (if negative { -i128::from(magnitude) } else { magnitude.into() })
        .try_into()
        .map_err(|_| TooLarge)
}

/// `digits` times ten to the `exponent`, in the style's units.
fn units(digits: &str, exponent: i64, style: Style) -> Result<u64, NumberError> {
    let significant = digits.trim_end_matches('0');
    let exponent = exponent + (digits.len() - significant.len()) as i64;
    match u32::try_from(exponent + i64::from(style.decimals)) {
        _ if significant.is_empty() => Ok(0),
        Ok(zeros) => {
            let value = significant.parse::<u64>().ok().zip(10u64.checked_pow(zeros));
            value.and_then(|(value, power)| value.checked_mul(power)).ok_or(TooLarge)
        }
        Err(_) => Err(Fraction(exponent.unsigned_abs() as usize)),
    }
}

/// Takes only what shows no sign of rounding. `suffix` is the exponent, with its letter.
fn parse_scientific(mantissa: &str, suffix: &str, style: Style) -> Result<u64, NumberError> {
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    let exponent: i16 = suffix[1..].parse().map_err(|_| NotANumber)?;
    if whole.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NotANumber);
    }
    let exponent = i64::from(exponent) - fraction.len() as i64;
    // As numpy writes.
    let reaches_the_units = exponent + i64::from(style.decimals) <= 0;
    // `1e+05`. Spreadsheets write this form too, rounded, from 10^11 on.
    let is_round = fraction.is_empty() && exponent <= 10;
    // R and Java leave out only zeros. Spreadsheets write `E+`, and `printf` pads with zeros or
    // cuts at five or six digits, where R would have written the plain number.
    let is_shortest = (fraction == "0" || !fraction.ends_with('0'))
        && exponent <= 10
        && if suffix.starts_with('e') { digits.len() <= 4 } else { !suffix.starts_with("E+") };
    if !(reaches_the_units || is_round || is_shortest && style.takes_shortest) {
        return Err(Scientific);
    }
    match units(&digits, exponent, style) {
        // From 2^53 on, the writer's double may have rounded it already.
        Ok(0x20_0000_0000_0000..) | Err(TooLarge) => Err(Scientific),
        outcome => outcome,
    }
}

/// The last point or comma marks decimals unless it is one of several of its kind.
fn split_fraction(number: &str, style: Style) -> Result<(&str, &str), NumberError> {
    let Some(at) = number.rfind(['.', ',']) else { return Ok((number, "")) };
    let whole = &number[..at];
    let mark = &number[at..=at];
    let fraction = &number[at + 1..];
    if whole.contains(mark) {
        Ok((number, ""))
    } else if is_grouped(number) && !(style.decimals >= 3 && mark.starts_with(style.usual_mark)) {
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
            ("12.5", Err(Fraction(1))),
            ("0,123", Err(Fraction(3))),
            ("1,234.5", Err(Fraction(1))),
            ("6.2E+01", Ok(62)),
            ("-6.200000000000000000e+01", Ok(-62)),
            ("1e+05", Ok(100_000)),
            ("0e-3", Ok(0)),
            ("6.25e1", Err(Fraction(1))),
            ("1e-9", Err(Fraction(9))),
            ("1.23E+09", Err(Scientific)),
            ("1.5e+07", Ok(15_000_000)),
            ("1.234e+09", Ok(1_234_000_000)),
            ("1.0E7", Ok(10_000_000)),
            ("-1.234567E9", Ok(-1_234_567_000)),
            ("1.23457e+09", Err(Scientific)),
            ("1.50e+07", Err(Scientific)),
            ("1.5E+07", Err(Scientific)),
            ("－１２．０", Ok(-12)),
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
            assert_eq!(parse(text, Style::WHOLE), expected, "{text}");
        }
        assert_eq!(parse("1.5e+07", Style::EXACT), Err(Scientific));
    }

    #[test]
    fn decimals_become_exact_units() {
        let cases = [
            ("12.50", 2, Ok(1250)),
            ("12", 2, Ok(1200)),
            ("0,29", 2, Ok(29)),
            (".5", 2, Ok(50)),
            ("1,234.5", 2, Ok(123_450)),
            ("1.5e-01", 2, Ok(15)),
            ("1.250000000000000000e+01", 2, Ok(1250)),
            ("1.000000000000000056e-01", 2, Err(Fraction(19))),
            ("0.125", 2, Err(Fraction(3))),
            ("1.250", 2, Err(Ambiguous)),
            ("1.250", 3, Ok(1250)),
            ("1,250", 3, Err(Ambiguous)),
            ("9223372036854775807", 1, Err(TooLarge)),
            ("1", 255, Err(TooLarge)),
        ];
        for (text, decimals, expected) in cases {
            assert_eq!(parse(text, Style::of_costs(decimals, '.')), expected, "{text}");
        }
    }
}
