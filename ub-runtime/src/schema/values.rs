//! The values of a write, and what an entity asks of them.

use super::{AttrId, EntityInfo};
use crate::opaque::Opaque;
use crate::value::{coerce, json_numbers};
use crate::{Error, Result, Value};
use serde_json::{Map, Value as Json};
use ub_meta::{DataType, DefaultValue, Generated};

/// The attributes that a write gives, in the order they were given.
#[derive(Clone, Debug, Default)]
pub struct Values {
    entries: Vec<Entry>,
    /// They become entries before any handler runs.
    pub(crate) computed: Vec<Computed>,
}

/// An attribute whose new value depends on its row.
#[derive(Clone, Debug)]
pub(crate) struct Computed {
    pub attr: AttrId,
    pub lang: Option<Box<str>>,
    /// A `query::Formula`.
    pub formula: Opaque,
}

/// One of [`Values`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Entry {
    /// The attribute.
    pub attr: AttrId,
    /// The language, if the value is for one only.
    pub lang: Option<Box<str>>,
    /// The value.
    pub value: Value,
}

impl Values {
    /// No values, with room for that many.
    pub fn with_capacity(capacity: usize) -> Self {
        Self { entries: Vec::with_capacity(capacity), computed: Vec::new() }
    }

    /// Adds an attribute, which must not be set yet. It is faster than [`Values::set`].
    #[inline]
    pub fn push(&mut self, attr: AttrId, value: impl crate::AttrType) {
        self.entries.push(Entry { attr, lang: None, value: value.into_value() });
    }

    /// Sets an attribute, in all its languages. The value must have the attribute's type.
    pub fn set(&mut self, attr: AttrId, value: impl Into<Value>) {
        self.set_in(attr, None, value.into());
    }

    /// Sets one language of an attribute, or with none, all of them.
    pub fn set_in(&mut self, attr: AttrId, lang: Option<&str>, value: Value) {
        match self
            .entries
            .iter_mut()
            .find(|entry| entry.attr == attr && entry.lang.as_deref() == lang)
        {
            Some(entry) => entry.value = value,
            None => self.entries.push(Entry { attr, lang: lang.map(Into::into), value }),
        }
    }

    /// Sets `name` or `name_uk^` as a caller may, converting the value to the attribute's type.
    ///
    /// # Errors
    /// If there is no such attribute, a caller cannot write it, or the value has another type.
    pub fn set_named(&mut self, entity: &EntityInfo, key: &str, value: Value) -> Result<()> {
        let (attr, lang) = entity.attr_and_lang(key)?;
        if let Some(reason) = why_read_only(entity, attr) {
            return Err(entity.blame(attr, Error::invalid(reason)));
        }
        self.set_in(attr, lang, entity.convert(attr, value)?);
        Ok(())
    }

    /// Whether the attribute is given, in any language.
    pub fn has(&self, attr: AttrId) -> bool {
        self.entries.iter().any(|entry| entry.attr == attr)
    }

    /// The attributes that are given, and then those that are to be computed.
    pub fn written(&self) -> impl Iterator<Item = AttrId> {
        self.iter().map(|entry| entry.attr).chain(self.computed.iter().map(|own| own.attr))
    }

    /// Whether the attribute is given, or is to be computed from its row. Only a write that has no single
    /// row yet can have the second.
    pub fn is_written(&self, attr: AttrId) -> bool {
        self.written().any(|own| own == attr)
    }

    /// The value given for `lang`, else the one for all languages. With no `lang`, any will do.
    pub fn get_in(&self, attr: AttrId, lang: Option<&str>) -> Option<&Value> {
        let mut fallback = None;
        for entry in self.entries.iter().filter(|entry| entry.attr == attr) {
            if entry.lang.as_deref() == lang {
                return Some(&entry.value);
            }
            if fallback.is_none() && (entry.lang.is_none() || lang.is_none()) {
                fallback = Some(&entry.value);
            }
        }
        fallback
    }

    /// The value given for an attribute, in any language.
    pub fn get(&self, attr: AttrId) -> Option<&Value> {
        self.get_in(attr, None)
    }

    /// Removes an attribute in all its languages, and gives the first of its values.
    pub fn remove(&mut self, attr: AttrId) -> Option<Value> {
        let first = self.entries.iter().position(|entry| entry.attr == attr)?;
        let value = self.entries.remove(first).value;
        self.entries.retain(|entry| entry.attr != attr);
        Some(value)
    }

    /// Removes the value for one language, or with none, every value of the attribute.
    pub(crate) fn remove_in(&mut self, attr: AttrId, lang: Option<&str>) {
        self.entries.retain(|entry| {
            entry.attr != attr || (lang.is_some() && entry.lang.as_deref() != lang)
        });
    }

    /// Removes the value or the formula that is given for exactly that language.
    pub(crate) fn forget(&mut self, attr: AttrId, lang: Option<&str>) {
        self.entries.retain(|own| (own.attr, own.lang.as_deref()) != (attr, lang));
        self.computed.retain(|own| (own.attr, own.lang.as_deref()) != (attr, lang));
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The values, in the order they were given.
    pub fn iter(&self) -> std::slice::Iter<'_, Entry> {
        self.entries.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> std::slice::IterMut<'_, Entry> {
        self.entries.iter_mut()
    }

    /// Checks that an update with these values is in a language that the domain knows. In any
    /// other it would overwrite the text of the default language.
    ///
    /// # Errors
    /// `invalid`.
    pub fn check_update_lang(&self, entity: &EntityInfo, session: &crate::Session) -> Result<()> {
        let Some(lang) = session.lang() else { return Ok(()) };
        if entity.extra_langs.is_empty()
            || entity.domain.languages.iter().any(|known| known == lang)
        {
            return Ok(());
        }
        for entry in self.iter() {
            if entry.lang.is_none() && entity.meta(entry.attr).is_multi_lang {
                entity.check_lang(entry.attr, lang)?;
            }
        }
        Ok(())
    }

    /// The values as `execParams` spells them.
    pub(crate) fn to_json(&self, entity: &EntityInfo) -> Map<String, Json> {
        self.iter().map(|entry| (entry.key(entity), entry.value.to_request_json())).collect()
    }
}

impl Entry {
    /// `name`, or `name_uk^`.
    pub fn key(&self, entity: &EntityInfo) -> String {
        let name = &entity.meta(self.attr).name;
        self.lang.as_ref().map_or_else(|| name.clone(), |lang| format!("{name}_{lang}^"))
    }
}

fn why_read_only(entity: &EntityInfo, attr: AttrId) -> Option<String> {
    let meta = entity.meta(attr);
    if meta.is_computed() || entity.is_reverse_reference(meta) {
        Some("it is computed, and cannot be written".into())
    } else if !meta.via.is_empty() {
        Some(format!("it has no value of its own; write `{}`", meta.via.join("` and `")))
    } else if entity.is_id_attr(attr) {
        Some("an ID cannot be changed".into())
    } else if meta.generated == Some(Generated::Always) {
        Some("the database generates it, so it cannot be written".into())
    } else if let Some(mixin) = &meta.added_by
        && entity.is_kept_by_mixin(attr)
    {
        Some(format!("only the mixin `{mixin}` writes it"))
    } else {
        None
    }
}

/// A row's ID and its other values, from names.
pub(crate) fn named_values<K: AsRef<str>>(
    entity: &EntityInfo,
    row: impl IntoIterator<Item = (K, Value)>,
) -> Result<(Option<i64>, Values)> {
    let (mut id, mut values) = (None, Values::default());
    for (name, value) in row {
        if name.as_ref().eq_ignore_ascii_case("ID") && entity.is_id_attr(entity.id_attr) {
            let converted = coerce::to_type(value, ub_meta::DataType::Id);
            id = converted
                .map_err(|problem| entity.blame(entity.id_attr, Error::value(problem)))?
                .as_i64();
        } else {
            values.set_named(entity, name.as_ref(), value)?;
        }
    }
    Ok((id, values))
}

impl EntityInfo {
    /// Whether only the mixin that added the attribute may set it.
    pub fn is_kept_by_mixin(&self, attr: AttrId) -> bool {
        let meta = self.meta(attr);
        meta.added_by.is_some() && !self.facts.open_to_callers.contains(&meta.name)
    }

    /// Whether a caller can give it a value.
    pub(crate) fn is_settable(&self, attr: AttrId) -> bool {
        why_read_only(self, attr).is_none()
    }

    /// Turns a value into the attribute's type, without loss.
    ///
    /// # Errors
    /// `value`, naming the attribute.
    pub fn convert(&self, attr: AttrId, value: Value) -> Result<Value> {
        let data_type = self.info(attr).data_type;
        let is_exact = match &value {
            Value::Text(text) if data_type == DataType::Json && self.domain.strict => {
                json_numbers::check(text)
            }
            _ => Ok(()),
        };
        is_exact
            .and_then(|()| coerce::to_type(value, data_type))
            .map_err(|problem| self.blame(attr, Error::value(problem)))
    }

    /// Turns a value into one that a filter can compare the attribute with.
    ///
    /// # Errors
    /// `value`, naming the attribute.
    pub fn operand(&self, attr: AttrId, value: Value) -> Result<Value> {
        coerce::to_operand(value, self.info(attr).data_type)
            .map_err(|problem| self.blame(attr, Error::value(problem)))
    }

    /// The value that the attribute has when an insert gives none.
    pub fn default_of(&self, attr: AttrId) -> Value {
        let value = match self.meta(attr).parsed_default() {
            Some(DefaultValue::Text(text) | DefaultValue::Number(text)) => text.into(),
            Some(DefaultValue::Boolean(flag)) => flag.into(),
            Some(DefaultValue::CurrentDate) => "#currentdate".into(),
            Some(DefaultValue::MaxDate) => "#maxdate".into(),
            _ => Value::Null,
        };
        self.convert(attr, value).unwrap_or_default()
    }

    /// Checks that the values of a new row have every attribute that it needs.
    ///
    /// # Errors
    /// `value`, naming the first that is missing.
    pub fn check_required(&self, values: &Values) -> Result<()> {
        // Where no two values share a column, counting them is enough.
        let given = values.iter().filter(|entry| self.info(entry.attr).is_required);
        if self.has_plain_columns && given.count() == self.required.len() {
            return Ok(());
        }
        for &attr in &self.required {
            if !values.iter().any(|entry| self.info(entry.attr).column_owner == attr) {
                return Err(self.blame(attr, Error::value("a value is required")));
            }
        }
        Ok(())
    }
}
