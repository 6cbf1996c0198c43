//! `SUFFIXES` indexes, which find a part of a text such as a document number.
//!
//! Each index is a table of the tails of an attribute: the whole text, and what follows each split
//! character. A search for a part of the text then becomes a search for the start of a tail.

use crate::extend::{
    AttrId, EntityInfo, Extension, MigrationPlan, Node, QueryWriter, SideTable, Sql, Task, fold,
};
use crate::{AnyEntity, Call, Error, Result, Setup, Tx, Value, mixin};
use ub_meta::{DsType, ExtensionKind};

const MAX_TAILS: usize = 1000;
const MAX_TAIL_BYTES: usize = 256 << 10;

pub(super) struct Suffixes(Vec<Index>);

#[derive(Clone)]
struct Index {
    table: String,
    attr: AttrId,
    split_chars: String,
    include_last: bool,
}

fn indexes(entity: &EntityInfo) -> Vec<Index> {
    let mut indexes = Vec::new();
    for (table, extension) in &entity.db_extensions {
        if extension.kind == ExtensionKind::Suffixes
            && entity.ds_type == DsType::Normal
            && let Some(attr) = extension.attribute.as_ref().and_then(|name| entity.find(name))
        {
            let split_chars = extension.split_chars.clone().unwrap_or_default();
            indexes.push(Index {
                table: table.clone(),
                attr,
                split_chars,
                include_last: extension.include_last,
            });
        }
    }
    indexes
}

fn has_indexes(setup: &Setup<'_>) -> bool {
    !indexes(setup.info()).is_empty()
}

#[mixin(name = "suffixes", applies = has_indexes, library)]
impl Suffixes {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self(indexes(setup.info())))
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn refresh(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_default_prevented() {
            return Ok(());
        }
        let info = ctx.info();
        for index in &self.0 {
            let value = match (ctx.method(), ctx.state().values.get(index.attr)) {
                // A softly deleted row keeps its tails, since it can still be searched for.
                ("delete", _) if ctx.removes_row() => Value::Null,
                (_, Some(given)) => given.clone(),
                ("insert", None) => info.default_of(index.attr),
                _ => continue,
            };
            index.check_size(&value).map_err(|error| info.blame(index.attr, error))?;
            index.write(ctx.tx(), info, ctx.row_id(), &value)?;
        }
        Ok(())
    }
}

impl Index {
    fn tails<'a>(&self, text: &'a str) -> Vec<&'a str> {
        let splits = text.match_indices(|c| self.split_chars.contains(c));
        let mut tails = vec![text];
        tails.extend(splits.map(|(at, split)| &text[at + split.len()..]));
        if !self.include_last && tails.len() > 1 {
            tails.pop();
        }
        tails.retain(|tail| !tail.is_empty());
        tails
    }

    /// The tails of a text grow with the square of its length.
    fn check_size(&self, value: &Value) -> Result<()> {
        let tails = self.tails(value.as_str().unwrap_or_default());
        // The first tail is the text itself, which its attribute has room for.
        let bytes: usize = tails.iter().skip(1).map(|tail| tail.len()).sum();
        if tails.len() > MAX_TAILS || bytes > MAX_TAIL_BYTES {
            return Err(Error::limit(format!(
                "its index `{}` can hold {MAX_TAILS} tails of a text, with {MAX_TAIL_BYTES} bytes in all",
                self.table
            )));
        }
        Ok(())
    }

    /// Makes the table hold the tails of `value` for that row.
    fn write(&self, tx: &Tx, entity: &EntityInfo, id: i64, value: &Value) -> Result<()> {
        let spelling = tx.raw().spelling(entity)?;
        let table = spelling.name(&self.table);
        tx.raw().execute(
            entity,
            spelling.sql(format!("DELETE FROM {table} WHERE sourceID=")).int(id),
        )?;
        for tail in self.tails(value.as_str().unwrap_or_default()) {
            let mut insert = spelling.sql(format!("INSERT INTO {table} (tail,sourceID) VALUES ("));
            tx.raw().execute(entity, insert.string(tail).push(",").int(id).push(")"))?;
        }
        Ok(())
    }

    fn write_all(&self, tx: &Tx, entity: &EntityInfo) -> Result<()> {
        let spelling = tx.raw().spelling(entity)?;
        let (tails, rows) = (spelling.name(&self.table), spelling.table(entity));
        let id = spelling.column(entity, entity.id_attr);
        let of_removed_rows = format!(
            "DELETE FROM {tails} WHERE NOT EXISTS (SELECT 1 FROM {rows} r WHERE r.{id} = {tails}.sourceID)"
        );
        tx.raw().execute(entity, &spelling.sql(of_removed_rows))?;
        let query = tx.query(entity).selecting([entity.id_attr, self.attr].map(Node::attr));
        tx.raw().for_each_chunk(query, |rows| {
            rows.iter().try_for_each(|row| {
                self.write(tx, entity, row[0].as_i64().unwrap_or_default(), &row[1])
            })
        })
    }
}

/// Whether a character of a pattern stands only for itself: it is no wildcard, and has no letter case.
fn is_exact(c: char) -> bool {
    !"%_\\".contains(c) && fold(&c.to_string()) == c.to_uppercase().to_string()
}

impl Extension for Suffixes {
    fn write_contains(
        &self,
        writer: &mut dyn QueryWriter,
        entity: &EntityInfo,
        attr: AttrId,
        part: &str,
        out: &mut Sql,
    ) -> Result<bool> {
        let Some(index) =
            self.0.iter().find(|index| index.attr == attr && entity.info(attr).is_plain)
        else {
            return Ok(false);
        };
        let spelling = writer.spelling();
        // Null stays null, as it would under `LIKE`, so that a negation does not find it.
        writer.write_value(&Node::attr(attr), out.push("CASE WHEN "))?;
        writer.write_value(&Node::attr(entity.id_attr), out.push(" IS NOT NULL THEN "))?;
        out.push(&format!(" IN (SELECT sourceID FROM {} WHERE ", spelling.name(&index.table)));
        // The table's index can serve only the start of the pattern that is exact.
        let start: String = part.chars().take_while(|&c| is_exact(c)).collect();
        if !start.is_empty() {
            spelling.starts_with("tail", &start, out);
            out.push(" AND ");
        }
        writer.write_like(spelling.sql("tail"), &format!("{part}%"), out)?;
        out.push(") END");
        Ok(true)
    }

    fn side_tables(&self, entity: &EntityInfo) -> Vec<SideTable> {
        let tables = self.0.iter().map(|index| {
            SideTable::indexed(&index.table, [("tail", index.attr), ("sourceID", entity.id_attr)])
        });
        tables.collect()
    }

    fn derive(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        for index in self.0.iter().cloned() {
            let settings =
                serde_json::to_string(&entity.db_extensions[&index.table]).unwrap_or_default();
            if plan.is_side_table_outdated(entity, &index.table, settings, false) {
                let (description, entity) = (format!("fill the index {}", index.table), entity.id);
                plan.after_constraints(
                    description,
                    Task::new(move |tx| index.write_all(tx, &tx.schema()[entity])),
                );
            }
        }
        Ok(())
    }
}
