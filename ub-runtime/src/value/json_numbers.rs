//! Finds the numbers in JSON text that parsing would round.

use super::rules::Problem;

/// A float keeps this many digits of any number.
const SURE_DIGITS: usize = 15;

/// This many digits tell any two floats apart, so no program needs more to print one.
const MOST_DIGITS: usize = 17;

/// Refuses a text with a number that neither 64 bits nor a float hold. It does not check the syntax.
pub(crate) fn check(json: &str) -> Result<(), Problem> {
    let (bytes, mut at) = (json.as_bytes(), 0);
    while let Some(&byte) = bytes.get(at) {
        let start = at;
        at += 1;
        if byte == b'"' {
            while let Some(&inside) = bytes.get(at).filter(|&&own| own != b'"') {
                at += if inside == b'\\' { 2 } else { 1 };
            }
            at += 1;
        } else if byte == b'-' || byte.is_ascii_digit() {
            while matches!(bytes.get(at), Some(b'0'..=b'9' | b'.' | b'e' | b'E' | b'+' | b'-')) {
                at += 1;
            }
            if is_rounded(&json[start..at]) {
                return Err("the JSON has a number with more digits than a float holds".into());
            }
        }
    }
    Ok(())
}

fn is_rounded(number: &str) -> bool {
    let is_short = number.len() <= SURE_DIGITS && !number.contains(['e', 'E']);
    if is_short || number.parse::<i64>().is_ok() || number.parse::<u64>().is_ok() {
        return false;
    }
    let Ok(float) = number.parse::<f64>() else { return false };
    let given = digits(number);
    let is_printed_so = || {
        let places = given.len().saturating_sub(1);
        digits(&format!("{float:e}")) == given || digits(&format!("{float:.places$e}")) == given
    };
    given.len() > MOST_DIGITS || !is_printed_so()
}

/// The digits of a number, without the zeros at either end.
fn digits(number: &str) -> String {
    let before_power = number.split(['e', 'E']).next().unwrap_or_default();
    before_power.trim_matches(['-', '0', '.']).replace('.', "")
}

#[cfg(test)]
mod tests {
    use super::check;

    #[test]
    fn only_numbers_that_would_change_are_refused() {
        let kept = [
            "[0, -0.0, 0e10, 1.50, 1e300, 5e-324, 0.30000000000000004, 0.10000000000000001]",
            "[-9223372036854775808, 18446744073709551615, 123456789012345680000, 1.000000000000000000]",
            r#"{"123456789012345678901": "é\\\"123456789012345678901"}"#,
            r#"["unfinished\"#,
            "[-, 1e, 1-2-3-4-5-6-7-8-9-0]",
        ];
        assert_eq!(kept.map(check), [const { Ok(()) }; 5]);
        for number in
            ["18446744073709551616", "0.12345678901234567", "9007199254740993.0", "1e-400"]
        {
            assert!(check(&format!(r#"{{"a\\": [{number}]}}"#)).is_err(), "{number}");
        }
    }
}
