//! Reads a row's audit trail.

use super::TRAIL;
use crate::extend::{any_key, attribute_of, entity_of, read_as};
use crate::typed::{Attribute, EntityType, ExpressionMethods, HasKey, KeyOf, ValueOf, has};
use crate::{AnyKey, DataStore, Entity, Error, Result, Value};
use chrono::{DateTime, Utc};
use serde_json::{Map, Value as Json};
use std::marker::PhantomData;

crate::extend::capability! {
    /// `audit`.
    Audit: "`{Self}` has no audit trail", "turn the mixin `audit` on in its .meta file"
}

/// What a [`TrailEntry`] records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Action {
    /// The row was inserted.
    Insert,
    /// The row was updated.
    Update,
    /// The row was deleted, softly or for good.
    Delete,
}

/// One change in a row's audit trail.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TrailEntry<E> {
    /// The entity that was changed: the row's own, or one that names it as `audit.parentEntity`.
    pub entity: String,
    /// The row that was changed. It is 0 if its entity has `key`.
    pub row_id: i64,
    /// That row's key, of whatever kind. None if its entity has none, or has left the domain.
    pub row_key: Option<AnyKey>,
    /// What was done.
    pub action: Action,
    /// When.
    pub time: DateTime<Utc>,
    /// By which user. It is 0 for one whose key is no whole number.
    pub user_id: i64,
    /// That user's key, of whatever type. It is null for the system in a domain with `userEntity`.
    pub user_key: Value,
    /// That user's login at the time.
    pub login: Option<String>,
    /// From which address.
    pub remote_ip: Option<String>,
    /// An ID that the changes of one transaction share.
    pub request_id: Option<i64>,
    /// The old values, by attribute name.
    pub from: Map<String, Json>,
    /// The new values.
    pub to: Map<String, Json>,
    /// The reader's language.
    lang: String,
    of: PhantomData<fn() -> E>,
}

impl<E: EntityType> TrailEntry<E> {
    fn typed<A: Attribute<E>>(
        &self,
        values: &Map<String, Json>,
        marker: impl FnOnce(&'static E::Markers) -> A,
    ) -> Option<ValueOf<A>> {
        let info = entity_of::<E>().ok()?;
        let (attr, lang) = attribute_of::<E, A>(marker);
        let (meta, lang) = (info.meta(attr), lang.as_deref().unwrap_or(&self.lang));
        // An entry keeps only the size of a BLOB.
        if self.entity != E::NAME || meta.data_type == ub_meta::DataType::Blob {
            return None;
        }
        // A plain name stands for the default language, and in an insert for every language.
        let takes_plain =
            !meta.is_multi_lang || info.is_default_lang(lang) || self.action == Action::Insert;
        let plain = values.get(&meta.name).filter(|_| takes_plain);
        let json = values.get(&format!("{}_{lang}^", meta.name)).or(plain)?;
        read_as::<E, A>(info.convert(attr, Value::from_json(json.clone())).ok()?)
    }

    /// The value that an attribute had before this change, if the entry has it.
    pub fn before<A: Attribute<E>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
    ) -> Option<ValueOf<A>> {
        self.typed(&self.from, attr)
    }

    /// The value that this change gave an attribute, if it gave one.
    pub fn after<A: Attribute<E>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
    ) -> Option<ValueOf<A>> {
        self.typed(&self.to, attr)
    }
}

impl<E: has::Audit> DataStore<'_, E> {
    /// The changes of a row, and of the rows that name it as their audit parent, the oldest first.
    /// A row that the session may not see has none.
    ///
    /// # Errors
    /// If an entry's values are not JSON objects.
    pub fn trail<K: KeyOf<E>>(&self, id: K) -> Result<Vec<TrailEntry<E>>>
    where
        E: HasKey<K>,
    {
        let (tx, info) = (self.tx(), self.info()?);
        let (own, parent, id) = match any_key(id) {
            key if info.has_id() => ("entityinfo_id", "parentEntityInfo_id", Value::from(key.id())),
            key => {
                let parts = info.key_attrs.iter().zip(key.values());
                let parts = parts.map(|(&attr, part)| info.convert(attr, part.clone()));
                let key = info.key_of(&parts.collect::<Result<Vec<_>>>()?);
                ("entityinfo_key", "parentEntityInfo_key", key.to_string().into())
            }
        };
        let (name, trail) = (info.name.as_str(), tx.schema().entity(TRAIL)?);
        let rows = tx
            .repo(TRAIL)?
            .with_query(|query| query.flags.inherit(&self.query().flags))
            .attrs(|t| {
                // A trail may lack any of these.
                let [login, ip, request, row_key, user_key] =
                    ["actionUserName", "remoteIP", "request_id", "entityinfo_key", "actionUserKey"]
                        .map(|name| trail.find(name).map(|_| t.attr(name)));
                let what = (
                    t.attr("entity"),
                    t.attr("entityinfo_id"),
                    t.attr("actionType"),
                    t.attr("actionTime"),
                );
                (
                    what,
                    (t.attr("actionUser"), login, ip, request),
                    t.attr("fromValue"),
                    t.attr("toValue"),
                    (row_key, user_key),
                )
            })
            .where_(|t| {
                (t.attr("entity").eq(name) & t.attr(own).eq(&id))
                    | (t.attr("parentEntity").eq(name) & t.attr(parent).eq(&id))
            })
            .order_by(|t| t.attr("actionTime"))
            .order_by(|t| t.attr("ID"))
            .select(tx)?;
        let mut entries = Vec::with_capacity(rows.len());
        for (
            (entity, row, action, time),
            (user, login, ip, request),
            from,
            to,
            (row_key, user_key),
        ) in rows
        {
            let parse = |entity: &str, text: Value| {
                tx.schema().find(entity)?.parse_key(text.as_str()?).ok()
            };
            let row_key = match row_key {
                Some(text) => parse(&entity.to_string(), text),
                None => row.as_i64().map(AnyKey::from),
            };
            let user_key = match (&tx.schema().domain().user_entity, user_key) {
                (Some(users), Some(text)) => {
                    parse(users, text).map(|key| key.values()[0].clone()).into()
                }
                (Some(_), None) if user.as_i64() == Some(0) => Value::Null,
                _ => user.clone(),
            };
            entries.push(TrailEntry {
                row_key,
                user_key,
                entity: entity.to_string(),
                row_id: row.as_i64().unwrap_or_default(),
                action: match action.as_str() {
                    Some("INSERT") => Action::Insert,
                    Some("DELETE") => Action::Delete,
                    _ => Action::Update,
                },
                time: time.as_date_time().unwrap_or_default(),
                user_id: user.as_i64().unwrap_or_default(),
                login: login.map(|login| login.to_string()),
                remote_ip: ip.map(|ip| ip.to_string()),
                request_id: request.and_then(|request| request.as_i64()),
                from: read_values(&from)?,
                to: read_values(&to)?,
                lang: info.lang_of(tx.session()).to_owned(),
                of: PhantomData,
            });
        }
        Ok(entries)
    }
}

fn read_values(text: &Value) -> Result<Map<String, Json>> {
    let Some(text) = text.as_str() else { return Ok(Map::new()) };
    serde_json::from_str(text)
        .map_err(|error| Error::value(format!("an entry is not JSON: {error}")).in_entity(TRAIL))
}
