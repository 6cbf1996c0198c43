//! Searches that give ranks and snippets, in one entity or across them.

use super::filters::{MATCH, RANK};
use super::snippet::snippet;
use super::{Config, numbers, table_of, words};
use crate::extend::{EntityId, EntityInfo, Node, Path, Query, Trust, Values, quote};
use crate::typed::has;
use crate::{AnyEntity, AnyKey, Error, Repository, Result, Select, Setup, Tx, Value, mixin};
use chrono::{DateTime, Utc};
use std::collections::HashMap;
use ub_meta::DsType;
use ub_meta::mixins::FtsScope;

/// How many whole texts are held while their snippets are cut.
const TEXTS_AT_A_TIME: usize = 16;

/// A row that a full-text search found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// Its entity.
    pub entity: String,
    /// Its ID. It is 0 if its entity has `key`.
    pub id: i64,
    /// Its key, of whatever kind.
    pub key: AnyKey,
    /// The value of its `descriptionAttribute`.
    pub description: String,
    /// The text around the first match, as HTML: it is escaped, and the matches are in `<b>`.
    pub snippet: String,
    /// How well it matches, from 0 to 1.
    pub rank: f64,
    /// The value of its `dateAttribute`.
    pub date: Option<DateTime<Utc>>,
}

/// The rows of `query` that match, the best first. It is a full select, so row rules apply.
fn hits(tx: &Tx, mut query: Query, text: &str) -> Result<Vec<Hit>> {
    let entity = tx.entity_of(&query)?;
    let config: Config = entity.mixin().unwrap_or_default();
    let description =
        config.description_attribute.as_ref().or(entity.description_attribute.as_ref());
    let description = path_or_null(tx, &query, description.or(config.indexed_attributes.first()))?;
    let date = path_or_null(tx, &query, config.date_attribute.as_ref())?;
    let rank = Node::call(&RANK, Node::value(text));
    let key = || entity.key_attrs.iter().copied().map(Node::attr);
    query.push_order(rank.clone(), true);
    let query = key()
        .fold(query, Query::ordered_by)
        .selecting([description, rank, date].into_iter().chain(key()));
    let rows = tx.select(query.filtered(Node::call(&MATCH, Node::value(text))))?;
    let keys: Vec<AnyKey> = rows.iter().map(|row| entity.key_of(&row[3..])).collect();
    let numbers =
        keys.iter().map(|key| numbers::find(tx, entity, key)).collect::<Result<Vec<_>>>()?;
    let mut snippets = snippets(tx, entity, text, numbers.iter().flatten().copied())?;
    let hits = rows.iter().zip(keys).zip(numbers).map(|((row, key), number)| Hit {
        entity: entity.name.clone(),
        id: key.id().unwrap_or_default(),
        key,
        description: row[0].to_string(),
        snippet: number.and_then(|number| snippets.remove(&number)).unwrap_or_default(),
        rank: if let Value::Float(rank) = row[1] { rank } else { 0.0 },
        date: row[2].as_date_time(),
    });
    Ok(hits.collect())
}

/// Null stands for a path that the caller did not choose, and would be refused.
fn path_or_null(tx: &Tx, query: &Query, path: Option<&String>) -> Result<Node> {
    let (root, schema, null) = (tx.entity_of(query)?, tx.schema(), Node::value(Value::Null));
    let Some(path) = path else { return Ok(null) };
    let path = Path::parse(path, root, schema)?;
    for (entity, attr) in path.walk(root, schema).filter(|_| query.trust == Trust::Client) {
        let is_readable = entity.may_read(attr, tx.session())
            || entity.meta(attr).restrictions.replace_by.is_some();
        if !is_readable || (schema.domain().strict && !tx.has_right(entity, "select")?) {
            return Ok(null);
        }
    }
    Ok(Node::path(path))
}

/// The snippet of each of those entries, by its number.
fn snippets(
    tx: &Tx,
    entity: &EntityInfo,
    text: &str,
    ids: impl Iterator<Item = i64>,
) -> Result<HashMap<i64, String>> {
    let select = format!("SELECT rowid, body FROM {} WHERE rowid", quote(&table_of(entity)));
    let (search, mut snippets) = (words::parse(text), HashMap::new());
    for ids in ids.collect::<Vec<_>>().chunks(TEXTS_AT_A_TIME) {
        let mut select = tx.raw().spelling(entity)?.sql(&select);
        for row in tx.raw().rows(entity, select.in_ids(ids.iter().copied()))? {
            let snippet = row[1].as_str().map(|body| snippet(&search, body));
            snippets.extend(row[0].as_i64().zip(snippet));
        }
    }
    Ok(snippets)
}

/// The best hits among those entities. An untrusted caller gets none from one that it may not select.
fn hits_across<'a>(
    tx: &Tx,
    entities: impl Iterator<Item = &'a EntityInfo>,
    text: &str,
    limit: Option<u64>,
    trust: Trust,
) -> Result<Vec<Hit>> {
    let mut all = Vec::new();
    for entity in entities {
        if trust == Trust::Server || tx.has_right(entity, "select")? {
            all.extend(hits(tx, tx.query(entity).limited(limit).written_by(trust), text)?);
        }
    }
    all.sort_by(|one, other| other.rank.total_cmp(&one.rank));
    all.truncate(limit.and_then(|limit| usize::try_from(limit).ok()).unwrap_or(usize::MAX));
    Ok(all)
}

impl Tx {
    /// The best `limit` rows that a full-text search finds in all entities that have `fts`.
    /// [`Filter::matches`](crate::Filter::matches) tells the syntax.
    ///
    /// # Errors
    /// Those of a select on any of them.
    pub fn search(&self, text: &str, limit: u64) -> Result<Vec<Hit>> {
        let indexed = self.schema().entities().iter().filter(|entity| entity.has_mixin("fts"));
        hits_across(self, indexed, text, Some(limit), Trust::Server)
    }
}

impl<E: has::Fts, R> Repository<E, R> {
    /// The rows that a full-text search finds among this query's, with snippets, the best first.
    ///
    /// # Errors
    /// Those of a select.
    pub fn search(self, tx: &Tx, text: &str) -> Result<Vec<Hit>> {
        hits(tx, self.untyped(), text)
    }
}

/// Serves the virtual entity `fts_<connectionName>`, whose rows are the hits in these entities.
pub(in super::super) struct Search(Vec<EntityId>);

fn searched(setup: &Setup<'_>) -> Vec<EntityId> {
    let entity = setup.entity();
    let Some(connection) =
        entity.name.strip_prefix("fts_").filter(|_| entity.ds_type == DsType::Virtual)
    else {
        return Vec::new();
    };
    let sharing = setup.schema().entities().iter().filter(|other| {
        other.mixin::<Config>().is_some_and(|fts| {
            fts.scope == FtsScope::Connection && fts.connection_name == connection
        })
    });
    sharing.map(|other| other.id).collect()
}

fn is_search(setup: &Setup<'_>) -> bool {
    !searched(setup).is_empty()
}

#[mixin(name = "fts search", applies = is_search, library)]
impl Search {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self(searched(setup)))
    }

    #[method(name = "fts")]
    #[method(name = "select")]
    fn search(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let query = &mut ctx.state_mut().query;
        let Some(Value::Text(text)) = query.take_argument(&MATCH) else {
            return Err(Error::invalid("a search needs a `match` clause, and no logic")
                .in_entity(&info.name));
        };
        let has_own_order = query.is_ordered() || query.is_grouped();
        // With nothing else to filter, sort or count by, the best rows of each entity are enough.
        let is_plain = query.clause_count() == 1 && !has_own_order && !query.with_total;
        let limit = query.limit.filter(|_| is_plain).map(|limit| limit.saturating_add(query.start));
        if !has_own_order && !query.has_aggregate() {
            query.push_order(Node::attr(info.attr("rank")?), true);
        }
        let entities = self.0.iter().map(|&entity| &tx.schema()[entity]);
        let found = hits_across(tx, entities, &text, limit, query.trust)?;
        ctx.answer_values(found.into_iter().map(|hit| as_row(info, hit)))
    }
}

fn as_row(info: &EntityInfo, hit: Hit) -> Result<(Option<i64>, Values)> {
    let mut values = Values::default();
    values.set_named(info, "entity", hit.entity.into())?;
    values.set_named(info, "entitydescr", hit.description.into())?;
    values.set_named(info, "snippet", hit.snippet.into())?;
    values.set_named(info, "rank", hit.rank.into())?;
    values.set_named(info, "date", hit.date.into())?;
    if let Some(attr) = info.find("key") {
        values.set(attr, hit.key.to_string());
    }
    Ok((Some(hit.id), values))
}
