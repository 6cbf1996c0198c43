//! The JSON texts that an entry has in `fromValue` and `toValue`.

use crate::extend::{AttrId, EntityInfo, Entry, LogValue};
use crate::{AnyKey, Call, Value};
use serde_json::Value as Json;
use std::collections::HashSet;

/// The values that an insert or update gives.
pub(super) fn given(ctx: &Call<'_>) -> Value {
    let (info, lang) = (ctx.info(), written_lang(ctx));
    let mut object = Object::new(info, &ctx.row_key(), Value::to_request_json);
    for entry in entries(ctx) {
        object.add(entry.attr, entry.lang.as_deref().or(lang), &entry.value);
    }
    object.finish()
}

/// The old values of the attributes that an update gives.
pub(super) fn replaced(ctx: &Call<'_>) -> Value {
    let mut attrs: Vec<AttrId> = entries(ctx).map(|entry| entry.attr).collect();
    attrs.sort_unstable();
    attrs.dedup();
    old_values(ctx, attrs)
}

/// As [`replaced`] or [`given`], for rows that are updated together.
pub(super) fn of_each_row(ctx: &Call<'_>, value: fn(AttrId) -> LogValue) -> LogValue {
    let info = ctx.info();
    let attrs = ctx
        .state()
        .values
        .written()
        .filter(|&attr| !info.is_secret(attr))
        .map(|attr| (attr, value(attr)));
    let members = [(info.id_attr, LogValue::Old(info.id_attr))].into_iter().chain(attrs);
    LogValue::Object(members.map(|(attr, value)| (info.meta(attr).name.clone(), value)).collect())
}

/// All the values of a deleted row.
pub(super) fn deleted(ctx: &Call<'_>) -> Value {
    let info = ctx.info();
    let own = info.attr_ids().filter(|&attr| {
        !info.key_attrs.contains(&attr)
            && (info.row.contains(&attr) || info.info(attr).link.is_some())
    });
    old_values(ctx, own)
}

fn entries<'c>(ctx: &'c Call<'_>) -> impl Iterator<Item = &'c Entry> {
    let key = &ctx.info().key_attrs;
    ctx.state().values.iter().filter(move |entry| !key.contains(&entry.attr))
}

/// The language that goes into the names of multilingual attributes. A plain name stands for the
/// default language, except in an insert, which fills every language.
fn written_lang<'a>(ctx: &Call<'a>) -> Option<&'a str> {
    let lang = ctx.info().lang_of(ctx.session());
    (!ctx.info().is_default_lang(lang) && ctx.method() != "insert").then_some(lang)
}

fn old_values(ctx: &Call<'_>, attrs: impl IntoIterator<Item = AttrId>) -> Value {
    let Some(old) = &ctx.state().old else { return Value::Null };
    let lang = written_lang(ctx);
    let mut object = Object::new(ctx.info(), &ctx.row_key(), Value::to_json);
    for attr in attrs {
        object.add(attr, lang, &old[usize::from(attr)]);
    }
    object.finish()
}

/// A compact JSON object that starts with the row's key. It is written straight to text, since every
/// audited write pays for it.
struct Object<'a> {
    entity: &'a EntityInfo,
    to_json: fn(&Value) -> Json,
    text: Vec<u8>,
    is_whole: bool,
}

impl<'a> Object<'a> {
    fn new(entity: &'a EntityInfo, key: &AnyKey, to_json: fn(&Value) -> Json) -> Self {
        let mut object = Self { entity, to_json, text: Vec::with_capacity(256), is_whole: true };
        object.push("{");
        for (&attr, value) in entity.key_attrs.iter().zip(key.values()) {
            object.add_member(attr, None, value);
        }
        object
    }

    fn push(&mut self, text: &str) {
        self.text.extend_from_slice(text.as_bytes());
    }

    fn write(&mut self, value: &impl serde::Serialize) {
        self.is_whole &= serde_json::to_writer(&mut self.text, value).is_ok();
    }

    /// Adds an attribute, unless nobody may select it. Of a BLOB only the size is kept.
    fn add(&mut self, attr: AttrId, lang: Option<&str>, value: &Value) {
        if !self.entity.is_secret(attr) {
            self.add_member(attr, lang, value);
        }
    }

    fn add_member(&mut self, attr: AttrId, lang: Option<&str>, value: &Value) {
        // Names have no character that JSON would escape.
        let meta = self.entity.meta(attr);
        self.push(if self.text.len() > 1 { ",\"" } else { "\"" });
        self.push(&meta.name);
        if let Some(lang) = lang.filter(|_| meta.is_multi_lang) {
            self.push(&format!("_{lang}^"));
        }
        self.push("\":");
        match value {
            Value::Text(text) => self.write(text),
            Value::Bytes(bytes) => self.write(&format!("({} bytes)", bytes.len())),
            Value::Ids(ids) => {
                let mut seen = HashSet::new();
                let linked = ids.iter().copied().filter(|&id| seen.insert(id)).collect();
                self.write(&(self.to_json)(&Value::Ids(linked)));
            }
            other => self.write(&(self.to_json)(other)),
        }
    }

    fn finish(mut self) -> Value {
        self.push("}");
        String::from_utf8(self.text).ok().filter(|_| self.is_whole).into()
    }
}
