//! Numbers as text, with any number of digits.

/// Moves the point of a number by its exponent, and keeps every digit, as PostgreSQL does in JSON.
pub(crate) fn without_exponent(number: &str) -> Option<String> {
    let unsigned = number.trim_start_matches('-');
    let (digits, power) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    // No float has a larger exponent, and another program's could take all memory.
    let power = power.parse::<isize>().ok().filter(|power| power.unsigned_abs() <= 400)?;
    let zeros = "0".repeat(power.unsigned_abs());
    let (digits, point) = match power {
        ..0 => (format!("{zeros}{whole}{fraction}"), whole.len()),
        _ => (format!("{whole}{fraction:0<0$}", zeros.len()), whole.len() + zeros.len()),
    };
    let (whole, fraction) = digits.split_at_checked(point)?;
    let is_negative = number.starts_with('-') && digits.bytes().any(|digit| digit != b'0');
    let (sign, point) =
        (if is_negative { "-" } else { "" }, if fraction.is_empty() { "" } else { "." });
    Some(format!("{sign}{:0>1}{point}{fraction}", whole.trim_start_matches('0')))
}

/// The one spelling that all numerals of a value share: no exponent, and no zero that could be left
/// out. None for a text that is no numeral, or whose exponent is beyond any float's.
pub(crate) fn all_digits(numeral: &str) -> Option<String> {
    let unsigned = numeral.strip_prefix('-').unwrap_or(numeral);
    let plain =
        without_exponent(numeral).filter(|_| unsigned.starts_with(|c: char| c.is_ascii_digit()))?;
    let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
    let mut digits = whole.trim_start_matches('-').bytes().chain(fraction.bytes());
    digits.all(|own| own.is_ascii_digit()).then(|| match fraction.trim_end_matches('0') {
        "" => whole.to_owned(),
        fraction => format!("{whole}.{fraction}"),
    })
}

#[cfg(test)]
mod tests {
    use super::all_digits;

    #[test]
    fn equal_numbers_get_one_spelling() {
        let pairs =
            [("1.50", "1.5"), ("-0.0", "0"), ("12e2", "1200"), ("-25E-3", "-0.025"), ("007", "7")];
        for (numeral, expected) in pairs {
            assert_eq!(all_digits(numeral).as_deref(), Some(expected));
        }
        for other in ["", "-", "NULL", "1e", "1e999", "1.2.3", ".5"] {
            assert_eq!(all_digits(other), None, "{other}");
        }
    }
}
