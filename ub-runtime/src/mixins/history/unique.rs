//! In a strict domain, no two versions have the same unique values at any instant.
//!
//! An index can say that only of versions that start or end together. So each write is checked too.

use crate::extend::{AttrId, EntityInfo, Node, Origin, Path};
use crate::{AnyEntity, Call, Error, ErrorKind, Result, Setup, Value, mixin};
use ub_meta::IndexKeys;

pub(in super::super) struct UniqueInTime {
    /// The columns of each unique index.
    keys: Vec<Vec<Path>>,
    period: [AttrId; 2],
}

fn unique_keys(info: &EntityInfo) -> Vec<Vec<Path>> {
    let mut keys = Vec::new();
    for attr in info.attr_ids().filter(|&attr| attr != info.id_attr && info.meta(attr).is_unique) {
        match info.meta(attr).is_multi_lang {
            true => keys.extend(info.langs().map(|lang| vec![Path::to(attr).in_lang(lang)])),
            false => keys.push(vec![Path::to(attr)]),
        }
    }
    let extensions = info.db_extensions.values().filter_map(|one| one.definition.as_ref());
    let declared =
        info.db_keys.values().chain(extensions.filter(|one| one.is_unique).map(|one| &one.keys));
    keys.extend(declared.filter_map(|index| columns_of(info, index)).filter(|key| !key.is_empty()));
    keys
}

/// An index names the default language by the attribute, and another as `name_uk`.
fn columns_of(info: &EntityInfo, index: &IndexKeys) -> Option<Vec<Path>> {
    let column = |name: &str| match info.attr(name) {
        Ok(attr) if info.meta(attr).is_multi_lang => {
            Some(Path::to(attr).in_lang(info.langs().next()?))
        }
        Ok(attr) => Some(Path::to(attr)),
        Err(_) => name
            .rsplit_once('_')
            .and_then(|(name, lang)| Some(Path::to(info.find(name)?).in_lang(lang))),
    };
    index.0.iter().map(|key| column(&key.attribute)).collect()
}

fn applies(setup: &Setup<'_>) -> bool {
    setup.domain().strict && setup.info().period.is_some() && !unique_keys(setup.info()).is_empty()
}

#[mixin(name = "dataHistory unique", applies = applies, library)]
impl UniqueInTime {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self {
            keys: unique_keys(setup.info()),
            period: setup.info().period.unwrap_or_default(),
        })
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    fn check(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, state) = (ctx.info(), ctx.state());
        let is_given = |attr| info.twins(attr).any(|twin| state.values.has(twin));
        // `newversion` only shortens the period of the row that it updates.
        let may_be_longer = ctx.method() == "insert"
            || state.is_undelete
            || (state.origin != Origin::Split && self.period.into_iter().any(is_given));
        let changed =
            |key: &&Vec<Path>| may_be_longer || key.iter().any(|path| is_given(path.steps()[0]));
        let mut keys = self.keys.iter().filter(changed).peekable();
        if ctx.is_default_prevented() || keys.peek().is_none() {
            return Ok(());
        }
        // Of two writers, the second then sees the row of the first.
        ctx.tx().raw().take_turn(info)?;
        keys.try_for_each(|key| self.check_key(ctx, key))
    }
}

impl UniqueInTime {
    fn check_key(&self, ctx: &Call<'_>, key: &[Path]) -> Result<()> {
        let (tx, info, id) = (ctx.tx(), ctx.info(), Node::attr(ctx.info().id_attr));
        let columns = || key.iter().cloned().map(Node::path);
        let fields = self.period.map(Node::attr).into_iter().chain(columns());
        let own = tx
            .raw()
            .select(tx.query(info).live(info).by_id(ctx.row_id()).selecting(fields))?
            .concat();
        let [from, to, values @ ..] = &own[..] else { return Ok(()) };
        let Some((from, to)) = from.as_date_time().zip(to.as_date_time()) else { return Ok(()) };
        if values.iter().any(Value::is_null) {
            return Ok(());
        }
        let mut rivals =
            Node::overlaps(self.period, from, to).and(id.clone().equals(ctx.row_id()).negated());
        let partition = tx.raw().partition(info).map(|(attr, own)| Node::attr(attr).equals(own));
        let same = columns().zip(values).map(|(column, value)| column.equals(value.clone()));
        rivals = same.chain(partition).fold(rivals, Node::and);
        if tx.raw().select(tx.query(info).live(info).filtered(rivals).selecting([id]))?.is_empty() {
            return Ok(());
        }
        let error = Error::new(
            ErrorKind::Unique,
            "another row has the same value for a part of the period",
        );
        Err(info.blame(key[0].steps()[0], error))
    }
}
