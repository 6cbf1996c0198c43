//! `dataHistory`: each version of a record is a row, valid from one second through another.

use super::storage::check_stamp;
use crate::call::{Origin, State};
use crate::query::{Comparison, Node, Query};
use crate::schema::Values;
use crate::schema::values::is_kept_by_mixin;
use crate::schema::{AttrId, Path};
use crate::typed::{Assign, Target, has};
use crate::value::time;
use crate::{
    AnyEntity, Call, Change, DataStore, Entity, Error, Id, Result, Select, Setup, Update, Value,
    mixin,
};
use chrono::{DateTime, Utc};
use ub_meta::mixins::{DataHistory, HistoryType};

pub(super) struct History {
    record: AttrId,
    from: AttrId,
    to: AttrId,
    keeps_id_current: bool,
}

/// The condition that a version shares a second with the period.
fn overlaps(history: &History, from: DateTime<Utc>, to: DateTime<Utc>) -> Node {
    let starts = Node::attr(history.from).compare(Comparison::Le, Node::Value(to.into()));
    starts.and(Node::attr(history.to).compare(Comparison::Ge, Node::Value(from.into())))
}

#[mixin(name = "dataHistory")]
impl History {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let (info, config): (_, DataHistory) = (setup.info, setup.config()?);
        let keeps_id_current = config.history_type == HistoryType::OriginalRemainsActual;
        Ok(Self {
            record: info.attr("mi_data_id")?,
            from: info.attr("mi_dateFrom")?,
            to: info.attr("mi_dateTo")?,
            keeps_id_current,
        })
    }

    #[on(select_before)]
    fn pick_versions(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let info = ctx.info();
        if ctx.flags().record_history {
            let id = ctx.state.query.take_wanted_id(info);
            let id = id.ok_or_else(|| {
                Error::invalid("a record's history needs the `ID` of one of its versions")
                    .in_entity(&info.name)
            })?;
            let record = ctx
                .own_query()
                .by_id(id)
                .selecting([Node::attr(self.record)])
                .flagged(|flags| flags.allow_select_safe_deleted = true);
            ctx.guard(Node::InQuery(Box::new(Node::attr(self.record)), Box::new(record)));
        } else if !ctx.flags().record_history_all && ctx.id().is_none() {
            let instant = ctx.flags().on_date.unwrap_or_else(time::now);
            ctx.guard(overlaps(self, instant, instant));
        }
        Ok(())
    }

    #[method]
    fn addnew(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let id = ctx.row_id();
        for (attr, default) in [
            (self.record, Value::from(id)),
            (self.from, time::now().into()),
            (self.to, time::MAX.into()),
        ] {
            if ctx.state.values.get(attr).is_none_or(Value::is_null) {
                ctx.state.values.set(attr, default);
            }
        }
        Ok(())
    }

    #[method]
    fn insert(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        self.addnew(ctx)?;
        self.period(ctx).map(drop)
    }

    /// The period that the row has once it is written.
    fn period(&self, ctx: &Call<'_>) -> Result<(DateTime<Utc>, DateTime<Utc>)> {
        let date = |attr| Ok::<_, Error>(ctx.new_of(attr)?.as_date_time().map(time::whole_seconds));
        let period = date(self.from)?.zip(date(self.to)?).filter(|(from, to)| from <= to);
        period.ok_or_else(|| {
            ctx.info().blame(
                self.to,
                Error::value("a version needs a start, and an end that is not before it"),
            )
        })
    }

    /// Makes the writers of one record take turns, whichever of its versions each is about.
    fn lock_record(&self, ctx: &Call<'_>, record: i64) -> Result<()> {
        let first = ctx.tx.query(ctx.info()).by_id(record).selecting([Node::attr(self.record)]);
        ctx.tx.select_unfiltered(Query { for_update: true, ..first }).map(drop)
    }

    #[method]
    fn update(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        // `newversion` only cuts a period in two, and a unity child has checked its own.
        if ctx.state.origin != Origin::Caller
            || !(ctx.state.values.has(self.from) || ctx.state.values.has(self.to))
        {
            return Ok(());
        }
        let (info, (from, to)) = (ctx.info(), self.period(ctx)?);
        let record = ctx.old_of(self.record)?.as_i64().unwrap_or_default();
        self.lock_record(ctx, record)?;
        let others = Node::attr(self.record)
            .equals(record)
            .and(Node::attr(info.id_attr).equals(ctx.row_id()).negated());
        let query = ctx
            .tx
            .query(info)
            .live(info)
            .selecting([Node::attr(info.id_attr)])
            .filtered(others.and(overlaps(self, from, to)));
        match ctx.tx.select_unfiltered(query)?.is_empty() {
            true => Ok(()),
            false => {
                Err(info
                    .blame(self.from, Error::value("the period would overlap another version's")))
            }
        }
    }

    /// Loads and locks all that a copy of the version needs, every language included, and its stamp.
    fn version(&self, ctx: &Call<'_>) -> Result<(Values, Option<DateTime<Utc>>)> {
        let info = ctx.info();
        let stamp = info.find("mi_modifyDate");
        let is_copied = |&attr: &AttrId| {
            let meta = info.meta(attr);
            let is_own =
                attr != info.id_attr && info.info(attr).column_owner == attr && !meta.is_computed();
            is_own && (attr == self.record || Some(attr) == stamp || !is_kept_by_mixin(info, attr))
        };
        let langs = |attr: AttrId| match info.meta(attr).is_multi_lang {
            true => info.langs().map(|lang| (attr, Some(lang))).collect(),
            false => vec![(attr, None)],
        };
        let columns: Vec<_> =
            (0..info.attrs.len() as AttrId).filter(is_copied).flat_map(langs).collect();
        let path = |&(attr, lang): &(AttrId, Option<&str>)| {
            Node::Attr(lang.into_iter().fold(Path::to(attr), Path::in_lang))
        };
        let query = Query {
            for_update: true,
            ..ctx.own_query().by_id(ctx.row_id()).selecting(columns.iter().map(path))
        };
        let row = ctx
            .tx
            .select(query)?
            .pop()
            .ok_or_else(|| Error::not_found(&info.name, ctx.row_id()).with_code(55))?;
        let mut values = Values::default();
        columns
            .into_iter()
            .zip(row)
            .for_each(|((attr, lang), value)| values.set_in(attr, lang, value));
        let stamp = stamp.and_then(|stamp| values.remove(stamp)?.as_date_time());
        Ok((values, stamp))
    }

    #[method]
    fn newversion(&self, ctx: &mut Update<'_, AnyEntity>) -> Result<()> {
        let (tx, info, id) = (ctx.tx, ctx.info(), ctx.row_id());
        let start = ctx.flags().on_date.map(time::whole_seconds);
        let start = start.ok_or_else(|| {
            Error::invalid("a new version needs `__mip_ondate`, its start").in_entity(&info.name)
        })?;
        let record =
            tx.select_ids(ctx.own_query().by_id(id).selecting([Node::attr(self.record)]))?;
        record.first().map_or(Ok(()), |&record| self.lock_record(ctx, record))?;
        let (mut copy, stamp) = self.version(ctx)?;
        if stamp.is_some() && !ctx.flags().skip_optimistic_lock {
            check_stamp(ctx.state.stamp, stamp).map_err(|error| error.in_entity(&info.name))?;
        }
        let date = |attr| copy.get(attr).and_then(Value::as_date_time).unwrap_or(time::MAX);
        if start <= date(self.from) || start > date(self.to) {
            let problem = format!(
                "a new version must start after {} and not after {}",
                time::iso(date(self.from)),
                time::iso(date(self.to))
            );
            return Err(info.blame(self.from, Error::value(problem)));
        }
        let mut changes = ctx.state.values.clone();
        if changes.has(self.from) || changes.has(self.to) {
            return Err(
                info.blame(self.from, Error::invalid("`newversion` sets the period itself"))
            );
        }
        changes.check_update_lang(info, tx.session())?;
        changes.set(self.from, start);
        let mut ending = Values::default();
        ending.set(self.to, start - time::SECOND);

        let (for_original, for_copy) =
            if self.keeps_id_current { (changes, ending) } else { (ending, changes) };
        for entry in for_copy.iter() {
            let own_lang = info.meta(entry.attr).is_multi_lang.then(|| info.lang_of(tx.session()));
            copy.set_in(
                info.info(entry.attr).column_owner,
                entry.lang.as_deref().or(own_lang),
                entry.value.clone(),
            );
        }
        let original = ctx.own_query().by_id(id).flagged(|flags| {
            (flags.skip_optimistic_lock, flags.lock_type) = (true, ctx.flags().lock_type)
        });
        tx.call("update", &mut State::writing(original, for_original, Origin::History), None)?;
        let mut copy = State::writing(ctx.own_query(), copy, Origin::History);
        tx.call("insert", &mut copy, None)?;
        if !self.keeps_id_current {
            ctx.state.query.id = copy.query.id;
        }
        Ok(())
    }
}

impl<E: Entity + has::DataHistory> DataStore<'_, E> {
    /// Ends a version one second before `start`, and begins one with the changes. Gives the ID of
    /// the new version, which with `OriginalRemainsActual` is the one it had.
    ///
    /// # Errors
    /// `value` if `start` is not inside the version's period, and those of an update.
    pub fn newversion(
        &self,
        version: impl Target<E>,
        start: impl Assign<DateTime<Utc>>,
        change: Change<E>,
    ) -> Result<Id<E>> {
        let mut state = self.update_state(version, change.0)?;
        state.query.flags.on_date = start.into_value().as_date_time();
        self.tx.call("newversion", &mut state, None)?;
        Ok(Id::new(state.query.id.unwrap_or_default()))
    }
}
