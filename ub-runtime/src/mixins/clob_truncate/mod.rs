//! `clobTruncate`: a short plain-text copy of a long text, for lists.

mod html;

use crate::extend::{AttrId, EntityInfo, Extension, MigrationPlan, Node, Task};
use crate::{AnyEntity, Call, Result, Setup, Tx, Value, mixin};

/// A copy's name is this, and then the name of the long text.
const PREFIX: &str = "mi_tr_";

pub(super) struct ClobTruncate(Vec<ShortCopy>);

#[derive(Clone, Copy)]
struct ShortCopy {
    source: AttrId,
    attr: AttrId,
    size: usize,
}

#[mixin(name = "clobTruncate")]
impl ClobTruncate {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: ub_meta::mixins::ClobTruncate = setup.config()?;
        let info = setup.info();
        let mut copies = Vec::new();
        for (name, cut) in &config.attribute_list {
            let (source, attr) = (info.attr(name)?, info.attr(&format!("{PREFIX}{name}"))?);
            copies.push(ShortCopy { source, attr, size: cut.size as usize });
        }
        Ok(Self(copies))
    }

    #[method(name = "insert")]
    #[method(name = "update")]
    fn copy(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        for copy in &self.0 {
            let short = match ctx.state().values.get(copy.source) {
                Some(text) => copy.of(text),
                None if ctx.method() == "insert" => copy.of(&ctx.info().default_of(copy.source)),
                None => continue,
            };
            ctx.state_mut().values.set(copy.attr, short);
        }
        Ok(())
    }
}

impl ShortCopy {
    fn of(self, text: &Value) -> Value {
        let start: String =
            html::plain_text(text.as_str().unwrap_or_default()).take(self.size).collect();
        (!start.is_empty()).then_some(start).into()
    }

    /// Writes the copy in every row.
    fn write_all(self, tx: &Tx, entity: &EntityInfo) -> Result<()> {
        let spelling = tx.raw().spelling(entity)?;
        let [copy, id] = [self.attr, entity.id_attr].map(|attr| spelling.column(entity, attr));
        let query = tx.query(entity).selecting([entity.id_attr, self.source].map(Node::attr));
        tx.raw().for_each_chunk(query, |rows| {
            for row in rows {
                // `Raw::update` would reach only the rows of the session's partition.
                let mut update =
                    spelling.sql(format!("UPDATE {} SET {copy}=", spelling.table(entity)));
                update
                    .value(&self.of(&row[1]), None)
                    .push(&format!(" WHERE {id}="))
                    .value(&row[0], None);
                tx.raw().execute(entity, &update)?;
            }
            Ok(())
        })
    }
}

impl Extension for ClobTruncate {
    fn derives_column(name: &str) -> bool {
        name.starts_with(PREFIX)
    }

    fn derive(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        for &copy in &self.0 {
            if plan.is_column_outdated(
                entity,
                copy.attr,
                format!("{} with blocks apart", copy.size),
            ) {
                let description = format!(
                    "fill {}.{}",
                    plan.spelling().table(entity).trim_matches('"'),
                    entity.meta(copy.attr).name
                );
                let entity = entity.id;
                plan.after_constraints(
                    description,
                    Task::new(move |tx| copy.write_all(tx, &tx.schema()[entity])),
                );
            }
        }
        Ok(())
    }
}
