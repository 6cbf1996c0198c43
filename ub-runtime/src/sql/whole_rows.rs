//! The SQL for an entity's whole rows, written once.

use crate::schema::{AttrId, EntityInfo};
use ub_meta::{DataType, Dialect};

/// What selecting an entity's whole rows starts with, where that is the same for every session.
pub(crate) struct WholeRows {
    /// `SELECT A01.a,A01.b`
    pub fields: String,
    /// The statement for the row with an ID, up to the ID's value.
    pub by_id: String,
    pub types: Vec<Option<DataType>>,
}

impl WholeRows {
    pub(super) fn of(entity: &EntityInfo, dialect: Dialect) -> Option<&Self> {
        let make = || {
            let column = |&attr: &AttrId| format!("A01.{}", entity.info(attr).column.on(dialect));
            let fields =
                format!("SELECT {}", entity.row.iter().map(column).collect::<Vec<_>>().join(","));
            let by_id = format!(
                "{fields} FROM {} A01 WHERE {}=",
                entity.read_table.on(dialect),
                column(&entity.id_attr)
            );
            let types = entity.row.iter().map(|&attr| Some(entity.info(attr).data_type)).collect();
            let is_plain = entity.row.iter().all(|&attr| entity.info(attr).is_plain);
            (is_plain && entity.info(entity.id_attr).data_type.is_integer()).then_some(Self {
                fields,
                by_id,
                types,
            })
        };
        entity.whole_rows[usize::from(dialect == Dialect::Postgres)].get_or_init(make).as_ref()
    }
}
