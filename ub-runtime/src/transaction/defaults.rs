//! Values that a column's own default would give, for a write that needs them before the insert.

use super::Transaction;
use crate::driver::dialect::Form;
use crate::driver::{Reading, Sql};
use crate::schema::{AttrId, EntityInfo};
use crate::{Result, Value};
use ub_meta::DataType;

impl Transaction {
    /// The value for a `generated` attribute of a new row, unless the insert can leave it to the database.
    ///
    /// A key is needed ahead, as an ID is. A Uuid is made here if its column has no default. A time
    /// is needed if the default would not spell it as `storedAs` says.
    pub(crate) fn generate(&self, entity: &EntityInfo, attr: AttrId) -> Result<Option<Value>> {
        let (meta, dialect) = (entity.meta(attr), self.dialect_of(entity.connection)?);
        let is_in_key = entity.key_attrs.contains(&attr);
        let default = match self.column_default(entity, attr)? {
            None if meta.data_type == DataType::Uuid => {
                return Ok(Some(uuid::Uuid::now_v7().into()));
            }
            None if meta.data_type.is_integer() && entity.key_attrs == [attr] => {
                return Ok(Some(self.draw_id(entity)?.into()));
            }
            Some(default) if is_in_key => default,
            Some(default)
                if meta.data_type != DataType::Uuid
                    && dialect.default_may_be_misspelt(&default, meta) =>
            {
                default
            }
            _ => return Ok(None),
        };
        let mut select = Sql::from_text(dialect, "SELECT ");
        select.wrap(Form::Attribute(meta), Sql::from_text(dialect, format!("({default})")));
        let mut value = Value::Null;
        let reading = Reading { types: &[Some(meta.data_type)], ..Reading::default() };
        self.writing(entity.connection, |connection| {
            connection.query((&select).into(), reading, &mut |row| {
                row.read(|row| row.try_get()).map(|own| value = own)
            })
        })
        .map_err(|error| entity.blame(attr, error))?;
        Ok(Some(match value {
            Value::Timestamp(instant) => instant.kept_by(meta).into(),
            other => other,
        }))
    }

    fn column_default(&self, entity: &EntityInfo, attr: AttrId) -> Result<Option<String>> {
        if let Some(known) = self.databases.sources.defaults().get(&(entity.id, attr)) {
            return Ok(known.clone());
        }
        let dialect = self.dialect_of(entity.connection)?;
        let query = dialect
            .find_default(entity.write_table.on(dialect), entity.info(attr).column.on(dialect));
        let rows = self.rows(entity.connection, &Sql::from_text(dialect, query))?;
        let default = rows.iter().flatten().find_map(Value::as_str).map(str::to_owned);
        let default = default.filter(|sql| !sql.eq_ignore_ascii_case("null"));
        self.databases.sources.defaults().insert((entity.id, attr), default.clone());
        Ok(default)
    }
}
