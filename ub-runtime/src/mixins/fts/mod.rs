//! `fts`: a full-text index in the entity's own database, written in the same transaction.
//!
//! The index is a side table with one row for each live row of the entity. [`words`] splits both the
//! texts and the searches, [`filters`] writes the SQL, and [`search`] adds ranks and snippets.

mod filters;
mod hidden;
mod numbers;
mod search;
mod snippet;
mod words;

use crate::{
    AnyEntity, AnyKey, Call, DataStore, Error, ErrorKind, Result, Setup, Tx, Value, mixin,
};
pub use filters::Fts;
use numbers::Source;
pub use search::Hit;
pub(super) use search::Search;

use crate::extend::{
    AttrId, CallState, EntityInfo, Extension, MigrationPlan, Node, Path, Query, QueryFunction,
    SideTable, Task, quote, short_name, time,
};
use crate::typed::has;
use ub_meta::extend::Need;
use ub_meta::mixins::{Fts as Config, FtsProvider};

/// The entity's method that gives a row's text, if its `dataProvider` is `Entity`.
const PROVIDER: &str = "getFTSData";

/// How much of a row's words is indexed. Some databases take no more than 1 MB.
const MAX_INDEXED_BYTES: usize = 400_000;

#[derive(Clone)]
pub(super) struct Index {
    table: String,
    /// Every language of each indexed path. It is none if the entity's method gives the text.
    paths: Option<Vec<Path>>,
    /// Those paths, and the ones that their mappings read.
    sources: Vec<Path>,
}

/// The name of an entity's index. It is the same on every database.
fn table_of(entity: &ub_meta::Entity) -> String {
    let table = entity.common_table().to_lowercase().replace(['.', '"'], "_");
    format!("ubrs_{}_fts", short_name(&table, 45))
}

type Reindex = serde_json::Map<String, serde_json::Value>;

#[mixin(name = "fts")]
impl Index {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let (entity, schema) = (setup.info(), setup.schema());
        let config: Config = entity.mixin().unwrap_or_default();
        let (mut paths, mut sources) = (Vec::new(), Vec::new());
        for path in &config.indexed_attributes {
            let path = Path::parse(path, entity, schema)?;
            sources.extend(path.clone().with_sources(entity, schema)?);
            match path.walk(entity, schema).last() {
                Some((owner, attr)) if owner.meta(attr).is_multi_lang && path.lang().is_none() => {
                    paths.extend(owner.langs().map(|lang| path.clone().in_lang(lang)));
                }
                _ => paths.push(path),
            }
        }
        Ok(Self {
            table: table_of(entity),
            sources,
            paths: (config.data_provider == FtsProvider::Mixin).then_some(paths),
        })
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    #[on(delete_after, prepend)]
    fn follow(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        if ctx.is_default_prevented() || (ctx.method() == "update" && !self.may_change_text(ctx)) {
            return Ok(());
        }
        match ctx.method() {
            "delete" => self.remove_row(ctx.tx(), ctx.info(), &ctx.row_key()),
            _ => self.refresh(ctx.tx(), ctx.info(), &ctx.row_key()),
        }
    }

    #[method]
    fn ftsreindex(&self, ctx: &mut Call<'_, AnyEntity>, params: Reindex) -> Result<()> {
        let (tx, info) = (ctx.tx(), ctx.info());
        let given = info
            .key_attrs
            .iter()
            .filter_map(|&attr| Some((attr, params.get(&info.meta(attr).name)?)));
        let given = given.filter(|(_, json)| !json.is_null());
        let given = given.map(|(attr, json)| info.convert(attr, Value::from_json(json.clone())));
        let given = given.collect::<Result<Vec<_>>>()?;
        if given.is_empty() {
            return self.rebuild(tx, info, tx.raw().partition(info));
        }
        let key = info.key_of(&given);
        let stored = tx.select_keys(ctx.own_query().by_key(&key))?.pop();
        self.refresh(tx, info, &stored.ok_or_else(|| info.not_found(&key))?)
    }
}

impl Index {
    fn may_change_text(&self, update: &Call<'_>) -> bool {
        let Some(paths) = self.paths.as_ref().filter(|_| !update.state().is_undelete) else {
            return true;
        };
        let mut own_attrs = paths.iter().map(|path| path.steps()[0]);
        own_attrs
            .any(|attr| update.state().values.has(attr) || update.info().meta(attr).is_computed())
    }

    fn refresh(&self, tx: &Tx, entity: &EntityInfo, key: &AnyKey) -> Result<()> {
        self.remove_row(tx, entity, key)?;
        let rows = tx.raw().select(self.texts(tx, entity).by_key(key))?;
        self.add_rows(tx, entity, rows, &mut Source::Ids)
    }

    fn remove_row(&self, tx: &Tx, entity: &EntityInfo, key: &AnyKey) -> Result<()> {
        numbers::take(tx, entity, key)?
            .map_or(Ok(()), |number| self.remove_entry(tx, entity, number))
    }

    /// Indexes every row anew, or only those that have that number in that attribute.
    fn rebuild(
        &self,
        tx: &Tx,
        entity: &EntityInfo,
        partition: Option<(AttrId, i64)>,
    ) -> Result<()> {
        let spelling = tx.raw().spelling(entity)?;
        let mut clear = spelling.sql(format!("DELETE FROM {}", quote(&self.table)));
        let (mut texts, mut source) = (self.texts(tx, entity), Source::Ids);
        if let Some((attr, number)) = partition.filter(|_| !entity.has_id()) {
            return tx.raw().for_each_chunk(
                texts.filtered(Node::attr(attr).equals(number)),
                |rows| {
                    rows.iter()
                        .try_for_each(|row| self.remove_row(tx, entity, &entity.key_of(row)))?;
                    self.add_rows(tx, entity, rows, &mut source)
                },
            );
        } else if let Some((attr, number)) = partition {
            let [id, column] = [entity.id_attr, attr].map(|attr| spelling.column(entity, attr));
            let table = spelling.read_table(entity);
            clear
                .push(&format!(" WHERE rowid IN (SELECT {id} FROM {table} WHERE {column}="))
                .int(number)
                .push(")");
            texts = texts.filtered(Node::attr(attr).equals(number));
        } else if entity.has_id() {
            return self.replace_entries(tx, entity);
        } else {
            texts = texts.across_partitions();
            source = numbers::clear(tx, entity)?;
        }
        tx.raw().execute(entity, &clear)?;
        tx.raw().for_each_chunk(texts, |rows| self.add_rows(tx, entity, rows, &mut source))
    }

    /// Replaces the entries a few at a time, so that an online migration keeps no writer waiting.
    fn replace_entries(&self, tx: &Tx, entity: &EntityInfo) -> Result<()> {
        let (spelling, index) = (tx.raw().spelling(entity)?, quote(&self.table));
        let (rows, id) = (spelling.read_table(entity), spelling.column(entity, entity.id_attr));
        let mut is_its_row = format!("{id} = {index}.rowid");
        if let Some(attr) = entity.deleted_at {
            is_its_row += &format!(
                " AND NOT {}",
                spelling.is_before(spelling.column(entity, attr), time::MAX)
            );
        }
        let of_no_row = format!(
            "DELETE FROM {index} WHERE NOT EXISTS (SELECT 1 FROM {rows} r WHERE {is_its_row})"
        );
        tx.raw().execute(entity, &spelling.sql(of_no_row))?;
        tx.raw().for_each_chunk(self.texts(tx, entity).across_partitions(), |rows| {
            let mut clear = spelling.sql(format!("DELETE FROM {index} WHERE rowid"));
            tx.raw()
                .execute(entity, clear.in_ids(rows.iter().filter_map(|row| row[0].as_i64())))?;
            self.add_rows(tx, entity, rows, &mut Source::Ids)
        })
    }

    /// The query for the key and the indexed paths of the live rows.
    fn texts(&self, tx: &Tx, entity: &EntityInfo) -> Query {
        let paths = self.paths.iter().flatten().cloned().map(Node::path);
        tx.query(entity)
            .live(entity)
            .selecting(entity.key_attrs.iter().copied().map(Node::attr).chain(paths))
    }

    /// Indexes rows of [`Index::texts`].
    fn add_rows(
        &self,
        tx: &Tx,
        entity: &EntityInfo,
        mut rows: Vec<Vec<Value>>,
        source: &mut Source,
    ) -> Result<()> {
        // A path can join several rows, and the first of those is indexed.
        rows.dedup_by_key(|row| entity.key_of(row));
        for row in rows {
            let key = entity.key_of(&row);
            let texts = match self.paths {
                Some(_) => different_texts(&row[entity.key_attrs.len()..]),
                None => vec![provided_text(tx, entity, &key)?],
            };
            self.add_entry(tx, entity, numbers::give(tx, entity, &key, source)?, &texts)?;
        }
        Ok(())
    }

    fn add_entry(&self, tx: &Tx, entity: &EntityInfo, id: i64, texts: &[String]) -> Result<()> {
        let spelling = tx.raw().spelling(entity)?;
        let insert = spelling.index_text(&self.table, id, &texts.join("\n"), &indexed_words(texts));
        tx.raw().execute(entity, &insert).map(drop)
    }

    fn remove_entry(&self, tx: &Tx, entity: &EntityInfo, id: i64) -> Result<()> {
        let mut remove = tx
            .raw()
            .spelling(entity)?
            .sql(format!("DELETE FROM {} WHERE rowid=", quote(&self.table)));
        tx.raw().execute(entity, remove.int(id)).map(drop)
    }

    /// Splits the texts that the index holds into words anew.
    fn split_again(&self, tx: &Tx, entity: &EntityInfo) -> Result<()> {
        let (spelling, mut done) = (tx.raw().spelling(entity)?, i64::MIN);
        loop {
            let mut next = spelling
                .sql(format!("SELECT rowid, body FROM {} WHERE rowid>", quote(&self.table)));
            let rows = tx.raw().rows(entity, next.int(done).push(" ORDER BY rowid LIMIT 100"))?;
            if rows.is_empty() {
                return Ok(());
            }
            for row in rows {
                done = row[0].as_i64().unwrap_or(i64::MAX);
                self.remove_entry(tx, entity, done)?;
                self.add_entry(tx, entity, done, &[row[1].to_string()])?;
            }
        }
    }
}

/// Languages often have the same text, which counts once.
fn different_texts(values: &[Value]) -> Vec<String> {
    let mut texts: Vec<String> =
        values.iter().map(Value::to_string).filter(|text| !text.is_empty()).collect();
    texts.dedup();
    texts
}

/// An empty word stands between two texts, so that no phrase goes from one into the next.
fn indexed_words(texts: &[String]) -> Vec<String> {
    let all = texts.iter().flat_map(|text| {
        [String::new()].into_iter().chain(words::split(text).map(|(_, word)| word))
    });
    let mut size = 0;
    let fits = |word: &String| {
        size += word.len();
        size <= MAX_INDEXED_BYTES
    };
    all.skip(1).take_while(fits).collect()
}

fn provided_text(tx: &Tx, entity: &EntityInfo, key: &AnyKey) -> Result<String> {
    if !tx.has_method(entity, PROVIDER) {
        let missing = Need::Method(PROVIDER.into()).message(&entity.name);
        return Err(Error::new(ErrorKind::Unwired, missing).in_entity(&entity.name));
    }
    let mut state = CallState::new(tx.query(entity));
    state.params.extend(entity.key_as_params(Some(key)));
    tx.call(PROVIDER, &mut state)?;
    match state.output {
        Some(serde_json::Value::String(text)) => Ok(text.replace('\0', " ")),
        _ => Err(Error::invalid("`getFTSData` must return the text to index, as a `String`")
            .in_entity(&entity.name)),
    }
}

impl Extension for Index {
    fn functions() -> &'static [&'static QueryFunction] {
        &filters::FUNCTIONS
    }

    fn function_rule(&self, ctx: &mut Call<'_>, function: &'static QueryFunction) -> Result<Node> {
        if !filters::FUNCTIONS.contains(&function) {
            return Ok(Node::TRUE);
        }
        hidden::sees_all_sources(ctx, &self.sources)
    }

    fn side_tables(&self, entity: &EntityInfo) -> Vec<SideTable> {
        let numbers = numbers::table(entity).map(SideTable::key_numbers);
        [SideTable::text_index(&self.table)].into_iter().chain(numbers).collect()
    }

    fn derive(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
        let (config, table) = (&entity.mixins["fts"], &self.table);
        let langs = entity.langs().collect::<Vec<_>>().join(",");
        let settings = format!(
            "{} {} {langs} {}",
            config["dataProvider"],
            config["indexedAttributes"],
            words::VERSION
        );
        let schema = plan.tx().schema();
        let mut owners = self.sources.iter().flat_map(|path| path.walk(entity, schema));
        let reads_changed_rows = owners.any(|(owner, _)| plan.changes_values(owner));
        // The numbers are derived too, and the index is of no use without them.
        let lacks_numbers = numbers::table(entity)
            .is_some_and(|own| plan.is_side_table_outdated(entity, &own, "numbers".into(), false));
        let is_stale = reads_changed_rows || lacks_numbers;
        if !plan.is_side_table_outdated(entity, table, settings, is_stale) {
            return Ok(());
        }
        let (index, id) = (self.clone(), entity.id);
        let task = if self.paths.is_none() && !plan.tx().has_method(entity, PROVIDER) {
            plan.note(format!(
                "{table} gets no new texts until the app, which has `getFTSData`, reindexes it"
            ));
            Task::new(move |tx| index.split_again(tx, &tx.schema()[id]))
        } else {
            Task::new(move |tx| index.rebuild(tx, &tx.schema()[id], None))
        };
        plan.after_constraints(format!("fill the index {table}"), task);
        Ok(())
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
