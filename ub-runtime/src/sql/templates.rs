//! The statements of each entity that are the same for every session, written once.

use super::rows::{Column, Rows};
use crate::driver::{Dialect, Sql, Template};
use crate::schema::{AttrId, EntityInfo, Schema};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use ub_meta::DataType;

/// The lists of columns that an entity keeps an `INSERT` for. Others are written each time.
const KEPT_INSERTS: usize = 8;

/// Those of one `Db`, in which each entity has one dialect.
pub(crate) struct Templates {
    entities: Vec<OfEntity>,
    made: AtomicUsize,
}

#[derive(Default)]
struct OfEntity {
    whole_rows: OnceLock<Option<Box<WholeRows>>>,
    inserts: [OnceLock<Box<Insert>>; KEPT_INSERTS],
}

/// What selecting an entity's whole rows starts with.
pub(super) struct WholeRows {
    /// `SELECT A01.a,A01.b`
    pub fields: String,
    /// The statement for the row with an ID.
    pub by_id: Template,
    pub types: Vec<Option<DataType>>,
}

struct Insert {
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

    fn keep(&self, example: &Sql) -> Template {
        Template::new(example, self.made.fetch_add(1, Relaxed).try_into().ok())
    }

    /// None if a column depends on the session.
    pub(super) fn whole_rows(
        &self,
        entity: &EntityInfo,
        dialect: &'static dyn Dialect,
    ) -> Option<&WholeRows> {
        let make = || {
            let is_plain = entity.row.iter().all(|&attr| entity.info(attr).is_plain);
            if !is_plain || !entity.info(entity.id_attr).data_type.is_integer() {
                return None;
            }
            let column = |&attr: &AttrId| format!("A01.{}", entity.info(attr).column.on(dialect));
            let fields =
                format!("SELECT {}", entity.row.iter().map(column).collect::<Vec<_>>().join(","));
            let by_id = format!(
                "{fields} FROM {} A01 WHERE {}=",
                entity.read_table.on(dialect),
                column(&entity.id_attr)
            );
            let types = entity.row.iter().map(|&attr| Some(entity.info(attr).data_type)).collect();
            Some(Box::new(WholeRows {
                fields,
                by_id: self.keep(Sql::from_text(dialect, by_id).int(0)),
                types,
            }))
        };
        self.entities[entity.id].whole_rows.get_or_init(make).as_deref()
    }

    /// The `INSERT … VALUES` for `count` rows with the columns of `rows`.
    pub(crate) fn insert(&self, entity: &EntityInfo, rows: &Rows, count: usize) -> Arc<Template> {
        let make = || {
            let template = Arc::new(self.keep(&rows.insert_values(entity, count)));
            Box::new(Insert { columns: rows.columns.clone(), rows: count, template })
        };
        let mut kept = self.entities[entity.id].inserts.iter().map(|slot| slot.get_or_init(make));
        match kept.find(|insert| insert.rows == count && insert.columns == rows.columns) {
            Some(insert) => insert.template.clone(),
            None => Arc::new(Template::new(&rows.insert_values(entity, count), None)),
        }
    }
}
