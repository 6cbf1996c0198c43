//! `SUFFIXES` indexes: a table of the tails of an attribute, so that a search for a part of a
//! document number is a search for a prefix.

use crate::driver::Sql;
use crate::schema::EntityInfo;
use crate::schema::side_tables::{SuffixIndex, suffix_indexes};
use crate::{AnyEntity, Call, Result, Setup, Tx, Value, mixin};

impl SuffixIndex {
    /// Makes the table hold the tails of `value` for that row.
    pub(crate) fn write(&self, tx: &Tx, entity: &EntityInfo, id: i64, value: &Value) -> Result<()> {
        let dialect = tx.raw.dialect_of(entity.connection)?;
        let table = self.quoted_table(dialect);
        tx.raw.execute(
            entity.connection,
            Sql::from_text(dialect, format!("DELETE FROM {table} WHERE sourceID=")).int(id),
        )?;
        for tail in self.tails(value.as_str().unwrap_or_default()) {
            let mut sql =
                Sql::from_text(dialect, format!("INSERT INTO {table} (tail,sourceID) VALUES ("));
            tx.raw.execute(entity.connection, sql.string(tail).push(",").int(id).push(")"))?;
        }
        Ok(())
    }
}

pub(super) struct Suffixes(Vec<SuffixIndex>);

fn has_indexes(setup: &Setup<'_>) -> bool {
    suffix_indexes(setup.info).next().is_some()
}

#[mixin(name = "suffixes", applies = has_indexes, library)]
impl Suffixes {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self(suffix_indexes(setup.info).collect()))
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
                ("insert", None) => crate::schema::values::default_of(info, index.attr),
                _ => continue,
            };
            index.write(ctx.tx, info, ctx.row_id(), &value)?;
        }
        Ok(())
    }
}
