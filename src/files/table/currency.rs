//! Currencies before or after an amount.

use crate::files::encoding::is_blank;

/// Only what cannot be a typo or a multiplier, as `O` or `k` could.
const NAMES: [&str; 36] = [
    "AUD", "BRL", "CAD", "CHF", "CNY", "CZK", "DKK", "EUR", "GBP", "HKD", "HUF", "INR", "JPY",
    "KRW", "MXN", "NOK", "NZD", "PLN", "RUB", "SEK", "SGD", "TWD", "USD", "ZAR", "US$", "A$", "C$",
    "R$", "HK$", "NZ$", "kr", "kr.", "zł", "Kč", "円", "元",
];

pub(super) fn is_currency(text: &str) -> bool {
    let mut characters = text.chars();
    let is_sign = |sign| matches!(sign, '$' | '¢'..='¥' | '฿' | '\u{20A0}'..='\u{20CF}' | '￠' | '￡' | '￥' | '￦');
    characters.next().is_some_and(is_sign) && characters.next().is_none() || NAMES.contains(&text)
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
