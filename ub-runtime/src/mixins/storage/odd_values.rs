//! Reads the row of an update or a delete past values that do not fit their attribute's type.
//!
//! Another program may have stored an infinite date, or a text in a column for numbers. A select of that
//! value fails, but the row's other attributes must stay writable. Handlers and the trail get the odd
//! value as the database has it, so nothing takes it for null or for a value of the right type.

use crate::extend::{AttrId, EntityInfo, Node, Query};
use crate::{Call, Error, ErrorKind, Result, Value};
use ub_meta::DataType;

/// The rows of `query`, whose fields are `attrs`. Each has its values by attribute position.
pub(super) fn old_rows(
    ctx: &Call<'_>,
    mut query: Query,
    mut attrs: Vec<AttrId>,
) -> Result<Vec<Vec<Value>>> {
    let (tx, info, origin) = (ctx.tx(), ctx.info(), ctx.state().origin);
    let mut odd = Vec::new();
    let rows = loop {
        let error = match tx.select_for(origin, query.clone()) {
            Ok(rows) => break rows,
            Err(error) => error,
        };
        let attr = odd_attr(info, &error).filter(|attr| attrs.contains(attr)).ok_or(error)?;
        attrs.retain(|&own| own != attr);
        odd.push(attr);
        query = query.selecting(attrs.iter().copied().map(Node::attr));
    };
    let by_position = |row: Vec<Value>| {
        let mut values = vec![Value::Null; info.attributes.len()];
        for (&attr, value) in attrs.iter().zip(row) {
            values[usize::from(attr)] = value;
        }
        for &attr in &odd {
            values[usize::from(attr)] = as_stored(ctx, attr)?;
        }
        Ok(values)
    };
    rows.into_iter().map(by_position).collect()
}

/// The attribute that could not be read, unless a mixin or a reference depends on its value.
fn odd_attr(info: &EntityInfo, error: &Error) -> Option<AttrId> {
    let attr = info.find(error.attribute()?)?;
    let (meta, id) = (info.meta(attr), info.meta(info.id_attr));
    let is_own = error.kind() == ErrorKind::Value && error.entity() == Some(info.name.as_str());
    let is_plain_data = !info.key_attrs.contains(&attr)
        && meta.added_by.is_none()
        && meta.associated_entity.is_none();
    let has_column = !meta.is_computed() && !meta.is_multi_lang && !id.is_computed();
    (is_own && is_plain_data && has_column).then_some(attr)
}

/// The value by the database's own type, or else its text.
fn as_stored(ctx: &Call<'_>, attr: AttrId) -> Result<Value> {
    let (raw, info) = (ctx.tx().raw(), ctx.info());
    let spelling = raw.spelling(info)?;
    let column = spelling.column(info, attr);
    let read = |field: &str| {
        let mut sql =
            spelling.sql(format!("SELECT {field} FROM {} WHERE ", spelling.read_table(info)));
        raw.write_has_key(info, &ctx.row_key(), &mut sql)?;
        let rows = ctx.tx().savepoint(|_| raw.rows(info, &sql))?;
        Ok(rows.into_iter().flatten().next().unwrap_or_default())
    };
    let as_text = || read(&format!("CAST({column} AS text)"));
    // To parse JSON would round the number that made it odd.
    let value = match info.meta(attr).data_type {
        DataType::Json => as_text(),
        _ => read(column).or_else(|_: Error| as_text()),
    };
    value.map_err(|error| info.blame(attr, error))
}
