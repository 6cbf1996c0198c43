//! `simpleAudit`: who owns a row, who made it and when, and who changed it last and when.

use crate::extend::{AttrId, EntityInfo, Fill, Values, time};
use crate::{Call, Result, Session, Timestamp, Value};
use chrono::{DateTime, TimeDelta, Utc};
use ub_meta::{Attribute, DataType};

const OWNER: &str = "mi_owner";
const CREATED_BY: &str = "mi_createUser";
const MODIFIED_BY: &str = "mi_modifyUser";

pub(super) struct Stamps {
    owner: AttrId,
    created_at: AttrId,
    created_by: AttrId,
    pub modified_at: AttrId,
    modified_by: AttrId,
    /// Whether the times are Timestamps, and not whole seconds.
    is_exact: bool,
}

impl Stamps {
    pub(super) fn of(info: &EntityInfo) -> Result<Self> {
        Ok(Self {
            owner: info.attr(OWNER)?,
            created_at: info.attr("mi_createDate")?,
            created_by: info.attr(CREATED_BY)?,
            modified_at: info.attr("mi_modifyDate")?,
            modified_by: info.attr(MODIFIED_BY)?,
            is_exact: info.meta(info.attr("mi_modifyDate")?).data_type == DataType::Timestamp,
        })
    }

    fn now(&self) -> DateTime<Utc> {
        if self.is_exact { Timestamp::new(Utc::now()).get() } else { time::now() }
    }

    pub(super) fn stamp_new(&self, ctx: &mut Call<'_>) -> Result<()> {
        let (user, now) = (ctx.tx().user()?, self.now());
        let values = &mut ctx.state_mut().values;
        if !values.has(self.owner) {
            values.set(self.owner, user.clone());
        }
        values.set(self.created_at, now);
        values.set(self.created_by, user.clone());
        values.set(self.modified_at, now);
        values.set(self.modified_by, user);
        Ok(())
    }

    /// As [`Stamps::stamp_change`], for rows that are written together.
    pub(super) fn stamp_all(&self, ctx: &mut Call<'_>) -> Result<()> {
        let user = ctx.tx().user()?;
        ctx.state_mut().values.set(self.modified_by, user);
        ctx.set_later(self.modified_at, self.now());
        Ok(())
    }

    /// Stamps a change of a row whose stamp is `old`.
    pub(super) fn stamp_change(
        &self,
        values: &mut Values,
        old: Option<DateTime<Utc>>,
        user: Value,
    ) {
        // Two changes at one time must get different stamps, or the lock would miss the second.
        let step = if self.is_exact { TimeDelta::microseconds(1) } else { time::SECOND };
        let earliest = old.map_or(DateTime::<Utc>::MIN_UTC, |old| old + step);
        values.set(self.modified_at, self.now().max(earliest));
        values.set(self.modified_by, user);
    }
}

/// Rows from before the mixin count as the system's, which is nobody among an app's own users.
pub(super) fn fill(attribute: &Attribute) -> Option<Fill> {
    let names_user = [OWNER, CREATED_BY, MODIFIED_BY].contains(&attribute.name.as_str());
    (names_user && !attribute.allow_null)
        .then(|| Fill::Sql(Session::system().user_id().to_string()))
}
