//! The method `newversion`, which cuts a version's period in two.
//!
//! It updates the row and inserts a copy, both by full calls. One of the two gets the earlier part of
//! the period, and the other gets the later part with the caller's changes.

use super::History;
use crate::extend::{AttrId, CallState, EntityInfo, Node, Origin, Path, Trust, Values, time};
use crate::{Call, Error, Result, Value};
use chrono::{DateTime, Utc};
use std::collections::BTreeSet;
use ub_meta::Generated;

impl History {
    pub(super) fn split(&self, ctx: &mut Call<'_>) -> Result<()> {
        let (tx, info, id) = (ctx.tx(), ctx.info(), ctx.row_id());
        let Some(start) = ctx.flags().on_date.map(time::whole_seconds) else {
            return Err(Error::invalid("a new version needs `__mip_ondate`, its start")
                .in_entity(&info.name));
        };
        let record =
            tx.select_ids(ctx.own_query().by_id(id).selecting([Node::attr(self.record)]))?;
        if let Some(&record) = record.first() {
            self.lock_record(ctx, record)?;
        }
        let mut copy = self.load_version(ctx)?;
        if let Some(stored) = info.stamp.and_then(|stamp| copy.remove(stamp)?.as_date_time()) {
            ctx.check_stamp(Some(stored))?;
        }
        self.check_start(info, &copy, start)?;

        let mut later = ctx.state().values.clone();
        if let Some(given) = [self.from, self.to].into_iter().find(|&attr| later.has(attr)) {
            return Err(info.blame(given, Error::invalid("`newversion` sets the period itself")));
        }
        later.check_update_lang(info, tx.session())?;
        keep_hidden_links(ctx, &copy, &mut later)?;
        later.set(self.from, start);
        let mut earlier = Values::default();
        earlier.set(self.to, start - time::SECOND);

        let (for_original, for_copy) =
            if self.keeps_id_current { (later, earlier) } else { (earlier, later) };
        for entry in for_copy.iter() {
            // The copy has each language apart, and a change is for the session's language.
            let own_lang = info.meta(entry.attr).is_multi_lang.then(|| info.lang_of(tx.session()));
            let column = info.info(entry.attr).column_owner;
            copy.set_in(column, entry.lang.as_deref().or(own_lang), entry.value.clone());
        }
        let mut original = ctx.own_query().by_id(id);
        original.flags.skip_optimistic_lock = true;
        original.flags.lock_type = ctx.flags().lock_type;
        tx.call("update", &mut CallState::write(original, for_original, Origin::Split))?;
        let mut copy = CallState::write(ctx.own_query(), copy, Origin::Split);
        tx.call("insert", &mut copy)?;
        if !self.keeps_id_current {
            ctx.state_mut().query.key = copy.query.key.take();
        }
        Ok(())
    }

    /// Each part of the period must be a second long at least.
    fn check_start(&self, info: &EntityInfo, version: &Values, start: DateTime<Utc>) -> Result<()> {
        let [from, to] = [self.from, self.to]
            .map(|attr| version.get(attr).and_then(Value::as_date_time).unwrap_or(time::MAX));
        if from < start && start <= to {
            return Ok(());
        }
        let problem = format!(
            "a new version must start after {} and not after {}",
            time::iso(from),
            time::iso(to)
        );
        Err(info.blame(self.from, Error::value(problem)))
    }

    /// Locks the version, and loads its stamp and all that a copy needs, in every language.
    fn load_version(&self, ctx: &Call<'_>) -> Result<Values> {
        let (info, id) = (ctx.info(), ctx.row_id());
        let mut columns = Vec::new();
        for attr in info.attr_ids().filter(|&attr| self.is_loaded(info, attr)) {
            if info.meta(attr).is_multi_lang {
                columns.extend(info.langs().map(|lang| (attr, Some(lang))));
            } else {
                columns.push((attr, None));
            }
        }
        let paths = columns
            .iter()
            .map(|&(attr, lang)| lang.into_iter().fold(Path::to(attr), Path::in_lang));
        let query = ctx.own_query().by_id(id).locking().selecting(paths.map(Node::path));
        let row = ctx
            .tx()
            .select(query)?
            .pop()
            .ok_or_else(|| Error::not_found(&info.name, id).with_code(55))?;
        let mut values = Values::default();
        for ((attr, lang), value) in columns.into_iter().zip(row) {
            values.set_in(attr, lang, value);
        }
        Ok(values)
    }

    /// The other mixins fill their attributes anew when the copy is inserted.
    fn is_loaded(&self, info: &EntityInfo, attr: AttrId) -> bool {
        let has_own_column = attr != info.id_attr
            && info.info(attr).column_owner == attr
            && info.meta(attr).generated != Some(Generated::Always)
            && !info.meta(attr).is_computed();
        has_own_column
            && (attr == self.record || Some(attr) == info.stamp || !info.is_kept_by_mixin(attr))
    }
}

/// As in an update, an untrusted caller cannot remove a link to a row that it cannot see.
fn keep_hidden_links(ctx: &Call<'_>, old: &Values, new: &mut Values) -> Result<()> {
    let (tx, info) = (ctx.tx(), ctx.info());
    let ids = |value: &Value| if let Value::Ids(ids) = value { ids.clone() } else { Vec::new() };
    for attr in
        info.attr_ids().filter(|&attr| ctx.is_from_client() && info.info(attr).link.is_some())
    {
        let Some((all, mut wanted)) = old.get(attr).map(ids).zip(new.get(attr).map(ids)) else {
            continue;
        };
        let row = tx.query(info).written_by(Trust::Client).by_id(ctx.row_id());
        let rows = tx.raw().select(row.selecting([Node::attr(attr)]))?;
        let visible: BTreeSet<i64> = rows.iter().flat_map(|row| ids(&row[0])).collect();
        wanted.extend(all.into_iter().filter(|id| !visible.contains(id)));
        new.set(attr, Value::Ids(wanted));
    }
    Ok(())
}
