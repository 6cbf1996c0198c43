//! The statements of each entity that are the same for every session, written once.

use super::rows::{Column, Rows};
use crate::driver::{Dialect, Sql, Template};
use crate::schema::{AttrId, EntityInfo, Schema};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use ub_meta::DataType;

/// How many different `INSERT` statements an entity keeps. Any others are written each time.
const KEPT_INSERTS: usize = 8;

/// The templates of one `Db`, in which each entity has one dialect.
pub(crate) struct Templates {
    entities: Vec<OfEntity>,
    made: AtomicUsize,
}

#[derive(Default)]
struct OfEntity {
    whole_rows: OnceLock<Option<Box<WholeRows>>>,
    inserts: [OnceLock<Box<Insert>>; KEPT_INSERTS],
    has_row_address: OnceLock<bool>,
    may_ignore_rows: OnceLock<bool>,
}

/// What selecting an entity's whole rows starts with.
pub(super) struct WholeRows {
    /// `SELECT A01.a,A01.b`
    pub fields: String,
    /// The statement for the row with a key, if `=` compares each of its values.
    pub by_key: Option<Template>,
    pub types: Vec<Option<DataType>>,
}

struct Insert {
    clause: Box<str>,
    columns: Vec<Column>,
    rows: usize,
    template: Arc<Template>,
}

impl Templates {
    pub(crate) fn new(schema: &Schema) -> Self {
        Self {
            entities: schema.entities.iter().map(|_| OfEntity::default()).collect(),
            made: AtomicUsize::new(0),
        }
    }

    /// Whether the entity's table has the dialect's row address, once that was asked.
    pub(crate) fn has_row_address(&self, entity: &EntityInfo) -> &OnceLock<bool> {
        &self.entities[entity.id].has_row_address
    }

    /// Whether the entity's table may skip an insert without an error, once that was asked.
    pub(crate) fn may_ignore_rows(&self, entity: &EntityInfo) -> &OnceLock<bool> {
        &self.entities[entity.id].may_ignore_rows
    }

    /// Makes a template with a number of its own.
    fn keep(&self, example: &Sql) -> Template {
        Template::new(example, self.made.fetch_add(1, Relaxed).try_into().ok())
    }

    /// None if a column depends on the session, or reads in another form than it is stored in.
    pub(super) fn whole_rows(
        &self,
        entity: &EntityInfo,
        dialect: &'static dyn Dialect,
    ) -> Option<&WholeRows> {
        let slot = &self.entities[entity.id].whole_rows;
        slot.get_or_init(|| self.write_whole_rows(entity, dialect)).as_deref()
    }

    fn write_whole_rows(
        &self,
        entity: &EntityInfo,
        dialect: &'static dyn Dialect,
    ) -> Option<Box<WholeRows>> {
        let is_plain = entity.row.iter().all(|&attr| entity.info(attr).is_plain);
        if !is_plain {
            return None;
        }
        let column = |attr: AttrId| format!("A01.{}", entity.info(attr).column.on(dialect));
        let columns: Vec<String> = entity.row.iter().copied().map(column).collect();
        let fields = format!("SELECT {}", columns.join(","));
        let table = entity.read_table.on(dialect);
        let mut by_key = Sql::from_text(dialect, format!("{fields} FROM {table} A01"));
        for (at, &attr) in entity.key_attrs.iter().enumerate() {
            by_key
                .push(if at == 0 { " WHERE " } else { " AND " })
                .push(&column(attr))
                .push("=")
                .int(0);
        }
        let is_simple = |&attr: &AttrId| match entity.info(attr).data_type {
            own if entity.has_id() => own.is_integer(),
            own => own.is_integer() || own.is_text() || own == DataType::Uuid,
        };
        let by_key = entity.key_attrs.iter().all(is_simple).then(|| self.keep(&by_key));
        let types = entity.row.iter().map(|&attr| Some(entity.info(attr).data_type)).collect();
        Some(Box::new(WholeRows { fields, by_key, types }))
    }

    /// The `INSERT … VALUES` for `count` rows with the columns of `rows`, and then `clause`.
    pub(crate) fn insert(
        &self,
        entity: &EntityInfo,
        rows: &Rows,
        count: usize,
        clause: &str,
    ) -> Arc<Template> {
        let write = || {
            let mut sql = rows.insert_values(entity, count);
            sql.push(clause);
            sql
        };
        // The first slot that is still empty takes this statement.
        for slot in &self.entities[entity.id].inserts {
            let kept = slot.get_or_init(|| {
                let template = Arc::new(self.keep(&write()));
                Box::new(Insert {
                    columns: rows.columns.clone(),
                    rows: count,
                    clause: clause.into(),
                    template,
                })
            });
            if kept.rows == count && kept.columns == rows.columns && *kept.clause == *clause {
                return kept.template.clone();
            }
        }
        Arc::new(Template::new(&write(), None))
    }
}
