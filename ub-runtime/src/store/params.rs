//! The values for raw SQL.

use crate::Value;

/// The values for the `:name:` and `?` in SQL. `()`, an array of [`Value`]s and a JSON object or
/// array convert to it. As in UnityBase, the members of an object that the SQL does not name are
/// for its `?`, in their order.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Params(pub(super) Vec<Param>);

#[derive(Clone, Debug)]
pub(super) struct Param {
    pub name: Option<String>,
    /// Whether it serves a `?` unless the SQL names it, as UnityBase has it for a JSON object.
    pub is_positional: bool,
    pub value: Value,
}

impl Param {
    fn positional(name: Option<String>, value: Value) -> Self {
        Self { name, is_positional: true, value }
    }
}

impl Params {
    /// No values.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the value for `:name:`.
    pub fn named(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.0.push(Param { name: Some(name.into()), is_positional: false, value: value.into() });
        self
    }

    /// Adds the value for the next `?`.
    pub fn positional(mut self, value: impl Into<Value>) -> Self {
        self.0.push(Param::positional(None, value.into()));
        self
    }
}

impl From<()> for Params {
    fn from((): ()) -> Self {
        Self::new()
    }
}

impl<const N: usize> From<[Value; N]> for Params {
    fn from(values: [Value; N]) -> Self {
        Self(values.into_iter().map(|value| Param::positional(None, value)).collect())
    }
}

impl From<serde_json::Value> for Params {
    fn from(json: serde_json::Value) -> Self {
        match json {
            serde_json::Value::Null => Self::new(),
            serde_json::Value::Object(named) => Self(
                named
                    .into_iter()
                    .map(|(name, value)| Param::positional(Some(name), Value::from_json(value)))
                    .collect(),
            ),
            serde_json::Value::Array(values) => Self(
                values
                    .into_iter()
                    .map(|value| Param::positional(None, Value::from_json(value)))
                    .collect(),
            ),
            single => Self::new().positional(Value::from_json(single)),
        }
    }
}
