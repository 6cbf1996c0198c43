//! `audit`: one row of `uba_auditTrail` for each insert, update and delete.
//!
//! The mixin only appends that row, after storage has written the user's. It says so through
//! [`Extension::log`], which lets the transaction send both in one statement where that is faster.

mod access;
mod migration;
mod parents;
mod trail;
mod values;

use crate::{AnyEntity, AnyKey, Call, Result, Setup, Tx, Value, mixin};
pub(super) use access::Trail;
pub use trail::{Action, Audit, TrailEntry};

use crate::extend::{AttrId, EntityId, Extension, LogValue, MigrationPlan, Values};
use std::sync::OnceLock;

const TRAIL: &str = "uba_auditTrail";

/// The trail's attributes, in the order in which `Recorder::entry` gives their values.
const COLUMNS: [&str; 15] = [
    "ID",
    "entity",
    "entityinfo_id",
    "actionType",
    "actionUser",
    "actionUserName",
    "remoteIP",
    "parentEntity",
    "parentEntityInfo_id",
    "request_id",
    "fromValue",
    "toValue",
    "entityinfo_key",
    "parentEntityInfo_key",
    "actionUserKey",
];

/// The size of `actionUserName`.
const MAX_LOGIN: usize = 128;

pub(super) struct Recorder {
    trail: EntityId,
    /// The trail's attribute for each of [`COLUMNS`]. Older platform models lack some, and only a
    /// domain with other keys than IDs has the last three.
    columns: [Option<AttrId>; COLUMNS.len()],
    time: Option<AttrId>,
    is_trail: bool,
    parent_entity: Option<String>,
    parent_id: Option<AttrId>,
}

/// The ID that all entries of one transaction share. It is drawn when the first entry is written.
#[derive(Default)]
struct RequestId(OnceLock<i64>);

fn request_id(tx: &Tx) -> Result<i64> {
    let known = tx.local::<RequestId>();
    if let Some(&id) = known.0.get() {
        return Ok(id);
    }
    let id = tx.raw().next_id()?;
    Ok(*known.0.get_or_init(|| id))
}

#[mixin(name = "audit")]
impl Recorder {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::Audit = setup.config()?;
        let trail = setup.schema().entity(TRAIL)?;
        Ok(Self {
            trail: trail.id,
            columns: COLUMNS.map(|name| trail.find(name)),
            time: trail.find("actionTime"),
            is_trail: trail.id == setup.info().id,
            parent_id: config.parent_identifier.map(|name| setup.info().attr(&name)).transpose()?,
            parent_entity: config.parent_entity,
        })
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn record(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_default_prevented() || self.is_trail {
            return Ok(());
        }
        let mut values = Values::with_capacity(COLUMNS.len());
        for (attr, value) in self.columns.iter().zip(self.entry(ctx)?) {
            if let Some(attr) = *attr {
                values.push(attr, value);
            }
        }
        // The row is locked by now, so the times of its entries follow the order of its changes.
        let (raw, trail) = (ctx.tx().raw(), &ctx.tx().schema()[self.trail]);
        match self.time {
            Some(time) => raw.append(trail, values, time),
            None => raw.insert(trail, values),
        }
    }

    fn entry(&self, ctx: &Call<'_>) -> Result<[Value; COLUMNS.len()]> {
        let id = ctx.row_id();
        let (action, from, to) = match ctx.method() {
            "insert" => ("INSERT", Value::Null, values::given(ctx)),
            "update" => ("UPDATE", values::replaced(ctx), values::given(ctx)),
            // An empty object tells the removal of a row from its soft deletion.
            _ if ctx.removes_row() && ctx.info().deleted_at.is_some() => {
                ("DELETE", values::deleted(ctx), "{}".into())
            }
            _ => ("DELETE", values::deleted(ctx), Value::Null),
        };
        let key = match ctx.info().has_id() {
            true => Value::Null,
            false => ctx.row_key().to_string().into(),
        };
        let (parent_id, parent_key) = match self.parent_id {
            Some(attr) => parent_of(ctx, attr)?,
            None => (id.into(), key.clone()),
        };
        let own = [id.into(), action.into(), parent_id, from, to, key, parent_key];
        self.with_common_values(ctx, ctx.tx().raw().next_id()?.into(), own, std::convert::identity)
    }

    /// Adds to the values that depend on the row those that do not, in the order of [`COLUMNS`].
    fn with_common_values<T>(
        &self,
        ctx: &Call<'_>,
        entry_id: T,
        own: [T; 7],
        fixed: fn(Value) -> T,
    ) -> Result<[T; COLUMNS.len()]> {
        let [id, action, parent_id, from, to, key, parent_key] = own;
        let (tx, session) = (ctx.tx(), ctx.session());
        let user = tx.user()?;
        let user_key = self.columns[COLUMNS.len() - 1]
            .filter(|_| !user.is_null())
            .map(|_| AnyKey::new([user.clone()]).to_string());
        let login: String =
            session.login().chars().filter(|&c| c != '\0').take(MAX_LOGIN).collect();
        Ok([
            entry_id,
            fixed(ctx.info().name.as_str().into()),
            id,
            action,
            fixed(user.as_i64().unwrap_or_default().into()),
            fixed(login.into()),
            fixed(session.remote_ip().map(|address| address.to_string()).into()),
            fixed(self.parent_entity.as_deref().into()),
            parent_id,
            fixed(request_id(tx)?.into()),
            from,
            to,
            key,
            parent_key,
            fixed(user_key.into()),
        ])
    }
}

/// The ID and the key's text of the row that `attr` names as the call's parent.
fn parent_of(ctx: &Call<'_>, attr: AttrId) -> Result<(Value, Value)> {
    let info = ctx.info();
    let is_new = ctx.method() == "insert" && !info.has_id();
    let value_of = |holder| match ctx.state().values.get(holder) {
        None if is_new => Ok(info.default_of(holder)),
        _ => ctx.new_of(holder),
    };
    let mut values = info.holders(attr).into_iter().map(value_of).collect::<Result<Vec<_>>>()?;
    Ok(match info.info(attr).target.is_some_and(|parent| !ctx.tx().schema()[parent].has_id()) {
        false => (values.remove(0), Value::Null),
        true if values.iter().any(Value::is_null) => (Value::Null, Value::Null),
        true => (0.into(), AnyKey::new(values).to_string().into()),
    })
}

impl Extension for Recorder {
    fn migrate_tables(plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        migration::follow_renames(plan);
        Ok(())
    }

    fn writes_together(&self, ctx: &mut Call<'_>) -> Result<bool> {
        let (info, null) = (ctx.info(), || LogValue::Fixed(Value::Null));
        let parent = self.parent_id.unwrap_or(info.id_attr);
        let has_id =
            |entity: Option<EntityId>| entity.is_none_or(|own| ctx.tx().schema()[own].has_id());
        let names_rows_by_id = info.has_id()
            && has_id(info.info(parent).target)
            && !ctx.state().values.is_written(parent);
        if ctx.method() != "update"
            || self.is_trail
            || !names_rows_by_id
            || ctx.flags().skip_select_before_update
        {
            return Ok(false);
        }
        let [from, to] =
            [LogValue::Old, LogValue::New].map(|value| values::of_each_row(ctx, value));
        let own = [
            LogValue::Old(info.id_attr),
            LogValue::Fixed("UPDATE".into()),
            LogValue::Old(parent),
            from,
            to,
            null(),
            null(),
        ];
        let row = self
            .columns
            .iter()
            .zip(self.with_common_values(ctx, null(), own, LogValue::Fixed)?)
            .skip(1);
        let row = row.filter_map(|(attr, value)| Some(((*attr)?, value)));
        ctx.log_together(
            self.trail,
            row.chain(self.time.map(|time| (time, LogValue::Now))).collect(),
        );
        Ok(true)
    }

    fn log(&self) -> Option<EntityId> {
        (!self.is_trail).then_some(self.trail)
    }
}
