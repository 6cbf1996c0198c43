//! Changes and drafts as JSON objects.
//!
//! A key is an attribute's name in Rust or in the metadata. It is written as serde writes those of the
//! generated structs: the first in a strict domain, and else the second.

use super::attributes::Named;
use crate::call::table::EntityKey;
use crate::schema::{AttrId, EntityInfo, Values};
use crate::value::coerce;
use crate::{AnyKey, Error, Result, Value};
use serde::Deserialize;
use serde_json::{Map, Value as Json};
use ub_meta::DataType;

/// Ends the key of a Json attribute that is set to JSON's own null. A plain null clears the attribute.
const JSON_NULL: &str = "^json";

/// JSON, or its text.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not JSON",
    label = "expected a `serde_json::Value`, or its text or bytes"
)]
pub trait JsonBody {
    #[doc(hidden)]
    fn into_json(self) -> serde_json::Result<Json>;
}

macro_rules! bodies {
    ($($($type:ty),*: |$body:ident| $json:expr;)*) => {$($(
        #[diagnostic::do_not_recommend]
        impl JsonBody for $type {
            fn into_json(self) -> serde_json::Result<Json> {
                let $body = self;
                $json
            }
        }
    )*)*};
}

bodies! {
    Json: |body| Ok(body);
    Map<String, Json>: |body| Ok(body.into());
    &Json: |body| Ok(body.clone());
    &str, String, &String: |body| serde_json::from_slice(body.as_bytes());
    &[u8]: |body| serde_json::from_slice(body);
}

/// The attributes of a generated entity, with both their names.
pub(super) struct Names {
    entity: &'static EntityInfo,
    in_rust: Vec<&'static str>,
    is_strict: bool,
}

impl Names {
    /// `fields` has the Rust name of each attribute, with spaces between.
    pub(super) fn of(key: EntityKey, fields: &'static str) -> Result<Self> {
        let schema = (key.domain)().schema()?;
        let in_rust = fields.split(' ').collect();
        Ok(Self { entity: &schema[key.index], in_rust, is_strict: schema.domain.strict })
    }

    fn both(&self, attr: AttrId, lang: Option<&str>) -> [String; 2] {
        let (in_rust, in_meta) =
            (self.in_rust[usize::from(attr)], self.entity.meta(attr).name.as_str());
        let names = if self.is_strict { [in_rust, in_meta] } else { [in_meta, in_rust] };
        names.map(|name| lang.map_or_else(|| name.to_owned(), |lang| format!("{name}_{lang}^")))
    }

    /// Reads an object whose keys must be among `allowed`.
    fn read<'n>(&self, body: Json, allowed: &'n [Named]) -> Result<Vec<(&'n Named, Value)>> {
        let entity = self.entity;
        let Json::Object(members) = body else {
            return Err(Error::invalid("the JSON must be an object").in_entity(&entity.name));
        };
        let names: Vec<_> =
            allowed.iter().map(|own| self.both(own.attr, own.lang.as_deref())).collect();
        let mut given: Vec<(&Named, Value)> = Vec::with_capacity(members.len());
        for (key, json) in members {
            let found =
                [0, 1].into_iter().find_map(|form| names.iter().position(|own| own[form] == key));
            let Some(named) = found.map(|at| &allowed[at]) else {
                let is_attribute =
                    entity.attr_ids().any(|attr| self.both(attr, None).contains(&key));
                return Err(match is_attribute {
                    true => Error::invalid("it cannot be set here").in_attribute(&key),
                    false => {
                        Error::unknown("attribute", &key, names.iter().map(|own| own[0].as_str()))
                    }
                }
                .in_entity(&entity.name));
            };
            if given.iter().any(|(earlier, _)| std::ptr::eq(*earlier, named)) {
                return Err(entity.blame(named.attr, Error::invalid("it is given under two names")));
            }
            given.push((named, self.value(named, json)?));
        }
        Ok(given)
    }

    fn value(&self, named: &Named, json: Json) -> Result<Value> {
        let (entity, attr, data_type) =
            (self.entity, named.attr, self.entity.info(named.attr).data_type);
        let mut value = match json {
            Json::Null => Value::Null,
            json if data_type == DataType::Json => json.into(),
            // That is how serde spells the bytes of a row.
            Json::Array(_)
                if data_type == DataType::Blob && Vec::<u8>::deserialize(&json).is_ok() =>
            {
                Value::Bytes(Vec::deserialize(json).unwrap_or_default())
            }
            Json::Number(_) if data_type.is_text() => {
                return Err(entity.blame(attr, Error::value("expected text, but got a number")));
            }
            json => entity.convert(attr, Value::from_json(json))?,
        };
        coerce::fit(&mut value, entity.meta(attr))
            .map_err(|problem| entity.blame(attr, Error::value(problem)))?;
        if !value.is_null() && !(named.takes)(value.clone()) {
            return Err(
                entity.blame(attr, Error::value("the value is not one of those that its type has"))
            );
        }
        Ok(value)
    }

    /// Reads a client's JSON.
    pub(super) fn read_patch(
        &self,
        body: serde_json::Result<Json>,
        allowed: &[Named],
    ) -> Result<Values> {
        let not_json = |error| {
            Error::invalid(format!("the text is not JSON: {error}")).in_entity(&self.entity.name)
        };
        let mut values = Values::default();
        for (named, value) in self.read(body.map_err(not_json)?, allowed)? {
            // The write is trusted, so nothing later asks whose file it is.
            if matches!(value, Value::Document(_)) {
                return Err(self.entity.blame(
                    named.attr,
                    Error::invalid("JSON can clear a document, but not name a file"),
                ));
            }
            values.set_in(named.attr, named.lang.as_deref(), value);
        }
        Ok(values)
    }

    /// Reads what [`Names::write`] wrote. The key of a new row is among its values, unless it is an `ID`.
    pub(super) fn read_all(
        &self,
        mut body: Json,
        is_new: bool,
    ) -> Result<(Option<AnyKey>, Values)> {
        let (entity, mut allowed) = (self.entity, Vec::new());
        for attr in entity.attr_ids() {
            if if entity.key_attrs.contains(&attr) { is_new } else { entity.is_settable(attr) } {
                let langs = entity
                    .langs()
                    .filter(|_| entity.meta(attr).is_multi_lang)
                    .map(|lang| Some(lang.to_owned()));
                allowed.extend(langs.chain([None]).map(|lang| Named {
                    attr,
                    lang,
                    takes: |_| true,
                }));
            }
        }
        let (mut key, mut values) = (None, Values::default());
        for attr in entity.attr_ids().filter(|&attr| entity.info(attr).data_type == DataType::Json)
        {
            let Some(members) = body.as_object_mut().filter(|_| entity.is_settable(attr)) else {
                continue;
            };
            let names = self.both(attr, None);
            // Any other use of such a key stays, and is refused below.
            if !names.iter().any(|name| members.contains_key(name))
                && let Some(marked) = names
                    .map(|name| name + JSON_NULL)
                    .into_iter()
                    .find(|own| members.get(own).is_some_and(Json::is_null))
            {
                members.remove(&marked);
                values.set(attr, Json::Null);
            }
        }
        for (named, value) in self.read(body, &allowed)? {
            match value.as_i64().filter(|_| entity.is_id_attr(named.attr)) {
                Some(id) => key = Some(id.into()),
                None => values.set_in(named.attr, named.lang.as_deref(), value),
            }
        }
        Ok((key, values))
    }

    pub(super) fn write(&self, key: Option<&AnyKey>, values: &Values) -> Result<Map<String, Json>> {
        if let Some(computed) = values.computed.first() {
            return Err(self
                .entity
                .blame(computed.attr, Error::invalid("a computed value cannot be serialized")));
        }
        let key = self.entity.key_attrs.iter().zip(key.into_iter().flat_map(AnyKey::values));
        let others = values.iter().map(|entry| (entry.attr, entry.lang.as_deref(), &entry.value));
        let members = others.chain(key.map(|(&attr, value)| (attr, None, value))).map(
            |(attr, lang, value)| {
                let [name, _] = self.both(attr, lang);
                let is_json_null = matches!(value, Value::Json(json) if json.is_null());
                (if is_json_null { name + JSON_NULL } else { name }, spelt(value))
            },
        );
        Ok(members.collect())
    }
}

fn spelt(value: &Value) -> Json {
    match value {
        Value::Json(json) => (**json).clone(),
        Value::Ids(ids) => ids.clone().into(),
        Value::Array(items) => items.iter().map(spelt).collect(),
        Value::Date(day) => day.to_string().into(),
        Value::Decimal(_) | Value::ExactDecimal(_) => value.to_string().into(),
        other => other.to_request_json(),
    }
}
