//! An attribute of the model: its settings, where its value is, and its default.

use crate::data_type::{Beyond, DefaultRule};
use crate::{AttributeMapping, DataType, Dialect, ExpressionType, Texts, is_default, is_true, yes};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// One attribute of an entity, declared in its `.meta` file or added by a mixin.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Attribute {
    /// The name, as UBQL spells it.
    pub name: String,
    /// The type of its values.
    pub data_type: DataType,
    /// Caption and descriptions.
    #[serde(flatten)]
    pub texts: Texts,
    /// The most characters that a `String` holds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub size: Option<u32>,
    /// The most digits in a `Decimal`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub precision: Option<u32>,
    /// How many of those follow the point.
    #[serde(default, skip_serializing_if = "is_default")]
    pub scale: Option<u32>,
    /// Whether a value is a list. Once loaded, `data_type` is that of the list.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_array: bool,
    /// The path of the user's own type that generated code has for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub rust_type: Option<String>,
    /// Whether it may be null.
    #[serde(default = "yes", skip_serializing_if = "is_true")]
    pub allow_null: bool,
    /// Set by the loader on a `Boolean` that keeps its `allowNull`.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_nullable_flag: bool,
    /// The default as written; [`Attribute::parsed_default`] reads it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub default_value: Option<String>,
    /// Whether the database gives it its value.
    #[serde(default, skip_serializing_if = "is_default")]
    pub generated: Option<Generated>,
    /// Whether no two live rows may share a value.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_unique: bool,
    /// Whether it has a column for each language.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_multi_lang: bool,
    /// The target of an `Entity` or `Many` attribute.
    #[serde(default, skip_serializing_if = "is_default")]
    pub associated_entity: Option<String>,
    /// The target's attribute to join on, if not its `ID`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub association_attr: Option<String>,
    /// The attributes that hold a reference to a key of several. It has no column of its own then.
    #[serde(default, skip_serializing_if = "is_default")]
    pub via: Vec<String>,
    /// Set by the loader on a reference that does not lead to an `ID`, to or from an entity with `key`.
    /// Its `data_type` is then that of the attribute that it joins on.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub keyed: Option<KeyedReference>,
    /// The link entity of a `Many` attribute.
    #[serde(default, skip_serializing_if = "is_default")]
    pub association_many_data: Option<String>,
    /// Whether a reference gets a foreign key.
    #[serde(rename = "generateFK", default = "yes", skip_serializing_if = "is_true")]
    pub generate_fk: bool,
    /// Whether a reference gets an index, if none starts with it.
    #[serde(default = "yes", skip_serializing_if = "is_true")]
    pub generate_index: bool,
    /// Whether deleting the target deletes this row.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cascade_delete: bool,
    /// Whether this row goes with its target when that is removed for good, as the rows of a side
    /// entity do. No `.meta` file can say so.
    #[serde(default, skip_serializing_if = "is_default")]
    pub is_removed_with_target: bool,
    /// The group of an `Enum`'s codes.
    #[serde(default, skip_serializing_if = "is_default")]
    pub enum_group: Option<String>,
    /// An `Enum`'s codes, in the order in which they sort.
    #[serde(default, skip_serializing_if = "is_default")]
    pub values: Vec<String>,
    /// The blob store of a `Document`, if not the default one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub store_name: Option<String>,
    /// Another column name, or SQL that computes the value.
    #[serde(default, skip_serializing_if = "is_default")]
    pub mapping: Vec<AttributeMapping>,
    /// Tells clients whether to offer sorting by it.
    #[serde(default = "yes", skip_serializing_if = "is_true")]
    pub allow_sort: bool,
    /// Tells clients whether to show it unasked.
    #[serde(default = "yes", skip_serializing_if = "is_true")]
    pub default_view: bool,
    /// Tells clients not to offer editing. It is not enforced.
    #[serde(default, skip_serializing_if = "is_default")]
    pub read_only: bool,
    /// The roles that untrusted callers need for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub restrictions: Restrictions,
    /// Free-form settings that clients see.
    #[serde(default, skip_serializing_if = "is_default")]
    pub custom_settings: Map<String, Value>,
    /// Free-form settings that clients never see.
    #[serde(default, skip_serializing_if = "is_default")]
    pub private_settings: Map<String, Value>,
    /// Its former column name, which a migration renames.
    #[serde(default, skip_serializing_if = "is_default")]
    pub renamed_from: Option<String>,
    /// The column's type on PostgreSQL where it is not the usual one, such as `boolean` or `uuid`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub column_type: Option<String>,
    /// How SQLite holds it in a column that another program shares. For a `Timestamp` that is
    /// `unixSeconds`, `unixMilliseconds` or a pattern such as `YYYY-MM-DD HH:MM:SS`. For a `Uuid` it is
    /// `text`, `upperText`, `hex`, `upperHex` or `bytes`, and for a `Decimal` it is `number`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stored_as: Option<String>,
    /// The mixin that added it and fills it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub added_by: Option<String>,
}

/// What a reference to or from an entity with `key` joins on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum KeyedReference {
    /// The target's key.
    ToKey,
    /// Another attribute of the target.
    ToAttribute,
}

/// When the database gives an attribute its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Generated {
    /// When an insert gives none.
    Default,
    /// Always. A write that gives one is refused.
    Always,
}

/// The one role that may select, insert or update an attribute. `Nobody` admits no one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Restrictions {
    /// The role needed to read it.
    #[serde(rename = "S", skip_serializing_if = "is_default")]
    pub select: Option<String>,
    /// The role needed to give it in an insert.
    #[serde(rename = "I", skip_serializing_if = "is_default")]
    pub insert: Option<String>,
    /// The role needed to change it.
    #[serde(rename = "U", skip_serializing_if = "is_default")]
    pub update: Option<String>,
    /// SQL to read in its place, instead of refusing.
    #[serde(rename = "replaceBy", skip_serializing_if = "is_default")]
    pub replace_by: Option<String>,
}

/// Where an attribute's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage<'a> {
    /// In this column.
    Column(&'a str),
    /// Computed by this SQL.
    Computed(&'a str),
    /// In the rows of a link entity.
    Link,
    /// In the attributes that `via` names.
    Holders,
}

/// The value that an attribute has when an insert gives none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DefaultValue<'a> {
    /// This text.
    Text(&'a str),
    /// This decimal number.
    Number(&'a str),
    /// This flag.
    Boolean(bool),
    /// The time of the insert.
    CurrentDate,
    /// 9999-12-31.
    MaxDate,
}

impl Attribute {
    /// A nullable attribute with no other settings.
    pub fn new(name: impl Into<String>, data_type: DataType) -> Self {
        Self {
            name: name.into(),
            data_type,
            texts: Texts::default(),
            size: None,
            precision: None,
            scale: None,
            is_array: false,
            rust_type: None,
            via: Vec::new(),
            keyed: None,
            values: Vec::new(),
            allow_null: true,
            is_nullable_flag: false,
            default_value: None,
            generated: None,
            is_unique: false,
            is_multi_lang: false,
            associated_entity: None,
            association_attr: None,
            association_many_data: None,
            generate_fk: true,
            generate_index: true,
            cascade_delete: false,
            is_removed_with_target: false,
            enum_group: None,
            store_name: None,
            mapping: Vec::new(),
            allow_sort: true,
            default_view: true,
            read_only: false,
            restrictions: Restrictions::default(),
            custom_settings: Map::new(),
            private_settings: Map::new(),
            renamed_from: None,
            column_type: None,
            stored_as: None,
            added_by: None,
        }
    }

    /// A nullable `String` attribute of at most `size` characters.
    pub fn string(name: impl Into<String>, size: u32) -> Self {
        Self { size: Some(size), ..Self::new(name, DataType::String) }
    }

    /// A nullable reference to the entity `target`.
    pub fn reference(name: impl Into<String>, target: impl Into<String>) -> Self {
        Self { associated_entity: Some(target.into()), ..Self::new(name, DataType::Entity) }
    }

    /// The same attribute, not nullable.
    #[must_use]
    pub fn not_null(self) -> Self {
        Self { allow_null: false, ..self }
    }

    /// Where its value is on the given database.
    pub fn storage(&self, dialect: Dialect) -> Storage<'_> {
        if self.data_type == DataType::Many {
            return Storage::Link;
        }
        if !self.via.is_empty() {
            return Storage::Holders;
        }
        match dialect.choose(&self.mapping, |mapping| &mapping.name) {
            None => Storage::Column(&self.name),
            Some(mapping) => match mapping.expression_type {
                ExpressionType::Field => Storage::Column(&mapping.expression),
                ExpressionType::Expression => Storage::Computed(&mapping.expression),
            },
        }
    }

    /// Its column on the given database, if it has one.
    pub fn column(&self, dialect: Dialect) -> Option<&str> {
        match self.storage(dialect) {
            Storage::Column(column) => Some(column),
            _ => None,
        }
    }

    /// Whether SQL computes it on any database, so that it cannot be written.
    pub fn is_computed(&self) -> bool {
        Dialect::ALL.iter().any(|&dialect| matches!(self.storage(dialect), Storage::Computed(_)))
    }

    pub(crate) fn shares_column_with(&self, other: &Attribute, dialect: Dialect) -> bool {
        match (self.column(dialect), other.column(dialect)) {
            (Some(own), Some(other)) => own.eq_ignore_ascii_case(other),
            _ => false,
        }
    }

    /// The name of the target's attribute that a reference joins on: `associationAttr`, else `ID`.
    pub fn joins_on(&self) -> &str {
        self.association_attr.as_deref().unwrap_or("ID")
    }

    /// Whether it leads to one row of `associatedEntity`, or is a reverse reference.
    pub fn is_reference(&self) -> bool {
        self.data_type == DataType::Entity || self.keyed.is_some()
    }

    /// Whether a reference joins on its target's `ID` or `key`.
    pub fn joins_on_key(&self) -> bool {
        self.keyed.map_or(self.joins_on() == "ID", |keyed| keyed == KeyedReference::ToKey)
    }

    /// Whether it has a column on every database.
    pub fn has_column(&self) -> bool {
        !self.is_computed() && self.data_type != DataType::Many && self.via.is_empty()
    }

    /// Where a path goes that continues past it.
    #[doc(hidden)]
    pub fn beyond(&self) -> Beyond {
        match self.data_type.traits().beyond {
            _ if self.keyed.is_some() => Beyond::AssociatedEntity,
            Beyond::SystemEntity(_) if !self.values.is_empty() => Beyond::Nothing,
            beyond => beyond,
        }
    }

    /// The most characters in one of its values, if there is a limit.
    #[doc(hidden)]
    pub fn max_chars(&self) -> Option<u32> {
        let longest_code = self.values.iter().map(|code| code.chars().count() as u32).max();
        match self.data_type {
            DataType::TextArray => self.size,
            own => own.max_chars(self.size).map(|most| most.max(longest_code.unwrap_or(0))),
        }
    }

    /// Its default. A `Boolean` that is never null has one, unless the database generates it.
    pub fn parsed_default(&self) -> Option<DefaultValue<'_>> {
        let text = self.default_value.as_deref();
        match self.data_type.traits().default {
            DefaultRule::None => None,
            DefaultRule::Flag
                if text.is_none() && (self.is_nullable_flag || self.generated.is_some()) =>
            {
                None
            }
            DefaultRule::Flag => Some(DefaultValue::Boolean(text.is_some_and(means_true))),
            DefaultRule::Int32
            | DefaultRule::Int64
            | DefaultRule::Decimal { .. }
            | DefaultRule::Number => {
                let number = text?.trim();
                is_decimal_number(number).then_some(DefaultValue::Number(number))
            }
            DefaultRule::Date => match text?.trim().to_ascii_lowercase().as_str() {
                "currentdate" => Some(DefaultValue::CurrentDate),
                "maxdate" => Some(DefaultValue::MaxDate),
                _ => None,
            },
            DefaultRule::Text | DefaultRule::Code | DefaultRule::Json => {
                text.map(DefaultValue::Text)
            }
        }
    }
}

fn means_true(text: &str) -> bool {
    let text = text.trim();
    text == "1" || text.eq_ignore_ascii_case("true")
}

/// Whether it is digits, with an optional minus before them and an optional point between them.
fn is_decimal_number(text: &str) -> bool {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    [whole, fraction]
        .iter()
        .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()))
}
