//! Searches that give snippets, in one entity or across them.

use crate::driver::Sql;
use crate::query::words;
use crate::query::{Function, Node, OrderKey, Query, Trust};
use crate::schema::Values;
use crate::schema::side_tables::full_text_table;
use crate::schema::{EntityId, EntityInfo, Path, quote};
use crate::typed::has;
use crate::{AnyEntity, Error, Repository, Result, Select, Setup, Tx, Value, mixin};
use chrono::{DateTime, Utc};
use std::collections::HashMap;
use ub_meta::mixins::Fts;

/// A row that a full-text search found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// Its entity.
    pub entity: String,
    /// Its ID.
    pub id: i64,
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
    query.domain.check(query.entity, tx.schema())?;
    let entity = &tx.schema()[query.entity];
    let config: Fts = entity.mixin().unwrap_or_default();
    let field = |path: Option<&String>| {
        path.map_or(Ok(Node::Value(Value::Null)), |path| {
            Path::parse(path, entity, tx.schema()).map(Node::Attr)
        })
    };
    let description = config
        .description_attribute
        .as_ref()
        .or(entity.description_attribute.as_ref())
        .or(config.indexed_attributes.first());
    let [rank, matches] = [Function::Rank, Function::Match]
        .map(|function| Node::Call(function, vec![Node::Value(text.into())]));
    let id = Node::attr(entity.id_attr);
    query.order.extend([
        OrderKey { value: rank.clone(), descending: true },
        OrderKey { value: id.clone(), descending: false },
    ]);
    let rows = tx.select(
        query
            .selecting([id, field(description)?, rank, field(config.date_attribute.as_ref())?])
            .filtered(matches),
    )?;

    let mut sql = Sql::from_text(
        tx.raw.dialect_of(entity.connection)?,
        format!("SELECT rowid, body FROM {} WHERE rowid", quote(&full_text_table(entity))),
    );
    let bodies = tx
        .raw
        .rows(entity.connection, sql.in_ids(rows.iter().filter_map(|row| row[0].as_i64())))?;
    let search = words::Search::parse(text);
    let mut snippets: HashMap<_, _> = bodies
        .iter()
        .map(|row| (row[0].as_i64(), search.snippet(row[1].as_str().unwrap_or_default())))
        .collect();
    let hit = |row: &Vec<Value>| Hit {
        entity: entity.name.clone(),
        id: row[0].as_i64().unwrap_or_default(),
        description: row[1].to_string(),
        snippet: snippets.remove(&row[0].as_i64()).unwrap_or_default(),
        rank: if let Value::Float(rank) = row[2] { rank } else { 0.0 },
        date: row[3].as_date_time(),
    };
    Ok(rows.iter().map(hit).collect())
}

fn across<'a>(
    tx: &Tx,
    entities: impl Iterator<Item = &'a EntityInfo>,
    text: &str,
    limit: Option<u64>,
    trust: Trust,
) -> Result<Vec<Hit>> {
    let mut all = Vec::new();
    for entity in entities {
        if trust == Trust::Server || tx.has_right(entity, "select")? {
            all.extend(hits(tx, Query { limit, trust, ..tx.query(entity) }, text)?);
        }
    }
    all.sort_by(|one, other| other.rank.total_cmp(&one.rank));
    all.truncate(limit.map_or(usize::MAX, |limit| usize::try_from(limit).unwrap_or(usize::MAX)));
    Ok(all)
}

impl Tx {
    /// The best `limit` rows that a full-text search finds in all entities that have `fts`.
    /// [`Filter::matches`](crate::Filter::matches) tells the syntax.
    ///
    /// # Errors
    /// Those of a select on any of them.
    pub fn search(&self, text: &str, limit: u64) -> Result<Vec<Hit>> {
        across(
            self,
            self.schema().entities.iter().filter(|entity| entity.has_mixin("fts")),
            text,
            Some(limit),
            Trust::Server,
        )
    }
}

impl<E: has::Fts, R> Repository<E, R> {
    /// The rows that a full-text search finds among this query's, with snippets, the best first.
    ///
    /// # Errors
    /// Those of a select.
    pub fn search(self, tx: &Tx, text: &str) -> Result<Vec<Hit>> {
        hits(tx, self.query, text)
    }
}

/// Serves the virtual entity `fts_<connectionName>`.
pub(in crate::mixins) struct Search(Vec<EntityId>);

fn searched(setup: &Setup<'_>) -> Vec<EntityId> {
    let Some(index) = setup
        .entity()
        .name
        .strip_prefix("fts_")
        .filter(|_| setup.entity().ds_type == ub_meta::DsType::Virtual)
    else {
        return Vec::new();
    };
    let shares = |entity: &&EntityInfo| {
        entity.mixin::<Fts>().is_some_and(|fts| {
            fts.scope == ub_meta::mixins::FtsScope::Connection && fts.connection_name == index
        })
    };
    setup.schema.entities.iter().filter(shares).map(|entity| entity.id).collect()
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
        let (tx, info, query) = (ctx.tx, ctx.info(), &mut ctx.0.state.query);
        let text = query.clauses.iter_mut().filter(|_| query.logic.is_empty()).find_map(|clause| {
            let Node::Call(Function::Match, arguments) = &clause.condition else { return None };
            let Some(Node::Value(Value::Text(text))) = arguments.first().cloned() else {
                return None;
            };
            clause.condition = Node::TRUE;
            Some(text)
        });
        let text = text.ok_or_else(|| {
            Error::invalid("a search needs a `match` clause, and no logic").in_entity(&info.name)
        })?;
        // With nothing else to filter or sort by, the best of each entity are enough.
        let is_plain = query.clauses.len() == 1
            && query.order.is_empty()
            && query.group.is_empty()
            && !query.with_total;
        let limit = query.limit.filter(|_| is_plain).map(|limit| limit.saturating_add(query.start));
        if query.order.is_empty()
            && query.group.is_empty()
            && !query.fields.iter().any(|field| field.value.has_aggregate())
        {
            query.order.push(OrderKey { value: Node::attr(info.attr("rank")?), descending: true });
        }
        let found = across(
            tx,
            self.0.iter().map(|&entity| &tx.schema()[entity]),
            &text,
            limit,
            query.trust,
        )?;
        ctx.answer_values(found.into_iter().map(|hit| {
            let named = [
                ("entity", hit.entity.into()),
                ("entitydescr", hit.description.into()),
                ("snippet", hit.snippet.into()),
                ("rank", hit.rank.into()),
                ("date", hit.date.into()),
            ];
            let mut values = Values::default();
            named.into_iter().try_for_each(|(name, value)| values.set_named(info, name, value))?;
            Ok((Some(hit.id), values))
        }))
    }
}
