//! `simpleAudit`: who owns a row, who made it and when, and who changed it last and when.

use crate::extend::{AttrId, EntityInfo, Fill, Values, time};
use crate::{Call, Result, Session};
use chrono::{DateTime, Utc};
use ub_meta::Attribute;

const OWNER: &str = "mi_owner";
const CREATED_BY: &str = "mi_createUser";
const MODIFIED_BY: &str = "mi_modifyUser";

pub(super) struct Stamps {
    owner: AttrId,
    created_at: AttrId,
    created_by: AttrId,
    pub modified_at: AttrId,
    modified_by: AttrId,
}

impl Stamps {
    pub(super) fn of(info: &EntityInfo) -> Result<Self> {
        Ok(Self {
            owner: info.attr(OWNER)?,
            created_at: info.attr("mi_createDate")?,
            created_by: info.attr(CREATED_BY)?,
            modified_at: info.attr("mi_modifyDate")?,
            modified_by: info.attr(MODIFIED_BY)?,
        })
    }

    pub(super) fn stamp_new(&self, ctx: &mut Call<'_>) {
        let (user, now) = (ctx.session().user_id(), time::now());
        let values = &mut ctx.state_mut().values;
        if !values.has(self.owner) {
            values.set(self.owner, user);
        }
        values.set(self.created_at, now);
        values.set(self.created_by, user);
        values.set(self.modified_at, now);
        values.set(self.modified_by, user);
    }

    /// Stamps a change of a row whose stamp is `old`.
    pub(super) fn stamp_change(
        &self,
        values: &mut Values,
        old: Option<DateTime<Utc>>,
        session: &Session,
    ) {
        // Two changes within a second must get different stamps, or the lock would miss the second.
        let earliest = old.map_or(DateTime::<Utc>::MIN_UTC, |old| old + time::SECOND);
        values.set(self.modified_at, time::now().max(earliest));
        values.set(self.modified_by, session.user_id());
    }
}

/// Rows from before the mixin count as the system user's.
pub(super) fn fill(attribute: &Attribute) -> Option<Fill> {
    let names_user = [OWNER, CREATED_BY, MODIFIED_BY].contains(&attribute.name.as_str());
    names_user.then(|| Fill::Sql(Session::system().user_id().to_string()))
}
