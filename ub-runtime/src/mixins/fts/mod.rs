//! `fts`: a full-text index in the entity's own database, written in the same transaction.

mod search;

pub use search::Hit;
pub(super) use search::Search;

use crate::call::State;
use crate::driver::Sql;
use crate::query::{Comparison, Node, OrderKey, Query, words};
use crate::schema::side_tables::full_text_table;
use crate::schema::{EntityInfo, Path, Schema, quote};
use crate::typed::has;
use crate::{AnyEntity, Call, DataStore, Error, ErrorKind, Result, Setup, Tx, Value, mixin};
use std::collections::BTreeMap;
use ub_meta::__private::Need;

/// The words of a row that are indexed. A `tsvector` holds 1 MB, and positions up to 16,383.
const MAX_INDEXED_BYTES: usize = 400_000;

pub(crate) struct Fts {
    /// Every language of each indexed path; none if the entity's method gives the text.
    paths: Option<Vec<Path>>,
}

impl Fts {
    pub(crate) fn of(entity: &EntityInfo, schema: &Schema) -> Result<Self> {
        let config: ub_meta::mixins::Fts = entity.mixin().unwrap_or_default();
        let mut paths = Vec::new();
        for path in &config.indexed_attributes {
            let path = Path::parse(path, entity, schema)?;
            match path
                .walk(entity, schema)
                .last()
                .filter(|(owner, attr)| owner.meta(*attr).is_multi_lang && path.lang().is_none())
            {
                Some((owner, _)) => {
                    paths.extend(owner.langs().map(|lang| path.clone().in_lang(lang)))
                }
                None => paths.push(path),
            }
        }
        Ok(Self {
            paths: Some(paths)
                .filter(|_| config.data_provider == ub_meta::mixins::FtsProvider::Mixin),
        })
    }

    /// Indexes the live rows that `rows` finds, and gives their IDs.
    fn index(&self, tx: &Tx, entity: &EntityInfo, rows: Query) -> Result<Vec<i64>> {
        let paths = self.paths.iter().flatten().cloned().map(Node::Attr);
        let rows = tx.select_unfiltered(
            rows.live(entity).selecting(std::iter::once(Node::attr(entity.id_attr)).chain(paths)),
        )?;
        let mut ids = Vec::new();
        for row in rows {
            let Some(id) = row[0].as_i64().filter(|id| ids.last() != Some(id)) else { continue };
            let mut texts: Vec<String> = if self.paths.is_some() {
                row[1..].iter().map(Value::to_string).collect()
            } else {
                provided(tx, entity, id)?
            };
            texts.retain(|text| !text.is_empty());
            texts.dedup();
            store(tx, entity, id, &texts.join("\n"))?;
            ids.push(id);
        }
        Ok(ids)
    }

    fn refresh(&self, tx: &Tx, entity: &EntityInfo, id: i64) -> Result<()> {
        let mut sql = Sql::from_text(
            tx.raw.dialect_of(entity.connection)?,
            format!("DELETE FROM {} WHERE rowid=", quote(&full_text_table(entity))),
        );
        tx.raw.execute(entity.connection, sql.int(id))?;
        self.index(tx, entity, tx.query(entity).by_id(id)).map(drop)
    }

    /// Indexes every row anew, or every row of one tenant, a thousand at a time.
    pub(crate) fn rebuild(&self, tx: &Tx, entity: &EntityInfo, tenant: Option<i64>) -> Result<()> {
        let (dialect, tenant) =
            (tx.raw.dialect_of(entity.connection)?, entity.tenant_attr.zip(tenant));
        let mut clear =
            Sql::from_text(dialect, format!("DELETE FROM {}", quote(&full_text_table(entity))));
        if let Some((attr, tenant)) = tenant {
            let column = |attr| entity.info(attr).column.on(dialect);
            let rows = format!(
                " WHERE rowid IN (SELECT {} FROM {} WHERE {}=",
                column(entity.id_attr),
                entity.read_table.on(dialect),
                column(attr)
            );
            clear.push(&rows).int(tenant).push(")");
        }
        tx.raw.execute(entity.connection, &clear)?;
        let own = tenant.map_or(Node::TRUE, |(attr, tenant)| Node::attr(attr).equals(tenant));
        let (id, mut last) = (Node::attr(entity.id_attr), Some(i64::MIN));
        while let Some(done) = last {
            let rest = tx.query(entity).filtered(
                own.clone().and(id.clone().compare(Comparison::Gt, Node::Value(done.into()))),
            );
            let order = vec![OrderKey { value: id.clone(), descending: false }];
            last = self.index(tx, entity, Query { order, limit: Some(1000), ..rest })?.pop();
        }
        Ok(())
    }
}

/// The texts that the entity's `getFTSData` gives for a row.
fn provided(tx: &Tx, entity: &EntityInfo, id: i64) -> Result<Vec<String>> {
    const METHOD: &str = "getFTSData";
    if tx.db().plan(entity.id).pipeline(METHOD).is_none() {
        return Err(Error::new(
            ErrorKind::Unwired,
            Need::Method(METHOD.into()).message(&entity.name),
        )
        .in_entity(&entity.name));
    }
    let mut state = State::new(tx.query(entity));
    state.params.insert("ID".into(), id.into());
    tx.call(METHOD, &mut state, None)?;
    match state.output {
        Some(serde_json::Value::String(text)) => Ok(vec![text.replace('\0', " ")]),
        _ => Err(Error::invalid("`getFTSData` must return the text to index, as a `String`")
            .in_entity(&entity.name)),
    }
}

fn store(tx: &Tx, entity: &EntityInfo, id: i64, body: &str) -> Result<()> {
    let mut size = 0;
    let fits = |word: &String| {
        size += word.len() + 2;
        size <= MAX_INDEXED_BYTES
    };
    let words: Vec<String> = words::words(body).map(|(_, word)| word).take_while(fits).collect();
    let mut sql = Sql::from_text(
        tx.raw.dialect_of(entity.connection)?,
        format!("INSERT INTO {} (rowid,body,words", quote(&full_text_table(entity))),
    );
    // Each word has a space of its own on both sides, so that ranking can count it.
    sql.either("", ",vector")
        .push(") VALUES (")
        .int(id)
        .push(",")
        .string(body)
        .push(",")
        .string(format!(" {} ", words.join("  ")));
    if sql.is_postgres() {
        let mut places: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        words.iter().zip(1_usize..).for_each(|(word, place)| {
            places.entry(word).or_default().push(place.min(16_383).to_string())
        });
        let lexemes = places.iter().map(|(word, places)| {
            format!("'{word}':{} ", places[..places.len().min(255)].join(","))
        });
        sql.push(",").string(lexemes.collect::<String>()).push("::tsvector");
    }
    tx.raw.execute(entity.connection, sql.push(")")).map(drop)
}

#[derive(serde::Deserialize)]
struct Reindex {
    #[serde(rename = "ID")]
    id: Option<i64>,
}

#[mixin(name = "fts")]
impl Fts {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Self::of(setup.info, setup.schema)
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn follow(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let info = ctx.info();
        let is_touched = |path: &Path| {
            ctx.state.values.has(path.steps()[0]) || info.meta(path.steps()[0]).is_computed()
        };
        let is_changed = ctx.method() != "update"
            || self.paths.as_ref().is_none_or(|paths| paths.iter().any(is_touched));
        if is_changed && !ctx.is_default_prevented() {
            self.refresh(ctx.tx, info, ctx.row_id())
        } else {
            Ok(())
        }
    }

    #[method]
    fn ftsreindex(&self, ctx: &mut Call<'_, AnyEntity>, params: Reindex) -> Result<()> {
        match params.id {
            Some(id) if ctx.tx.select(ctx.own_query().by_id(id))?.is_empty() => {
                Err(Error::not_found(&ctx.info().name, id))
            }
            Some(id) => self.refresh(ctx.tx, ctx.info(), id),
            None => self.rebuild(ctx.tx, ctx.info(), Some(ctx.session().tenant())),
        }
    }
}

impl<E: has::Fts> DataStore<'_, E> {
    /// Builds the full-text index anew. It is needed after rows were written past this crate, or
    /// after a change in a row that an indexed path leads to.
    ///
    /// # Errors
    /// If the database fails.
    pub fn fts_reindex(&self) -> Result<()> {
        self.call_with("ftsreindex", Default::default()).map(drop)
    }
}
