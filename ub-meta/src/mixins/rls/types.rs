//! Checks that a rule's paths exist, and that it compares like with like.

use super::rule::{Comparison, Condition, Mistake, PlacedTerm, Term};
use crate::extend::{Check, did_you_mean};
use crate::{Attribute, DataType, DsType, Entity};

/// The most attributes in a path. The runtime allows one more, which a reverse reference needs.
const MAX_STEPS: usize = 11;

/// The kinds of value. Only two of the same kind can be compared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Number,
    Text,
    Flag,
    Date,
    Uuid,
    Time,
    /// A value inside JSON, whose kind is known only when it is read.
    Unknown,
    /// A whole Json, Document or BLOB attribute.
    Opaque,
}

impl Kind {
    fn of(data_type: DataType) -> Self {
        // A test of an array holds if it does for any item.
        let data_type = data_type.item().unwrap_or(data_type);
        match data_type {
            DataType::Boolean => Kind::Flag,
            DataType::Many => Kind::Number,
            DataType::Uuid => Kind::Uuid,
            DataType::Time => Kind::Time,
            _ if data_type.is_number() => Kind::Number,
            _ if data_type.is_text() => Kind::Text,
            _ if data_type.is_date() => Kind::Date,
            _ => Kind::Opaque,
        }
    }

    fn noun(self) -> &'static str {
        match self {
            Kind::Number => "a number",
            Kind::Text => "text",
            Kind::Flag => "true or false",
            Kind::Date => "a date",
            Kind::Uuid => "a Uuid",
            Kind::Time => "a time of day",
            Kind::Unknown => "a value in JSON",
            Kind::Opaque => "a whole Json, Document or BLOB",
        }
    }
}

/// An operand with what is known about it.
#[derive(Clone, Copy)]
struct Typed<'a> {
    operand: &'a PlacedTerm,
    kind: Kind,
    /// The attribute that it ends in, if it is a path.
    attribute: Option<&'a Attribute>,
}

type Checked<T = ()> = Result<T, Mistake>;

/// The first mistake in each of the rule's tests.
pub(super) fn mistakes(rule: &Condition, entity: &Entity, check: &Check<'_>) -> Vec<Mistake> {
    match rule {
        Condition::All(parts) | Condition::Any(parts) => {
            parts.iter().flat_map(|part| mistakes(part, entity, check)).collect()
        }
        Condition::Not(inner) => mistakes(inner, entity, check),
        test => Vec::from_iter(Types { entity, check }.test(test).err()),
    }
}

struct Types<'a> {
    entity: &'a Entity,
    check: &'a Check<'a>,
}

impl<'a> Types<'a> {
    fn test(&self, test: &'a Condition) -> Checked {
        match test {
            Condition::Compare(left, comparison, right) => self.compare(left, *comparison, right),
            Condition::InList(left, items) => {
                items.iter().try_for_each(|item| self.compare(left, Comparison::Equal, item))
            }
            Condition::In(left, list) if matches!(list.term, Term::Path(_) | Term::Data(_)) => {
                self.compare(left, Comparison::Equal, list)
            }
            Condition::In(_, list) => Err(Mistake::new(&list.place, "this is not a list")
                .with_help("put the values after `in` in parentheses")),
            Condition::IsNull(operand) => self.typed(operand).map(drop),
            Condition::IsTrue(operand) => match self.typed(operand)?.kind {
                Kind::Flag | Kind::Unknown => Ok(()),
                kind => {
                    let message = format!("expected a condition, but this is {}", kind.noun());
                    Err(Mistake::new(&operand.place, message).with_help("compare it with a value"))
                }
            },
            _ => Ok(()),
        }
    }

    fn compare(
        &self,
        left: &'a PlacedTerm,
        comparison: Comparison,
        right: &'a PlacedTerm,
    ) -> Checked {
        let place = left.place.start..right.place.end;
        let (left, right) = (self.typed(left)?, self.typed(right)?);
        let is_ordering = !matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if is_ordering && (left.kind == Kind::Flag || right.kind == Kind::Flag) {
            return Err(Mistake::new(&place, "true and false have no order"));
        }
        let is_paths = left.attribute.is_some() && right.attribute.is_some();
        for (own, other) in [(left, right), (right, left)] {
            let fits = match (own.kind, other.kind, &other.operand.term) {
                (Kind::Opaque, ..) => false,
                // The other side of a value in JSON must tell how to read it.
                (Kind::Unknown, ..) => !is_paths,
                (_, Kind::Unknown, _) => true,
                (Kind::Date, _, Term::Text(text)) => return check_date(text, other.operand),
                (Kind::Text, _, Term::Text(text)) => return self.check_code(own, text, other),
                (Kind::Uuid, _, Term::Text(text)) => return check_uuid(text, other.operand),
                (Kind::Time, _, Term::Text(text)) => return check_time(text, other.operand),
                (Kind::Text, Kind::Date | Kind::Uuid | Kind::Time, _) => {
                    matches!(own.operand.term, Term::Text(_))
                }
                (own, other, _) => own == other,
            };
            if !fits {
                let (left, right) = (left.kind.noun(), right.kind.noun());
                return Err(Mistake::new(
                    &place,
                    format!("{left} cannot be compared with {right}"),
                ));
            }
        }
        Ok(())
    }

    /// A text that is compared with an Enum must be one of its codes, if those are known.
    fn check_code(&self, path: Typed<'_>, text: &str, literal: Typed<'_>) -> Checked {
        let group = path.attribute.and_then(|attribute| attribute.enum_group.as_ref());
        match group.and_then(|group| self.check.domain().enum_groups.get(group)) {
            Some(codes) if !codes.iter().any(|code| code == text) => {
                Err(Mistake::new(&literal.operand.place, format!("unknown code `{text}`"))
                    .with_help(format!("use one of {}", codes.join(", "))))
            }
            _ => Ok(()),
        }
    }

    fn typed(&self, operand: &'a PlacedTerm) -> Checked<Typed<'a>> {
        let kind = match &operand.term {
            Term::Path(path) => return self.follow(path, operand),
            Term::UserId => {
                let users =
                    self.check.domain().user_entity.as_ref().and_then(|name| self.check.find(name));
                let key = users.and_then(|users| users.key_attributes().pop());
                key.map_or(Kind::Number, |key| Kind::of(key.data_type))
            }
            Term::Number(_) | Term::Tenant => Kind::Number,
            Term::Text(_) | Term::Login => Kind::Text,
            Term::Flag(_) | Term::IsAdmin | Term::HasRole(_) => Kind::Flag,
            _ => Kind::Unknown,
        };
        Ok(Typed { operand, kind, attribute: None })
    }

    fn follow(&self, path: &str, operand: &'a PlacedTerm) -> Checked<Typed<'a>> {
        let mistake = |message: String| Mistake::new(&operand.place, message);
        let (mut entity, mut steps) = (self.entity, path.split('.').peekable());
        for _ in 0..MAX_STEPS {
            let name = steps.next().unwrap_or_default();
            let Some(attribute) = entity.attribute(name) else {
                let mut unknown = mistake(format!("`{}` has no attribute `{name}`", entity.name));
                unknown.help = did_you_mean(name, entity.attributes.iter().map(|one| &*one.name));
                return Err(unknown);
            };
            let kind = match (steps.peek().is_none(), attribute.data_type) {
                (true, _) if !attribute.via.is_empty() => {
                    return Err(mistake(format!(
                        "`{name}` has no value of its own; go on to one of its attributes"
                    )));
                }
                (true, data_type) => Kind::of(data_type),
                (_, DataType::Json) if steps.all(is_json_key) => Kind::Unknown,
                (_, DataType::Json) => {
                    return Err(mistake(
                        "a key can have only letters, digits, `_`, `-` and `$`".into(),
                    ));
                }
                _ => {
                    entity = self.target(entity, attribute).map_err(mistake)?;
                    continue;
                }
            };
            return Ok(Typed { operand, kind, attribute: Some(attribute) });
        }
        Err(mistake(format!("a path can have at most {MAX_STEPS} attributes")))
    }

    /// The entity that a path goes on to after `attribute`, or why it cannot.
    fn target(&self, from: &Entity, attribute: &Attribute) -> Result<&'a Entity, String> {
        let name = match attribute.data_type {
            _ if attribute.is_reference() => attribute.associated_entity.as_deref(),
            DataType::Many => attribute.associated_entity.as_deref(),
            DataType::Enum if attribute.values.is_empty() => Some("ubm_enum"),
            _ => from.facts.parent.as_deref().filter(|_| attribute.name == "ID"),
        };
        let Some(target) = name.and_then(|name| self.check.find(name)) else {
            return Err(format!("`{}` is not a reference", attribute.name));
        };
        let domain = self.check.domain();
        if target.ds_type == DsType::Virtual
            || domain.connection_of(target) != domain.connection_of(from)
        {
            return Err(format!("`{}` has no table in this connection", target.name));
        }
        Ok(target)
    }
}

fn is_json_key(key: &str) -> bool {
    !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "_-$".contains(c))
}

fn check_uuid(text: &str, literal: &PlacedTerm) -> Checked {
    let form = text.replace(|c: char| c.is_ascii_hexdigit(), "0");
    if form == "00000000-0000-0000-0000-000000000000" || form == "0".repeat(32) {
        return Ok(());
    }
    Err(Mistake::new(&literal.place, format!("`{text}` is not a Uuid"))
        .with_help("write it as '67e55044-10b1-426f-9247-bb680e5fe0c8'"))
}

fn check_time(text: &str, literal: &PlacedTerm) -> Checked {
    let form = text.replace(|c: char| c.is_ascii_digit(), "0");
    let has_fraction = form.starts_with("00:00:00.0") && "00:00:00.000000".starts_with(&form);
    let numbers = text.split([':', '.']).flat_map(str::parse::<u32>);
    if (has_fraction || form == "00:00" || form == "00:00:00")
        && numbers.zip([24, 60, 60]).all(|(n, end)| n < end)
    {
        return Ok(());
    }
    Err(Mistake::new(&literal.place, format!("`{text}` is not a time of day"))
        .with_help("write '08:00', '08:00:30' or '08:00:30.25'"))
}

fn check_date(text: &str, literal: &PlacedTerm) -> Checked {
    if ["#currentdate", "#maxdate"].contains(&text) || is_date(text) {
        return Ok(());
    }
    Err(Mistake::new(&literal.place, format!("`{text}` is not a date"))
        .with_help("write '2026-01-31', '2026-01-31T08:00:00Z' or '#currentdate'"))
}

/// Whether it is a day of the calendar, with or without a time in UTC.
fn is_date(text: &str) -> bool {
    let form = text.replace(|c: char| c.is_ascii_digit(), "0");
    if form != "0000-00-00" && form != "0000-00-00T00:00:00Z" {
        return false;
    }
    let numbers: Vec<u32> = text.split(['-', 'T', ':', 'Z']).flat_map(str::parse).collect();
    let [year, month, day, ref time @ ..] = numbers[..] else { return false };
    let days = match month {
        2 if year % 4 == 0 && (year % 100 != 0 || year % 400 == 0) => 29,
        2 => 28,
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => 0,
    };
    year > 0 && (1..=days).contains(&day) && time.iter().zip([24, 60, 60]).all(|(&n, end)| n < end)
}
