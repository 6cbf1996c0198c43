//! An entity's key, and the attributes that hold a reference.

use super::{AttrId, EntityInfo, Values};
use crate::error::excerpt;
use crate::{AnyKey, Error, ErrorKind, Result, Value};
use ub_meta::DataType;

impl EntityInfo {
    /// Whether it has `"key": []`, so that no single row of it can be named.
    pub fn has_no_key(&self) -> bool {
        self.key_attrs.is_empty()
    }

    /// Whether that attribute is the `ID`, and a whole number.
    pub fn is_id_attr(&self, attr: AttrId) -> bool {
        attr == self.id_attr && self.has_id() && self.info(attr).data_type.is_integer()
    }

    /// The key of a row that starts with the values of [`EntityInfo::key_attrs`].
    pub fn key_of(&self, row: &[Value]) -> AnyKey {
        match row.first().and_then(Value::as_i64).filter(|_| self.has_id()) {
            Some(id) => id.into(),
            None => AnyKey::new(row.iter().take(self.key_attrs.len()).cloned()),
        }
    }

    /// The key among the values of a new row, if they have all of it.
    pub(crate) fn key_in(&self, values: &Values) -> Option<AnyKey> {
        let part = |&attr| {
            let given =
                self.twins(attr).find_map(|twin| values.get(twin).filter(|own| !own.is_null()))?;
            self.convert(attr, given.clone()).ok()
        };
        self.key_attrs.iter().map(part).collect::<Option<Vec<_>>>().map(AnyKey::new)
    }

    /// Reads a key as [`AnyKey`] prints it.
    ///
    /// # Errors
    /// `value` if it is no key of this entity.
    pub fn parse_key(&self, text: &str) -> Result<AnyKey> {
        let parts = if self.key_attrs.len() == 1 { vec![text.to_owned()] } else { split(text) };
        if parts.len() != self.key_attrs.len() {
            return Err(Error::value(self.how_to_name_row()).in_entity(&self.name));
        }
        let values =
            self.key_attrs.iter().zip(parts).map(|(&attr, part)| match self.info(attr).data_type {
                DataType::Blob => unhex(&part)
                    .map(Value::Bytes)
                    .ok_or_else(|| self.blame(attr, Error::value("the text is not hex"))),
                _ => self.convert(attr, part.into()),
            });
        Ok(self.key_of(&values.collect::<Result<Vec<_>>>()?))
    }

    /// A key as the parameters of a method, under the names of its attributes. With none, they are null.
    pub fn key_as_params(
        &self,
        key: Option<&AnyKey>,
    ) -> impl Iterator<Item = (String, serde_json::Value)> {
        self.key_attrs.iter().enumerate().map(move |(at, &attr)| {
            let value = key.and_then(|key| key.values().get(at));
            (self.meta(attr).name.clone(), value.map(Value::to_request_json).unwrap_or_default())
        })
    }

    /// Checks that a key is of this entity's kind.
    pub(crate) fn check_key(&self, key: &AnyKey) -> Result<()> {
        let fits =
            key.values().len() == self.key_attrs.len() && (self.has_id() || key.id().is_none());
        if fits && !self.has_no_key() { Ok(()) } else { Err(self.needs_key()) }
    }

    /// The error for a call that does not name its row in the way that this entity needs.
    pub(crate) fn needs_key(&self) -> Error {
        Error::invalid(self.how_to_name_row()).in_entity(&self.name).with_code(29)
    }

    fn how_to_name_row(&self) -> String {
        let names: Vec<&str> =
            self.key_attrs.iter().map(|&attr| self.meta(attr).name.as_str()).collect();
        match names[..] {
            [] => "it has no key, so no single row of it can be named".into(),
            _ => format!("a row of it is named by `{}`", names.join("` and `")),
        }
    }

    /// The error that it has no row with that key.
    pub fn not_found(&self, key: &AnyKey) -> Error {
        Error::new(ErrorKind::NotFound, format!("there is no row with {}", key_in_words(key)))
            .in_entity(&self.name)
    }

    /// The attributes whose values are those of a reference: the ones in its `via`, or else itself.
    pub fn holders(&self, reference: AttrId) -> Vec<AttrId> {
        match &self.meta(reference).via[..] {
            [] => vec![reference],
            names => names.iter().filter_map(|name| self.find(name)).collect(),
        }
    }

    /// The attributes of `target` that the [holders](EntityInfo::holders) of a reference are equal to.
    ///
    /// # Errors
    /// If `target` is not the reference's, and lacks them.
    pub fn joined(&self, reference: AttrId, target: &EntityInfo) -> Result<Vec<AttrId>> {
        match self.meta(reference) {
            own if own.via.is_empty() => Ok(vec![target.attr(own.joins_on())?]),
            _ => Ok(target.key_attrs.clone()),
        }
    }
}

/// `ID 7`, or ``the key `pt` ``.
pub(crate) fn key_in_words(key: &AnyKey) -> String {
    match key.id() {
        Some(id) => format!("ID {id}"),
        None => format!("the key `{}`", excerpt(&key.to_string())),
    }
}

/// Splits at each comma that has no `\` before it.
fn split(text: &str) -> Vec<String> {
    let (mut parts, mut part, mut characters) = (Vec::new(), String::new(), text.chars());
    while let Some(character) = characters.next() {
        match character {
            ',' => parts.push(std::mem::take(&mut part)),
            '\\' => part.extend(characters.next()),
            other => part.push(other),
        }
    }
    parts.push(part);
    parts
}

fn unhex(text: &str) -> Option<Vec<u8>> {
    (0..text.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok())
        .collect()
}
