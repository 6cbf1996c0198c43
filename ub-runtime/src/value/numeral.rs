//! Numbers as text, with any number of digits.

/// The one spelling that all numerals of a value share: no exponent, and no zero that could be left
/// out. None for a text that is no numeral, or whose exponent is beyond any float's.
pub(crate) fn all_digits(numeral: &str) -> Option<String> {
    let (sign, unsigned) = numeral.strip_prefix('-').map_or(("", numeral), |rest| ("-", rest));
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let exponent = exponent.parse::<isize>().ok().filter(|own| own.unsigned_abs() <= 400)?;
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if whole.is_empty() || !whole.bytes().chain(fraction.bytes()).all(|own| own.is_ascii_digit()) {
        return None;
    }
    let zeros = "0".repeat(exponent.unsigned_abs());
    let digits = format!("{zeros}{whole}{fraction}{zeros}");
    let (whole, fraction) =
        digits.split_at((zeros.len() + whole.len()).checked_add_signed(exponent)?);
    Some(match (whole.trim_start_matches('0'), fraction.trim_end_matches('0')) {
        ("", "") => "0".into(),
        (whole, "") => format!("{sign}{whole}"),
        (whole, fraction) => format!("{sign}{whole:0>1}.{fraction}"),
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
