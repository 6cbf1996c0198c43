//! Reads a row's audit trail.

use crate::typed::{Attribute, ExpressionMethods, Nullability, ValueOf, has};
use crate::value::coerce;
use crate::{DataStore, Entity, Error, Id, Result, Value};
use chrono::{DateTime, Utc};
use serde_json::{Map, Value as Json};
use std::marker::PhantomData;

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
    /// The row that was changed.
    pub row_id: i64,
    /// What was done.
    pub action: Action,
    /// When.
    pub time: DateTime<Utc>,
    /// By which user.
    pub user_id: i64,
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

impl<E: Entity> TrailEntry<E> {
    fn typed<A: Attribute<E>>(&self, values: &Map<String, Json>, marker: A) -> Option<ValueOf<A>> {
        let info = &(E::__KEY.domain)().schema().ok()?[E::__KEY.index];
        let (meta, lang) = (info.meta(A::INDEX), marker.language().unwrap_or(&self.lang));
        let takes_plain =
            !meta.is_multi_lang || info.is_default_lang(lang) || self.action == Action::Insert;
        let json = values
            .get(&format!("{}_{lang}^", meta.name))
            .or(values.get(&meta.name).filter(|_| takes_plain))
            .filter(|_| self.entity == E::NAME && meta.data_type != ub_meta::DataType::Blob)?;
        let mut cells =
            &mut [coerce::to_type(Value::from_json(json.clone()), meta.data_type).ok()?][..];
        let mut reader = crate::driver::Reader::new(&mut cells);
        let value = A::Null::read(&mut reader);
        reader.finish().ok().map(|()| value)
    }

    /// The value that an attribute had before this change, if the entry has it.
    pub fn before<A: Attribute<E>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
    ) -> Option<ValueOf<A>> {
        self.typed(&self.from, attr(E::markers()))
    }

    /// The value that this change gave an attribute, if it gave one.
    pub fn after<A: Attribute<E>>(
        &self,
        attr: impl FnOnce(&'static E::Markers) -> A,
    ) -> Option<ValueOf<A>> {
        self.typed(&self.to, attr(E::markers()))
    }
}

impl<E: has::Audit> DataStore<'_, E> {
    /// The changes of a row, and of the rows that name it as their audit parent, the oldest first.
    /// A row that the session may not see has none.
    ///
    /// # Errors
    /// If an entry's values are not JSON objects.
    pub fn trail(&self, id: Id<E>) -> Result<Vec<TrailEntry<E>>> {
        let (name, trail) =
            (self.info()?.name.as_str(), self.tx.schema().entity("uba_auditTrail")?);
        let mut entries = self.tx.repo(&trail.name)?;
        entries.query.flags.inherit(&self.query().flags);
        let rows = entries
            .attrs(|t| {
                let optional = |name: &str| trail.find(name).map(|_| t.attr(name));
                let who = (
                    t.attr("actionUser"),
                    optional("actionUserName"),
                    optional("remoteIP"),
                    optional("request_id"),
                );
                (
                    t.attr("entity"),
                    t.attr("entityinfo_id"),
                    t.attr("actionType"),
                    t.attr("actionTime"),
                    who,
                    t.attr("fromValue"),
                    t.attr("toValue"),
                )
            })
            .where_(|t| {
                (t.attr("entity").eq(name) & t.attr("entityinfo_id").eq(id))
                    | (t.attr("parentEntity").eq(name) & t.attr("parentEntityInfo_id").eq(id))
            })
            .order_by(|t| t.attr("actionTime"))
            .order_by(|t| t.attr("ID"))
            .select(self.tx)?;
        let values = |text: Value| match text.as_str() {
            Some(text) => serde_json::from_str(text).map_err(|error| {
                Error::value(format!("an entry is not JSON: {error}")).in_entity(&trail.name)
            }),
            None => Ok(Map::new()),
        };
        let entries = rows.into_iter().map(
            |(entity, row, action, time, (user, login, ip, request), from, to)| {
                Ok(TrailEntry {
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
                    from: values(from)?,
                    to: values(to)?,
                    lang: self.info()?.lang_of(self.tx.session()).to_owned(),
                    of: PhantomData,
                })
            },
        );
        entries.collect()
    }
}
