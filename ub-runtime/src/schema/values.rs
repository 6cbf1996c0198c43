use crate::schema::{AttrId, EntityInfo};
use crate::value::coerce;
use crate::{Error, Result, Value};
use serde_json::{Map, Value as Json};
use ub_meta::__private::OPEN_TO_CALLERS;
use ub_meta::DefaultValue;

/// The attributes that a write gives, in the order they were given.
#[derive(Clone, Debug, Default)]
pub struct Values(Vec<Entry>);

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub attr: AttrId,
    /// The language, if the value is for one only.
    pub lang: Option<Box<str>>,
    pub value: Value,
}

impl Values {
    pub(crate) fn with_capacity(capacity: usize) -> Self {
        Self(Vec::with_capacity(capacity))
    }

    /// Adds an attribute that is not set yet.
    #[inline]
    pub(crate) fn push(&mut self, attr: AttrId, value: impl crate::AttrType) {
        self.0.push(Entry { attr, lang: None, value: value.into_value() });
    }

    pub(crate) fn set(&mut self, attr: AttrId, value: impl Into<Value>) {
        self.set_in(attr, None, value.into());
    }

    pub(crate) fn set_in(&mut self, attr: AttrId, lang: Option<&str>, value: Value) {
        match self.0.iter_mut().find(|entry| entry.attr == attr && entry.lang.as_deref() == lang) {
            Some(entry) => entry.value = value,
            None => self.0.push(Entry { attr, lang: lang.map(Into::into), value }),
        }
    }

    /// Sets `name` or `name_uk^` as a caller may, converting the value to the attribute's type.
    pub(crate) fn set_named(&mut self, entity: &EntityInfo, key: &str, value: Value) -> Result<()> {
        let (attr, lang) = entity.attr_and_lang(key)?;
        if let Some(reason) = why_read_only(entity, attr) {
            return Err(entity.blame(attr, Error::invalid(reason)));
        }
        let converted = coerce::to_type(value, entity.info(attr).data_type);
        self.set_in(
            attr,
            lang,
            converted.map_err(|problem| entity.blame(attr, Error::value(problem)))?,
        );
        Ok(())
    }

    pub(crate) fn has(&self, attr: AttrId) -> bool {
        self.0.iter().any(|entry| entry.attr == attr)
    }

    /// The value given for `lang`, else the one for all languages, else the one for any.
    pub(crate) fn get_in(&self, attr: AttrId, lang: Option<&str>) -> Option<&Value> {
        let given = || self.0.iter().filter(|entry| entry.attr == attr);
        let exact = given().find(|entry| entry.lang.as_deref() == lang);
        let plain = || given().find(|entry| entry.lang.is_none() || lang.is_none());
        exact.or_else(plain).map(|entry| &entry.value)
    }

    pub(crate) fn get(&self, attr: AttrId) -> Option<&Value> {
        self.get_in(attr, None)
    }

    pub(crate) fn remove(&mut self, attr: AttrId) -> Option<Value> {
        let first = self.0.iter().position(|entry| entry.attr == attr)?;
        let value = self.0.remove(first).value;
        self.0.retain(|entry| entry.attr != attr);
        Some(value)
    }

    /// Removes the value for one language, or with none, every value of the attribute.
    pub(crate) fn remove_in(&mut self, attr: AttrId, lang: Option<&str>) {
        self.0.retain(|entry| {
            entry.attr != attr || (lang.is_some() && entry.lang.as_deref() != lang)
        });
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn iter(&self) -> std::slice::Iter<'_, Entry> {
        self.0.iter()
    }

    pub(crate) fn iter_mut(&mut self) -> std::slice::IterMut<'_, Entry> {
        self.0.iter_mut()
    }

    /// An update in a language that the domain does not know would overwrite the default one's text.
    pub(crate) fn check_update_lang(
        &self,
        entity: &EntityInfo,
        session: &crate::Session,
    ) -> Result<()> {
        let is_known = |lang| {
            entity.extra_langs.is_empty() || entity.domain.languages.iter().any(|own| own == lang)
        };
        let Some(lang) = session.lang().filter(|&lang| !is_known(lang)) else { return Ok(()) };
        self.iter()
            .filter(|entry| entry.lang.is_none() && entity.meta(entry.attr).is_multi_lang)
            .try_for_each(|entry| entity.check_lang(entry.attr, lang))
    }

    /// The values as `execParams` spells them.
    pub(crate) fn to_json(&self, entity: &EntityInfo) -> Map<String, Json> {
        self.iter().map(|entry| (entry.key(entity), entry.value.to_request_json())).collect()
    }
}

impl Entry {
    /// `name`, or `name_uk^`.
    pub(crate) fn key(&self, entity: &EntityInfo) -> String {
        let name = &entity.meta(self.attr).name;
        self.lang.as_ref().map_or_else(|| name.clone(), |lang| format!("{name}_{lang}^"))
    }
}

/// Whether only the mixin that added `attr` may set it.
pub(crate) fn is_kept_by_mixin(entity: &EntityInfo, attr: AttrId) -> bool {
    let meta = entity.meta(attr);
    meta.added_by.is_some() && !OPEN_TO_CALLERS.contains(&meta.name.as_str())
}

fn why_read_only(entity: &EntityInfo, attr: AttrId) -> Option<String> {
    let meta = entity.meta(attr);
    if meta.is_computed() || entity.is_reverse_reference(meta) {
        Some("it is computed, and cannot be written".into())
    } else if attr == entity.id_attr && meta.data_type.is_integer() {
        Some("an ID cannot be changed".into())
    } else {
        meta.added_by
            .as_ref()
            .filter(|_| is_kept_by_mixin(entity, attr))
            .map(|mixin| format!("only the mixin `{mixin}` writes it"))
    }
}

/// A row's ID and its other values, from names.
pub(crate) fn named_values<K: AsRef<str>>(
    entity: &EntityInfo,
    row: impl IntoIterator<Item = (K, Value)>,
) -> Result<(Option<i64>, Values)> {
    let (mut id, mut values) = (None, Values::default());
    for (name, value) in row {
        if name.as_ref().eq_ignore_ascii_case("ID")
            && entity.info(entity.id_attr).data_type.is_integer()
        {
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

/// The value that `attr` has when an insert gives none.
pub(crate) fn default_of(entity: &EntityInfo, attr: AttrId) -> Value {
    let value = match entity.meta(attr).parsed_default() {
        Some(DefaultValue::Text(text) | DefaultValue::Number(text)) => text.into(),
        Some(DefaultValue::Boolean(flag)) => flag.into(),
        Some(DefaultValue::CurrentDate) => "#currentdate".into(),
        Some(DefaultValue::MaxDate) => "#maxdate".into(),
        _ => Value::Null,
    };
    coerce::to_type(value, entity.info(attr).data_type).unwrap_or_default()
}
