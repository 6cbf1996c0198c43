//! `SUFFIXES` indexes: a table of the tails of an attribute, so that a search for a part of a
//! document number is a search for a prefix.

use crate::driver::Sql;
use crate::schema::{AttrId, EntityInfo, catalogue_name, quote};
use crate::{AnyEntity, Call, Result, Setup, Tx, Value, mixin};
use ub_meta::{Dialect, DsType, ExtensionKind};

pub(crate) struct Index {
    pub table: String,
    pub attr: AttrId,
    split_chars: String,
    include_last: bool,
}

pub(crate) fn indexes(entity: &EntityInfo) -> impl Iterator<Item = Index> {
    let own = entity
        .db_extensions
        .iter()
        .filter(|(_, one)| one.kind == ExtensionKind::Suffixes && entity.ds_type == DsType::Normal);
    own.filter_map(|(table, extension)| {
        Some(Index {
            table: table.clone(),
            attr: entity.find(extension.attribute.as_ref()?)?,
            split_chars: extension.split_chars.clone().unwrap_or_default(),
            include_last: extension.include_last,
        })
    })
}

impl Index {
    pub(crate) fn quoted_table(&self, dialect: Dialect) -> String {
        quote(&catalogue_name(&self.table, dialect))
    }

    /// The whole text, and what follows each split character.
    fn tails<'a>(&self, text: &'a str) -> Vec<&'a str> {
        let starts = text
            .match_indices(|c| self.split_chars.contains(c))
            .map(|(at, split)| at + split.len());
        let mut tails: Vec<&str> =
            std::iter::once(0).chain(starts).map(|start| &text[start..]).collect();
        if !self.include_last && tails.len() > 1 {
            tails.pop();
        }
        tails.retain(|tail| !tail.is_empty());
        tails
    }

    /// Makes the table hold the tails of `value` for that row.
    pub(crate) fn write(&self, tx: &Tx, entity: &EntityInfo, id: i64, value: &Value) -> Result<()> {
        let dialect = tx.dialect_of(entity.connection)?;
        let table = self.quoted_table(dialect);
        tx.execute(
            entity.connection,
            Sql::from_text(dialect, format!("DELETE FROM {table} WHERE sourceID=")).int(id),
        )?;
        for tail in self.tails(value.as_str().unwrap_or_default()) {
            let mut sql =
                Sql::from_text(dialect, format!("INSERT INTO {table} (tail,sourceID) VALUES ("));
            tx.execute(entity.connection, sql.string(tail).push(",").int(id).push(")"))?;
        }
        Ok(())
    }
}

pub(super) struct Suffixes(Vec<Index>);

fn has_indexes(setup: &Setup<'_>) -> bool {
    indexes(setup.info).next().is_some()
}

#[mixin(name = "suffixes", applies = has_indexes)]
impl Suffixes {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self(indexes(setup.info).collect()))
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn refresh(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let info = ctx.info();
        for index in self.0.iter().filter(|_| !ctx.is_default_prevented()) {
            let value = match (ctx.method(), ctx.state.values.get(index.attr)) {
                // A soft-deleted row can still be searched for.
                ("delete", _) if info.find("mi_deleteDate").is_none() => Value::Null,
                (_, Some(given)) => given.clone(),
                ("insert", None) => super::default_of(info, index.attr),
                _ => continue,
            };
            index.write(ctx.tx, info, ctx.row_id(), &value)?;
        }
        Ok(())
    }
}
