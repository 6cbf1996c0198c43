//! Reads a request's JSON into a query.

use super::keys::{OPTIONS, QUERY_KEYS, check_all_known, check_no_option, check_parameters};
use super::{Object, client, condition, text_at, wrong};
use crate::error::excerpt;
use crate::limits::{CLAUSES, FIELDS, SUBQUERY_DEPTH};
use crate::query::parse::{Functions, Names};
use crate::query::{Field, Node, OrderKey, Query, Trust};
use crate::schema::{DomainRef, EntityInfo};
use crate::value::coerce;
use crate::{AnyKey, Error, Result, Value};
use serde_json::Value as Json;
use ub_meta::DataType;

/// Fails unless an untrusted caller may select from the entity.
type MaySelect<'a> = dyn Fn(&EntityInfo) -> Result<()> + 'a;

/// Reads the parts of one query.
#[derive(Clone, Copy)]
pub(crate) struct QueryReader<'a> {
    domain: &'a DomainRef,
    pub names: Names<'a>,
    /// This is set exactly when the request comes from an untrusted caller.
    pub client: Option<&'a MaySelect<'a>>,
    /// The number of queries that enclose this one.
    depth: usize,
}

/// A select's query, method and parameters.
pub(crate) fn read_select(
    domain: &DomainRef,
    functions: Functions<'_>,
    request: &Json,
) -> Result<(Query, String, Object)> {
    let request = request
        .as_object()
        .ok_or_else(|| Error::invalid("a UBQL request must be a JSON object"))?;
    let schema = domain.schema()?;
    let entity = schema.entity(text_at(request, "entity", 11)?)?;
    let reader = QueryReader::new(domain, Names { schema, entity, master: None, functions }, None);
    let (query, params) = reader.query(request)?;
    Ok((query, request.get("method").and_then(Json::as_str).unwrap_or("select").to_owned(), params))
}

/// The value under `key`, unless it is missing or null.
pub(crate) fn given<'a>(request: &'a Object, key: &str) -> Option<&'a Json> {
    request.get(key).filter(|value| !value.is_null())
}

/// The array of texts under `key`, which is empty if the key is missing.
fn texts<'a>(request: &'a Object, key: &str) -> Result<Vec<&'a str>> {
    let Some(list) = given(request, key) else { return Ok(Vec::new()) };
    if list.as_array().is_some_and(|list| list.len() > FIELDS) {
        return Err(Error::limit(format!("`{key}` can have at most {FIELDS} items")));
    }
    let texts = list.as_array().and_then(|list| list.iter().map(Json::as_str).collect());
    texts.ok_or_else(|| wrong(key, "an array of texts"))
}

/// The members of an object of objects, in the order they were written.
fn objects<'a>(request: &'a Object, key: &str) -> Result<Vec<(&'a str, &'a Object)>> {
    let members = match given(request, key) {
        None => return Ok(Vec::new()),
        Some(Json::Array(none)) if none.is_empty() => return Ok(Vec::new()),
        Some(Json::Object(members)) if members.len() > CLAUSES => {
            return Err(Error::limit(format!("`{key}` can have at most {CLAUSES} items")));
        }
        Some(other) => other.as_object().and_then(|members| {
            members.iter().map(|(name, one)| Some((&**name, one.as_object()?))).collect()
        }),
    };
    members.ok_or_else(|| wrong(key, "an object whose members are objects").with_code(43))
}

fn typed(key: &str, value: &Json, data_type: DataType, expected: &str) -> Result<Value> {
    coerce::to_type(Value::from_json(value.clone()), data_type).map_err(|_| wrong(key, expected))
}

pub(crate) fn id_at(request: &Object) -> Result<Option<i64>> {
    let Some(id) = given(request, "ID") else { return Ok(None) };
    Ok(typed("ID", id, DataType::Id, "a whole number")?.as_i64())
}

impl<'a> QueryReader<'a> {
    pub(crate) fn new(
        domain: &'a DomainRef,
        names: Names<'a>,
        client: Option<&'a MaySelect<'a>>,
    ) -> Self {
        Self { domain, names, client, depth: 0 }
    }

    /// An empty query with the request's flags, and the keys that UBQL does not define.
    pub(crate) fn flags(&self, request: &Object) -> Result<(Query, Object)> {
        let mut query = Query::new(self.domain.clone(), self.names.entity.id);
        query.trust = if self.client.is_some() { Trust::Client } else { Trust::Server };
        let mut params = Object::new();
        for (key, value) in request.iter().filter(|(key, _)| !QUERY_KEYS.contains(&key.as_str())) {
            if !query.flags.set(key, value, self.client.is_none())? {
                params.insert(key.clone(), value.clone());
            }
        }
        Ok((query, params))
    }

    pub(super) fn expression(
        &self,
        text: &str,
        place: client::Place,
        parameters: &mut dyn Iterator<Item = Value>,
    ) -> Result<Node> {
        let parsed = self.names.expression(text, parameters);
        if self.client.is_some() { client::admit(text, parsed, place) } else { parsed }
    }

    fn value(&self, text: &str) -> Result<Node> {
        self.expression(text, client::Place::Field, &mut std::iter::empty())
    }

    pub(crate) fn fields(&self, request: &Object) -> Result<Vec<Field>> {
        let texts = texts(request, "fieldList")?;
        let mut fields = Vec::with_capacity(texts.len());
        for (at, text) in texts.iter().enumerate() {
            match (*text, at) {
                ("*", _) if self.client.is_some() && texts.len() > 1 => {
                    return Err(Error::denied("`*` must be the only field"));
                }
                ("*", 0) => fields.extend(
                    self.names
                        .entity
                        .attr_ids()
                        .filter(|&attr| self.names.entity.meta(attr).via.is_empty())
                        .map(|attr| Field::from(Node::attr(attr))),
                ),
                ("*", _) => return Err(Error::invalid("`*` can only be the first field")),
                _ => fields
                    .push(Field { name: Some((*text).to_owned()), ..self.value(text)?.into() }),
            }
        }
        Ok(fields)
    }

    /// Reads a whole select. Also returns the keys that UBQL does not define, which are parameters.
    pub(crate) fn query(&self, request: &Object) -> Result<(Query, Object)> {
        let (mut query, mut params) = self.flags(request)?;
        check_parameters(&params)?;
        self.read_select_params(request, &mut params)?;
        query.fields = self.fields(request)?;
        self.read_clauses(request, &mut query)?;
        self.read_id(request, &mut query)?;
        self.read_groups(request, &mut query)?;
        self.read_order(request, &mut query)?;
        query.for_update = self.client.is_none() && flag_at(request, "__forUpdate")?;
        read_options(request, &mut query)?;
        Ok((query, params))
    }

    /// A select has no row to write, so its `execParams` can only be parameters of the app's.
    fn read_select_params(&self, request: &Object, params: &mut Object) -> Result<()> {
        let Some(given) = given(request, "execParams") else { return Ok(()) };
        let mut keys = given.as_object().into_iter().flat_map(Object::keys);
        let is_plain = request.get("method").is_none_or(|method| method == "select");
        if let Some(key) = keys.find(|key| is_plain && self.names.entity.find(key).is_some()) {
            return Err(Error::invalid(format!(
                "a select does not filter by `execParams`; put `{key}` in `whereList`"
            )));
        }
        params.insert("execParams".into(), given.clone());
        Ok(())
    }

    fn read_id(&self, request: &Object, query: &mut Query) -> Result<()> {
        let entity = self.names.entity;
        match request.get("ID") {
            Some(id) if !entity.has_id() => {
                let attr = entity.attr("ID").ok().filter(|&attr| entity.key_attrs == [attr]);
                let key = AnyKey::new([Value::from_json(id.clone())]);
                query
                    .clauses
                    .push(Node::has_key(&[attr.ok_or_else(|| entity.needs_key())?], &key).into());
            }
            // No row has that ID.
            Some(Json::Null) => query.clauses.push(Node::FALSE.into()),
            // `Query::id` holds only a number, so a text ID becomes a condition.
            Some(Json::String(id)) if !entity.info(entity.id_attr).data_type.is_integer() => {
                query.clauses.push(Node::attr(entity.id_attr).equals(id.as_str()).into());
            }
            _ => query.key = id_at(request)?.map(AnyKey::from),
        }
        Ok(())
    }

    /// Reads `whereList`, and then `joinAs` and `logicalPredicates`, which name its clauses.
    pub(crate) fn read_clauses(&self, request: &Object, query: &mut Query) -> Result<()> {
        for (name, clause) in objects(request, "whereList")? {
            let clause = condition::clause(self, name, clause).map_err(|error| {
                error.reworded(|why| format!("in the clause `{}`: {why}", excerpt(name)))
            })?;
            query.clauses.push(clause);
        }
        for name in texts(request, "joinAs")? {
            let Some(at) =
                query.clauses.iter().position(|clause| clause.name.as_deref() == Some(name))
            else {
                let known = query.clauses.iter().filter_map(|clause| clause.name.as_deref());
                return Err(Error::unknown("clause", name, known));
            };
            query.clauses[at].is_joined = true;
        }
        query.logic = texts(request, "logicalPredicates")?.into_iter().map(str::to_owned).collect();
        // The query keeps its logic as text. Parsing it here reports a mistake early.
        crate::query::logic::parse_all(query)?;
        Ok(())
    }

    fn read_groups(&self, request: &Object, query: &mut Query) -> Result<()> {
        for text in texts(request, "groupList")? {
            query.group.push(self.value(text)?);
        }
        for text in texts(request, "havingList")? {
            let condition =
                self.expression(text, client::Place::Custom, &mut std::iter::empty())?;
            query.having.push(condition);
        }
        Ok(())
    }

    pub(crate) fn read_order(&self, request: &Object, query: &mut Query) -> Result<()> {
        for (_, key) in objects(request, "orderList")? {
            check_all_known(key, "key in `orderList`", &["expression", "order"])?;
            let descending = match given(key, "order") {
                None => false,
                Some(Json::String(order)) if order.eq_ignore_ascii_case("asc") => false,
                Some(Json::String(order)) if order.eq_ignore_ascii_case("desc") => true,
                Some(_) => return Err(wrong("order", "`asc` or `desc`")),
            };
            let value = self.value(text_at(key, "expression", 26)?)?;
            query.order.push(OrderKey { value, descending });
        }
        Ok(())
    }

    pub(super) fn subquery(&self, request: &Object) -> Result<Box<Query>> {
        if self.depth >= SUBQUERY_DEPTH {
            return Err(Error::limit(format!("subqueries can be at most {SUBQUERY_DEPTH} deep")));
        }
        let entity = self.names.schema.entity(text_at(request, "entity", 11)?)?;
        if given(request, "method").is_some_and(|method| method != "select") {
            return Err(Error::invalid("a subquery cannot use another method than `select`"));
        }
        if let Some(may_select) = self.client {
            may_select(entity)?;
        }
        let names = Names { entity, master: Some(self.names.entity), ..self.names };
        let (query, params) = Self { names, depth: self.depth + 1, ..*self }.query(request)?;
        check_no_option(&params)?;
        Ok(Box::new(query))
    }
}

pub(crate) fn read_options(request: &Object, query: &mut Query) -> Result<()> {
    let Some(options) = given(request, "options") else { return Ok(()) };
    let options = options.as_object().ok_or_else(|| wrong("options", "an object"))?;
    check_all_known(options, "option", OPTIONS)?;
    query.start = count_at(options, "start")?.unwrap_or(0);
    query.limit = count_at(options, "limit")?.filter(|&limit| limit > 0);
    query.with_total = flag_at(options, "totalRequired")?;
    query.distinct = flag_at(options, "distinct")?;
    Ok(())
}

fn count_at(options: &Object, key: &str) -> Result<Option<u64>> {
    let Some(value) = given(options, key) else { return Ok(None) };
    let number = typed(key, value, DataType::BigInt, "a whole number")?.as_i64();
    number.map(u64::try_from).transpose().map_err(|_| wrong(key, "0 or more"))
}

fn flag_at(options: &Object, key: &str) -> Result<bool> {
    let Some(value) = given(options, key) else { return Ok(false) };
    Ok(typed(key, value, DataType::Boolean, "true or false")? == Value::Bool(true))
}
