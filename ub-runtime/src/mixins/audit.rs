//! `audit`: one row of `uba_auditTrail` for each insert, update and delete.

use crate::schema::Values;
use crate::schema::{AttrId, EntityId, EntityInfo};
use crate::sql::Rows;
use crate::value::time;
use crate::{AnyEntity, Call, Result, Setup, Value, mixin};
use serde_json::Value as Json;
use std::collections::HashSet;

const COLUMNS: [&str; 13] = [
    "ID",
    "entity",
    "entityinfo_id",
    "actionType",
    "actionUser",
    "actionUserName",
    "actionTime",
    "remoteIP",
    "parentEntity",
    "parentEntityInfo_id",
    "request_id",
    "fromValue",
    "toValue",
];

pub(super) struct Audit {
    trail: EntityId,
    /// The trail's attribute for each of [`COLUMNS`]; older platform models lack some.
    columns: [Option<AttrId>; 13],
    parent_entity: Option<String>,
    parent_id: Option<AttrId>,
}

#[mixin(name = "audit")]
impl Audit {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::Audit = setup.config()?;
        let trail = setup.schema.entity("uba_auditTrail")?;
        Ok(Self {
            trail: trail.id,
            columns: COLUMNS.map(|name| trail.find(name)),
            parent_id: config.parent_identifier.map(|name| setup.info.attr(&name)).transpose()?,
            parent_entity: config.parent_entity,
        })
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn record(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info, id, session) = (ctx.tx, ctx.info(), ctx.row_id(), ctx.session());
        let held = ctx.state.held.take().map(|write| *write);
        if ctx.is_default_prevented() || info.id == self.trail {
            return held.map_or(Ok(()), |write| tx.raw.send(write));
        }
        let (values, old) = (&ctx.state.values, ctx.state.old.as_deref());
        let given = || values.iter().filter(|entry| entry.attr != info.id_attr);
        // A plain name is the default language's, except in an insert, which fills them all.
        let lang = Some(info.lang_of(session))
            .filter(|&lang| !info.is_default_lang(lang) && ctx.method() != "insert");
        let lang_of = |attr| lang.filter(|_| info.meta(attr).is_multi_lang);
        let new_values = || {
            object(
                info,
                id,
                given().map(|entry| {
                    (entry.attr, entry.lang.as_deref().or(lang_of(entry.attr)), &entry.value)
                }),
                Value::to_request_json,
            )
        };
        let old_values = |attrs: &mut dyn Iterator<Item = AttrId>| match old {
            Some(old) => object(
                info,
                id,
                attrs.map(|attr| (attr, lang_of(attr), &old[usize::from(attr)])),
                Value::to_json,
            ),
            None => Value::Null,
        };
        let (action, from, to) = match ctx.method() {
            "insert" => ("INSERT", Value::Null, new_values()),
            "update" => {
                let mut attrs: Vec<AttrId> = given().map(|entry| entry.attr).collect();
                attrs.sort_unstable();
                attrs.dedup();
                ("UPDATE", old_values(&mut attrs.into_iter()), new_values())
            }
            _ => {
                let is_kept = |&attr: &AttrId| {
                    attr != info.id_attr && !info.is_reverse_reference(info.meta(attr))
                };
                (
                    "DELETE",
                    old_values(&mut (0..info.attrs.len() as AttrId).filter(is_kept)),
                    Value::Null,
                )
            }
        };
        let parent_id = self.parent_id.map_or(Ok(id.into()), |attr| ctx.new_of(attr))?;
        let row = [
            tx.raw.next_id()?.into(),
            info.name.as_str().into(),
            id.into(),
            action.into(),
            session.user_id().into(),
            session.login().chars().filter(|&c| c != '\0').take(128).collect::<String>().into(),
            time::now().into(),
            session.remote_ip().map(|address| address.to_string()).into(),
            self.parent_entity.as_deref().into(),
            parent_id,
            tx.request_id()?.into(),
            from,
            to,
        ];
        let mut values = Values::with_capacity(row.len());
        for (attr, value) in self.columns.iter().zip::<[Value; 13]>(row) {
            if let Some(attr) = *attr {
                values.push(attr, value);
            }
        }
        let trail = &tx.schema()[self.trail];
        let row = Rows::taking(trail, &mut values, tx.raw.dialect_of(trail.connection)?, session);
        match held {
            Some(write) => tx.raw.send_with(write, row),
            None => tx.raw.insert(row),
        }
    }
}

/// The values as compact JSON text, after the ID. Those that nobody may select stay out, and of a
/// BLOB only the size is kept.
fn object<'a>(
    entity: &EntityInfo,
    id: i64,
    values: impl Iterator<Item = (AttrId, Option<&'a str>, &'a Value)>,
    spell: fn(&Value) -> Json,
) -> Value {
    let mut text = Vec::with_capacity(256);
    text.extend(b"{\"ID\":");
    let mut written = serde_json::to_writer(&mut text, &id);
    for (attr, lang, value) in values {
        let meta = entity.meta(attr);
        if crate::schema::restrictions::is_secret(meta) {
            continue;
        }
        // Names have no character that JSON would escape.
        let suffix = lang.into_iter().flat_map(|lang| ["_", lang, "^"]);
        [",\"", &meta.name]
            .into_iter()
            .chain(suffix)
            .chain(["\":"])
            .for_each(|part| text.extend_from_slice(part.as_bytes()));
        written = written.and(match value {
            Value::Text(own) => serde_json::to_writer(&mut text, own),
            Value::Bytes(bytes) => {
                serde_json::to_writer(&mut text, &format!("({} bytes)", bytes.len()))
            }
            Value::Ids(ids) => {
                let mut seen = HashSet::new();
                let linked = ids.iter().copied().filter(|&id| seen.insert(id)).collect();
                serde_json::to_writer(&mut text, &spell(&Value::Ids(linked)))
            }
            other => serde_json::to_writer(&mut text, &spell(other)),
        });
    }
    text.push(b'}');
    written.ok().and(String::from_utf8(text).ok()).into()
}
