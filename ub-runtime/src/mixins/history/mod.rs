//! `dataHistory`: each version of a record is a row, which is valid from one second through another.
//!
//! All versions of a record have the ID of its first row in `mi_data_id`. Their periods must not
//! overlap, so whoever changes a period first locks that first row.

mod new_version;
mod typed;
mod unique;

pub use typed::DataHistory;
pub(super) use unique::UniqueInTime;

use crate::extend::{
    AttrId, EntityInfo, Extension, Fill, GivenUp, Node, Origin, Removal, Spelling, time,
};
use crate::{AnyEntity, Call, Error, Result, Select, Setup, Update, Value, mixin};
use chrono::{DateTime, Utc};
use ub_meta::Attribute;
use ub_meta::mixins::{self, HistoryType};

const RECORD: &str = "mi_data_id";
const DATE_FROM: &str = "mi_dateFrom";
const DATE_TO: &str = "mi_dateTo";

pub(super) struct History {
    record: AttrId,
    from: AttrId,
    to: AttrId,
    /// Whether the newest version keeps the row's ID, and the older one moves to a new row.
    keeps_id_current: bool,
}

#[mixin(name = "dataHistory")]
impl History {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: mixins::DataHistory = setup.config()?;
        let info = setup.info();
        Ok(Self {
            record: info.attr(RECORD)?,
            from: info.attr(DATE_FROM)?,
            to: info.attr(DATE_TO)?,
            keeps_id_current: config.history_type == HistoryType::OriginalRemainsActual,
        })
    }

    #[on(select_before)]
    fn pick_versions(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let info = ctx.info();
        if ctx.flags().record_history {
            let Some(id) = ctx.state_mut().query.take_wanted_id(info) else {
                let problem = "a record's history needs the `ID` of one of its versions";
                return Err(Error::invalid(problem).in_entity(&info.name));
            };
            let version =
                ctx.own_query().by_id(id).flagged(|flags| flags.allow_select_safe_deleted = true);
            let record = Node::attr(self.record);
            ctx.narrow(record.clone().in_query(version.selecting([record])));
        } else if !ctx.flags().record_history_all && ctx.id().is_none() {
            let instant = ctx.flags().on_date.unwrap_or_else(time::now);
            ctx.narrow(self.overlaps(instant, instant));
        }
        Ok(())
    }

    #[method]
    fn addnew(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let defaults = [
            (self.record, Value::from(ctx.row_id())),
            (self.from, time::now().into()),
            (self.to, time::MAX.into()),
        ];
        let values = &mut ctx.state_mut().values;
        for (attr, default) in defaults {
            if values.get(attr).is_none_or(Value::is_null) {
                values.set(attr, default);
            }
        }
        Ok(())
    }

    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        self.addnew(ctx)?;
        self.checked_period(ctx).map(drop)
    }

    /// Refuses a new period, or that of a version which comes back, if it overlaps another version's.
    #[method]
    fn update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info, state) = (ctx.tx(), ctx.info(), ctx.state());
        // A mixin's own update needs no check. `newversion` only cuts a period in two, and the
        // write that a parent repeats was checked in the child.
        let is_new_period = state.origin == Origin::Caller
            && (state.values.has(self.from) || state.values.has(self.to));
        if !is_new_period && !state.is_undelete {
            return Ok(());
        }
        let (from, to) = self.checked_period(ctx)?;
        let record = ctx.old_of(self.record)?.as_i64().unwrap_or_default();
        self.lock_record(ctx, record)?;
        let id = Node::attr(info.id_attr);
        let others =
            Node::attr(self.record).equals(record).and(id.clone().equals(ctx.row_id()).negated());
        let overlapping = tx.query(info).live(info).filtered(others.and(self.overlaps(from, to)));
        if tx.raw().select(overlapping.selecting([id]))?.is_empty() {
            return Ok(());
        }
        Err(info.blame(self.from, Error::value("the period would overlap another version's")))
    }

    /// Whether the record ends with this version depends on the others.
    #[method]
    fn delete(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        self.lock_record(ctx, ctx.old_of(self.record)?.as_i64().unwrap_or_default())
    }

    /// This runs before every other handler, so that none of them looks at a hidden row.
    #[on(newversion_before, prepend)]
    fn check_visible(&self, ctx: &mut Update<'_, AnyEntity>) -> Result<()> {
        let (info, id) = (ctx.info(), ctx.row_id());
        let row = ctx.own_query().by_id(id).selecting([Node::attr(info.id_attr)]);
        if ctx.tx().select(row)?.is_empty() {
            return Err(Error::not_found(&info.name, id).with_code(55));
        }
        Ok(())
    }

    #[method]
    fn newversion(&self, ctx: &mut Update<'_, AnyEntity>) -> Result<()> {
        self.split(ctx)
    }
}

impl History {
    /// The condition that a version shares a second with the period.
    fn overlaps(&self, from: DateTime<Utc>, to: DateTime<Utc>) -> Node {
        Node::overlaps([self.from, self.to], from, to)
    }

    /// The period that the row has once it is written.
    fn checked_period(&self, ctx: &Call<'_>) -> Result<(DateTime<Utc>, DateTime<Utc>)> {
        let from = ctx.new_of(self.from)?.as_date_time().map(time::whole_seconds);
        let to = ctx.new_of(self.to)?.as_date_time().map(time::whole_seconds);
        from.zip(to).filter(|(from, to)| from <= to).ok_or_else(|| {
            let problem = "a version needs a start, and an end that is not before it";
            ctx.info().blame(self.to, Error::value(problem))
        })
    }

    /// Makes the writers of one record take turns, whichever of its versions each is about.
    fn lock_record(&self, ctx: &Call<'_>, record: i64) -> Result<()> {
        let first_row = ctx.tx().query(ctx.info()).by_id(record).locking();
        ctx.tx().raw().select(first_row.selecting([Node::attr(self.record)])).map(drop)
    }
}

impl Extension for History {
    /// A row from before the mixin becomes the only version of its record, valid since it was made.
    fn fill(&self, entity: &EntityInfo, attribute: &Attribute, spelling: Spelling) -> Option<Fill> {
        let epoch = spelling.day("1970-01-01");
        match (attribute.name.as_str(), entity.find("mi_createDate")) {
            (RECORD, _) => Some(Fill::Copy(entity.id_attr, "0".into())),
            (DATE_FROM, Some(created_at)) => Some(Fill::Copy(created_at, epoch)),
            (DATE_FROM, None) => Some(Fill::Sql(epoch)),
            (DATE_TO, _) => Some(Fill::Sql(spelling.day("9999-12-31"))),
            _ => None,
        }
    }

    fn removal(given_up: &GivenUp<'_>) -> Option<Removal> {
        let (spelling, now) = (given_up.spelling(), time::now());
        let is_past = spelling.is_before(&given_up.column(DATE_TO)?, now);
        let is_future = spelling.is_after(&given_up.column(DATE_FROM)?, now);
        let reason = "are past or future versions, and would show without `dataHistory`";
        Some(Removal::of_rows(format!("({is_past} OR {is_future})"), reason))
    }
}
