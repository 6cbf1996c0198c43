//! Writes a query as a request's JSON.

use super::Object;
use super::where_list::Filters;
use crate::query::print::Printer;
use crate::query::{Field, Node, Query};
use crate::schema::EntityInfo;
use crate::{Error, Result};
use serde_json::{Value as Json, json};

pub(crate) fn write_query(query: &Query, method: &str) -> Result<Object> {
    write(query, method, None, true)
}

/// `master` is the entity of the enclosing query. With `needs_fields`, a query that names no fields
/// is written with all of them.
fn write(
    query: &Query,
    method: &str,
    master: Option<&EntityInfo>,
    needs_fields: bool,
) -> Result<Object> {
    let schema = query.domain.schema()?;
    let entity = &schema[query.entity];
    for guard in &query.guards {
        if let Node::Mistake(kind, message) = &guard.condition {
            return Err(Error::new(*kind, message));
        }
    }
    if query.slice.is_some() || query.has_nested_fields() {
        return Err(
            Error::invalid("UBQL has no nested rows and no cursors").in_entity(&entity.name)
        );
    }
    // UBQL has a key of its own for an ID only.
    if let Some(key) = query.key.as_ref().filter(|key| key.id().is_none()) {
        entity.check_key(key)?;
        let filtered =
            Query { key: None, ..query.clone() }.filtered(Node::has_key(&entity.key_attrs, key));
        return write(&filtered, method, master, needs_fields);
    }
    let printer = Printer::new(schema, entity, master);
    let fields = if needs_fields { query.all_fields(entity) } else { query.fields[..].into() };
    let filters = Filters::of(query, &printer, write_subquery)?;
    let groups = query.group.iter().map(|key| printer.field(key));
    let having = query.having.iter().map(|condition| printer.expression(condition));
    let mut request = without_empty([
        ("entity", entity.name.as_str().into()),
        ("method", method.into()),
        ("fieldList", field_list(&fields, &printer)?.into()),
        ("whereList", filters.where_list.into()),
        ("logicalPredicates", filters.predicates.into()),
        ("joinAs", filters.join_as.into()),
        ("groupList", groups.collect::<Result<_>>()?),
        ("havingList", having.collect::<Result<_>>()?),
        ("orderList", order_list(query, &printer)?.into()),
        ("options", options(query).into()),
        ("ID", query.id().into()),
        ("__forUpdate", query.for_update.into()),
    ]);
    query.flags.write(&mut request);
    Ok(request)
}

fn write_subquery(query: &Query, master: &EntityInfo, needs_fields: bool) -> Result<Object> {
    write(query, "select", Some(master), needs_fields)
}

fn field_list(fields: &[Field], printer: &Printer<'_>) -> Result<Vec<String>> {
    let texts = fields.iter().map(|field| match &field.name {
        Some(name) => Ok(name.clone()),
        None => printer.field(&field.value),
    });
    texts.collect()
}

fn order_list(query: &Query, printer: &Printer<'_>) -> Result<Object> {
    let mut list = Object::new();
    for (at, key) in query.order.iter().enumerate() {
        let expression = printer.field(&key.value)?;
        let order = if key.descending { "desc" } else { "asc" };
        list.insert(at.to_string(), json!({"expression": expression, "order": order}));
    }
    Ok(list)
}

fn options(query: &Query) -> Object {
    without_empty([
        ("start", if query.start > 0 { query.start.into() } else { Json::Null }),
        ("limit", query.limit.into()),
        ("totalRequired", query.with_total.into()),
        ("distinct", query.distinct.into()),
    ])
}

/// An object of the members whose value is not null, false or empty.
fn without_empty<const N: usize>(members: [(&str, Json); N]) -> Object {
    let empty = [Json::Null, json!(false), json!([]), json!({})];
    members
        .into_iter()
        .filter(|(_, value)| !empty.contains(value))
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

/// Converts a request to version 1 of UBQL, which has each operand in `values`, under the name of
/// its clause.
pub(crate) fn to_v1(mut request: Json) -> Json {
    let clauses = request.get_mut("whereList").and_then(Json::as_object_mut).into_iter().flatten();
    for (name, clause) in clauses {
        if let Some(value) = clause.as_object_mut().and_then(|clause| clause.shift_remove("value"))
        {
            clause["values"] =
                if clause["condition"] == "subquery" { to_v1(value) } else { json!({name: value}) };
        }
    }
    request
}
