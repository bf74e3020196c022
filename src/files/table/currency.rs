//! Currencies before or after an amount.

use crate::files::encoding::{is_blank, narrowed};

/// The names of each currency. None can be a typo or a multiplier, as `O` or `k` could.
#[rustfmt::skip]
const CURRENCIES: [&str; 24] = [
    "AUD A$ $", "BRL R$", "CAD C$ $", "CHF", "CNY 元 ¥", "CZK Kč", "DKK kr kr.", "EUR € euro euros",
    "GBP £", "HKD HK$ $", "HUF", "INR ₹", "JPY 円 ¥ yen", "KRW ₩ ￦", "MXN $", "NOK kr kr.",
    "NZD NZ$ $", "PLN zł", "RUB ₽", "SEK kr kr.", "SGD $", "TWD $", "USD US$ $ dollars", "ZAR",
];

fn names() -> impl Iterator<Item = &'static str> {
    CURRENCIES.iter().flat_map(|names| names.split(' '))
}

pub(super) fn is_currency(text: &str) -> bool {
    let mut characters = text.chars();
    let is_sign = |sign| matches!(sign, '$' | '¢'..='¥' | '฿' | '\u{20A0}'..='\u{20CF}' | '￠' | '￡' | '￥' | '￦');
    characters.next().is_some_and(is_sign) && characters.next().is_none()
        || names().any(|name| name == text)
}

/// The currency in a column's name or unit, as in `cost (EUR)`, `price_eur` or `k€`.
pub(super) fn named_in(name: &str) -> Option<String> {
    let name = narrowed(name);
    let mut words = name.split(|mark: char| !mark.is_alphabetic() && mark != '$');
    let named = words.find_map(|word| names().find(|name| name.eq_ignore_ascii_case(word)));
    // A byte that could not be decoded may be a currency's sign.
    let sign = || name.split("").find(|&sign| is_currency(sign) || sign == "\u{FFFD}");
    named.or_else(sign).map(str::to_owned)
}

/// Whether both can name one currency, as `$` and `USD` can.
pub(super) fn agree(one: &str, other: &str) -> bool {
    let has = |names: &str, wanted: &str| names.split(' ').any(|name| name == wanted);
    one == other || CURRENCIES.iter().any(|names| has(names, one) && has(names, other))
}

/// The currency and the amount, if `cell` has both.
pub(super) fn split(cell: &str) -> Option<(&str, &str)> {
    let is_of_amount = |character: char| character.is_ascii_digit() || character == '-';
    let (before, amount) = cell.split_at(cell.find(is_of_amount)?);
    // The point of `$.50` belongs to the amount, and that of `kr.50` does not.
    let with_point = before.strip_suffix('.').filter(|_| !is_currency(before));
    let (currency, amount) = match with_point {
        _ if before.is_empty() || before == "." => {
            let (amount, after) =
                cell.split_at(cell.rfind(|last: char| last.is_ascii_digit())? + 1);
            (after, amount)
        }
        Some(before) => cell.split_at(before.len()),
        None => (before, amount),
    };
    let currency = currency.trim_matches(is_blank);
    is_currency(currency).then_some((currency, amount))
}
