//! The check of an attribute's `defaultValue` against its type's rule.

use crate::data_type::DefaultRule;
use crate::extend::Check;
use crate::{Attribute, DefaultValue};

impl Check<'_> {
    pub(super) fn default_value(&mut self, attribute: &Attribute) {
        let Some(written) = &attribute.default_value else { return };
        let keys = ["attributes", &attribute.name, "defaultValue"];
        if attribute.data_type.traits().default == DefaultRule::Flag && !is_flag(written) {
            self.warning(&keys, format!("the default `{written}` counts as false"))
                .help(r#"write "1" or "0""#);
        }
        if let Err(help) = self.default_fits(attribute, written) {
            self.error(&keys, format!("`{written}` cannot be the default of `{}`", attribute.name))
                .help(help);
        }
    }

    /// The error says what to write instead.
    fn default_fits(&self, attribute: &Attribute, written: &str) -> Result<(), String> {
        let parsed = attribute.parsed_default();
        let number = match parsed {
            Some(DefaultValue::Number(number)) => Some(number),
            _ => None,
        };
        match attribute.data_type.traits().default {
            DefaultRule::None => Err(format!("the type {} has no default", attribute.data_type)),
            DefaultRule::Flag => Ok(()),
            DefaultRule::Int32 => require(
                number.is_some_and(|number| number.parse::<i32>().is_ok()),
                "write a 32-bit whole number",
            ),
            DefaultRule::Int64 => require(
                number.is_some_and(|number| number.parse::<i64>().is_ok()),
                "write a whole number",
            ),
            DefaultRule::Decimal { whole_digits, places } => require(
                number.is_some_and(|number| has_digits_within(number, whole_digits, places)),
                &format!(
                    "write a number with a point and up to {} decimal places",
                    in_words(places)
                ),
            ),
            DefaultRule::Number => {
                require(number.is_some(), "write a number with digits and a point")
            }
            DefaultRule::Date => require(parsed.is_some(), "use `currentDate` or `maxDate`"),
            DefaultRule::Json => require(
                serde_json::from_str::<serde_json::Value>(written).is_ok(),
                "write JSON inside the string",
            ),
            DefaultRule::Text => fits_size(attribute, written),
            DefaultRule::Code => {
                fits_size(attribute, written)?;
                self.is_known_code(attribute, written)
            }
        }
    }

    /// Any code will do if the build does not know the group's codes.
    fn is_known_code(&self, attribute: &Attribute, written: &str) -> Result<(), String> {
        match attribute.enum_group.as_ref().and_then(|group| self.domain.enum_groups.get(group)) {
            Some(codes) if !codes.iter().any(|code| code == written) => {
                Err(format!("use one of {}", codes.join(", ")))
            }
            _ => Ok(()),
        }
    }
}

fn require(holds: bool, help: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(help.to_owned()) }
}

fn is_flag(written: &str) -> bool {
    ["0", "1", "true", "false"].contains(&written.trim().to_lowercase().as_str())
}

fn fits_size(attribute: &Attribute, written: &str) -> Result<(), String> {
    match attribute.max_chars() {
        Some(size) if written.chars().count() > size as usize => {
            Err(format!("it holds {size} characters"))
        }
        _ => Ok(()),
    }
}

/// Zeros at either end do not count as digits.
fn has_digits_within(number: &str, whole_digits: usize, places: usize) -> bool {
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    whole.trim_start_matches(['-', '0']).len() <= whole_digits
        && fraction.trim_end_matches('0').len() <= places
}

fn in_words(number: usize) -> String {
    let words = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"];
    words.get(number).map_or_else(|| number.to_string(), |word| (*word).to_owned())
}
