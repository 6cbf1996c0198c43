//! The checks of the keys that only some types have.

use crate::extend::Check;
use crate::time_spelling::{DATED_TIME, TimeSpelling};
use crate::{Attribute, DataType};

const UUID_SPELLINGS: [&str; 5] = ["text", "upperText", "hex", "upperHex", "bytes"];
/// PostgreSQL's limit for the digits that a column declares.
const MOST_DIGITS: u32 = 1000;

impl Check<'_> {
    pub(super) fn keys_of_type(&mut self, attribute: &Attribute) {
        let Attribute { name, data_type, .. } = attribute;
        let item = data_type.item().unwrap_or(*data_type);
        let is_enum =
            item == DataType::Enum || (attribute.is_array && attribute.enum_group.is_some());
        let is_plain_value = !attribute.is_reference()
            && !self.entity.is_id(attribute)
            && !matches!(data_type, DataType::Many | DataType::Document)
            && !attribute.is_multi_lang
            && attribute.added_by.is_none();
        let misplaced = [
            ("precision", attribute.precision.is_some() && item != DataType::Decimal),
            ("scale", attribute.scale.is_some() && item != DataType::Decimal),
            ("values", !attribute.values.is_empty() && !is_enum),
            ("isArray", attribute.is_array && data_type.item().is_none()),
            ("via", !attribute.via.is_empty() && *data_type != DataType::Entity),
            ("rustType", attribute.rust_type.is_some() && !is_plain_value),
        ];
        for (key, _) in misplaced.into_iter().filter(|(_, is_misplaced)| *is_misplaced) {
            let message = format!("the {data_type} attribute `{name}` cannot have `{key}`");
            self.error(&["attributes", name, key], message);
        }
        self.digits(attribute);
        self.values(attribute);
        self.stored_as(attribute);
    }

    fn digits(&mut self, attribute: &Attribute) {
        let keys = ["attributes", &attribute.name, "precision"];
        match (attribute.precision, attribute.scale.unwrap_or(0)) {
            (None, _) if attribute.scale.is_some() => self.missing(&keys, "`scale`", "20"),
            (None, _)
                if attribute.data_type == DataType::Decimal
                    && attribute.has_column()
                    && attribute.column_type.is_none()
                    && attribute.keyed.is_none() =>
            {
                self.missing(
                    &keys,
                    &format!("the Decimal attribute `{}`", attribute.name),
                    r#"20, "scale": 8"#,
                )
            }
            (Some(digits), places) if !(places.max(1)..=MOST_DIGITS).contains(&digits) => {
                let least = places.max(1);
                self.error(&keys, format!("`precision` must be from {least} to {MOST_DIGITS}"));
            }
            _ => {}
        }
    }

    fn values(&mut self, attribute: &Attribute) {
        let (keys, values) = (["attributes", &attribute.name, "values"], &attribute.values);
        let group = attribute.enum_group.as_ref().filter(|_| !values.is_empty());
        if let Some(at) = (0..values.len()).find(|&at| values[..at].contains(&values[at])) {
            self.error(&keys, format!("the code `{}` is repeated", values[at]));
        } else if let Some(group) = group
            && self.domain.enum_groups.get(group).is_some_and(|codes| codes != values)
        {
            self.error(&keys, format!("the group `{group}` has other codes elsewhere"));
        }
    }

    fn stored_as(&mut self, attribute: &Attribute) {
        let Attribute { name, data_type, stored_as: Some(spelling), .. } = attribute else {
            return;
        };
        let keys = ["attributes", name, "storedAs"];
        let (noun, help) = match data_type {
            DataType::Timestamp if TimeSpelling::parse(spelling).is_some() => return,
            DataType::Time if spelling == DATED_TIME => return,
            DataType::Uuid if UUID_SPELLINGS.contains(&spelling.as_str()) => return,
            DataType::Decimal if spelling == "number" => return,
            DataType::Timestamp => (
                "a time",
                "write unixSeconds, unixMilliseconds, or `YYYY-MM-DD HH:MM:SS`, which may have a \
                 `T` for its space, and may go on with `.fff` and then `Z` or `+00:00`"
                    .to_owned(),
            ),
            DataType::Time => ("a time of day", format!("write `{DATED_TIME}`")),
            DataType::Uuid => ("a Uuid", format!("use one of {}", UUID_SPELLINGS.join(", "))),
            DataType::Decimal => ("a Decimal", "write `number`".to_owned()),
            _ => {
                let message = format!("the {data_type} attribute `{name}` cannot have `storedAs`");
                return self
                    .error(&keys, message)
                    .help("only a Timestamp, a Time, a Uuid and a Decimal can");
            }
        };
        self.error(&keys, format!("`{spelling}` is no spelling of {noun}")).help(help);
    }
}
