//! Gives the rows that are there what a mixin would have given them: paths, short copies and search
//! indexes.

use super::model::Table;
use super::plan::{Phase, Planner, rows};
use super::wanted::table_of;
use crate::driver::Sql;
use crate::mixins::clob_truncate;
use crate::mixins::fts::Fts;
use crate::query::{Comparison, Node, OrderKey, Query};
use crate::schema::side_tables::{full_text_table, suffix_indexes};
use crate::schema::{AttrId, EntityId, EntityInfo, literal, quote};
use crate::{Error, Result, Tx, Value};
use ub_meta::mixins::{ClobTruncate, Tree};

/// Work that SQL alone cannot do.
#[derive(Clone, Debug)]
pub(super) enum Task {
    /// Fails if a row got no path, or one that is too long.
    CheckPaths(EntityId),
    /// Fails if a row's ID is taken in its unity parent.
    CheckParents(EntityId),
    /// The entity, the text, its copy and the copy's size.
    Truncate(EntityId, AttrId, AttrId, usize),
    /// The entity, and the position of the index among its own.
    Suffixes(EntityId, usize),
    FullText(EntityId),
}

/// Hands over each row's ID with its value of `attr`, a thousand rows at a time.
fn each_value(
    tx: &Tx,
    entity: &EntityInfo,
    attr: AttrId,
    mut take: impl FnMut(i64, &Value) -> Result<()>,
) -> Result<()> {
    let (id, mut last) = (Node::attr(entity.id_attr), Some(i64::MIN));
    while let Some(done) = last.take() {
        let rest = tx
            .query(entity)
            .selecting([id.clone(), Node::attr(attr)])
            .filtered(id.clone().compare(Comparison::Gt, Node::Value(done.into())));
        for row in tx.select_unfiltered(Query {
            order: vec![OrderKey { value: id.clone(), descending: false }],
            limit: Some(1000),
            ..rest
        })? {
            last = row[0].as_i64();
            last.map_or(Ok(()), |id| take(id, &row[1]))?;
        }
    }
    Ok(())
}

impl Task {
    pub(super) fn run(&self, tx: &Tx) -> Result<()> {
        let (Task::CheckPaths(entity)
        | Task::CheckParents(entity)
        | Task::Truncate(entity, ..)
        | Task::Suffixes(entity, _)
        | Task::FullText(entity)) = self;
        let entity = &tx.schema()[*entity];
        let dialect = tx.raw.dialect_of(entity.connection)?;
        match *self {
            Task::CheckPaths(_) => {
                let (path, mut wrong) = (entity.attr("mi_treePath")?, 0);
                let size = entity.meta(path).size.unwrap_or(u32::MAX) as usize;
                each_value(tx, entity, path, |_, path| {
                    wrong += i64::from(!(1..=size).contains(&path.to_string().chars().count()));
                    Ok(())
                })?;
                if wrong == 0 {
                    Ok(())
                } else {
                    Err(entity.blame(
                        path,
                        Error::invalid(format!(
                            "{} are in a cycle, below a missing parent, or too deep",
                            rows(wrong)
                        )),
                    ))
                }
            }
            Task::CheckParents(_) => super::parents::check_owner(tx, entity),
            Task::Truncate(_, source, copy, size) => each_value(tx, entity, source, |id, text| {
                let column = |attr| entity.info(attr).column.on(dialect);
                let mut sql = Sql::from_text(
                    dialect,
                    format!("UPDATE {} SET {}=", entity.write_table.on(dialect), column(copy)),
                );
                sql.value(&clob_truncate::truncate(text, size), None)
                    .push(" WHERE ")
                    .push(column(entity.id_attr))
                    .push("=")
                    .int(id);
                tx.raw.execute(entity.connection, &sql).map(drop)
            }),
            Task::Suffixes(_, at) => suffix_indexes(entity).nth(at).map_or(Ok(()), |index| {
                each_value(tx, entity, index.attr, |id, text| index.write(tx, entity, id, text))
            }),
            Task::FullText(_) => Fts::of(entity, tx.schema())?.rebuild(tx, entity, None),
        }
    }
}

impl<'a> Planner<'a> {
    /// Plans the filling, and gives the names of the full-text tables.
    pub(super) fn derived_data(&mut self) -> Result<Vec<String>> {
        let schema = self.tx.schema();
        let own: Vec<(&Table, &EntityInfo)> =
            self.wanted.iter().filter_map(|table| Some((table, &schema[table.entity?]))).collect();
        let mut adopting = Vec::new();
        for &(table, entity) in &own {
            let lacks_parent = |parent: &EntityInfo| {
                let key_to = |key: &super::model::ForeignKey| {
                    table.primary_key == [key.column.clone()]
                        && Some(&key.table) == table_of(parent, self.dialect).as_ref()
                };
                let wanted = table.foreign_keys.iter().find(|key| key_to(key));
                wanted.zip(self.live.table(&table.name)).is_some_and(|(key, live)| {
                    !live.foreign_keys.iter().any(|own| own.is_same(key))
                })
            };
            if entity.unity_parent.is_some_and(|parent| lacks_parent(&schema[parent])) {
                self.adopt(entity, &mut adopting)?;
            }
            self.follow_unity(table, entity)?;
        }
        let mut indexes = Vec::new();
        for &(table, entity) in &own {
            if let Some(tree) = entity.mixin::<Tree>() {
                let settings =
                    format!("{} {} {}", tree.parent_attr, tree.path_attr, tree.path_delimiter);
                if self.is_outdated(table, "mi_treePath", settings) || adopting.contains(&entity.id)
                {
                    self.tree_paths(entity, &tree)?;
                }
            }
            for (name, cut) in entity.mixin::<ClobTruncate>().unwrap_or_default().attribute_list {
                let copy = format!("mi_tr_{name}");
                if self.is_outdated(table, &copy, cut.size.to_string()) {
                    let task = Task::Truncate(
                        entity.id,
                        entity.attr(&name)?,
                        entity.attr(&copy)?,
                        cut.size as usize,
                    );
                    self.task(
                        Phase::Derive,
                        format!("fill {}.{copy}", table.name),
                        String::new(),
                        Some(task),
                    );
                }
            }
            for (at, index) in suffix_indexes(entity).enumerate() {
                let settings =
                    serde_json::to_string(&entity.db_extensions[&index.table]).unwrap_or_default();
                self.fill_index(table, &index.table, settings, Task::Suffixes(entity.id, at));
            }
        }
        for entity in schema
            .entities
            .iter()
            .filter(|entity| entity.connection == self.connection && entity.has_mixin("fts"))
            .collect::<Vec<_>>()
        {
            let name = full_text_table(entity);
            if !indexes.contains(&name) {
                self.full_text(entity, &name);
                indexes.push(name);
            }
        }
        Ok(indexes)
    }

    /// Whether a derived column of a table that exists is new, or was computed with other settings.
    fn is_outdated(&mut self, table: &Table, column: &str, settings: String) -> bool {
        let live = self.live.table(&table.name);
        let is_new = live.is_none_or(|live| live.column(column).is_none());
        let derived = &mut self.ledger.of(&table.name).derived;
        let is_changed = derived.get(column).is_some_and(|old| *old != settings);
        if is_new || is_changed {
            derived.insert(column.to_owned(), settings);
        }
        live.is_some() && (is_new || is_changed)
    }

    /// The same for a whole table that is derived from `source`'s rows.
    fn fill_index(&mut self, source: &Table, index: &str, settings: String, task: Task) {
        let is_new = self.live.table(index).is_none();
        let made = self.ledger.of(index);
        if is_new || made.derived.get("rows").is_some_and(|old| *old != settings) {
            made.table = true;
            made.derived.insert("rows".into(), settings);
            let is_unwired = |entity: EntityId| {
                let entity = &self.tx.schema()[entity];
                entity.mixins["fts"]["dataProvider"] == "Entity"
                    && self.tx.db().plan(entity.id).pipeline("getFTSData").is_none()
            };
            match task {
                _ if source.entity.is_some() && self.live.table(&source.name).is_none() => {}
                Task::FullText(entity) if is_unwired(entity) => self.notes.push(format!(
                    "{index} stays empty until the app, which has `getFTSData`, reindexes it"
                )),
                task => self.task(
                    Phase::Derive,
                    format!("fill the index {index}"),
                    String::new(),
                    Some(task),
                ),
            }
        }
    }

    fn full_text(&mut self, entity: &EntityInfo, name: &str) {
        if self.live.table(name).is_none() {
            let table = quote(name);
            let sql = match self.is_postgres() {
                true => format!(
                    "CREATE TABLE {table} (rowid bigint PRIMARY KEY, body text NOT NULL, words text NOT NULL, vector tsvector NOT NULL);\nCREATE INDEX ON {table} USING gin (vector)"
                ),
                false => format!(
                    "CREATE VIRTUAL TABLE {table} USING fts5(body UNINDEXED, words, tokenize = 'ascii')"
                ),
            };
            self.step(
                Phase::Reshape,
                format!("create the full-text index of {}", entity.name),
                sql,
            );
        }
        let config = &entity.mixins["fts"];
        let settings = format!(
            "{} {} {}",
            config["dataProvider"],
            config["indexedAttributes"],
            entity.langs().collect::<Vec<_>>().join(",")
        );
        let external = Table::default();
        let source = table_of(entity, self.dialect)
            .and_then(|table| self.wanted_table(&table))
            .unwrap_or(&external);
        self.fill_index(source, name, settings, Task::FullText(entity.id));
    }

    fn tree_paths(&mut self, entity: &EntityInfo, tree: &Tree) -> Result<()> {
        let column =
            |name: &str| entity.attr(name).map(|attr| entity.info(attr).column.on(self.dialect));
        let (id, parent, part, path) = (
            column("ID")?,
            column(&tree.parent_attr)?,
            column(&tree.path_attr)?,
            column("mi_treePath")?,
        );
        let (table, delimiter) =
            (entity.write_table.on(self.dialect), literal(&tree.path_delimiter));
        let sql = format!(
            "WITH RECURSIVE walk (node, path) AS (\n  SELECT t.{id}, {delimiter} || CAST(t.{part} AS text) || {delimiter} FROM {table} t WHERE t.{parent} IS NULL\n  \
             UNION ALL SELECT t.{id}, walk.path || CAST(t.{part} AS text) || {delimiter} FROM {table} t JOIN walk ON t.{parent} = walk.node\n)\n\
             UPDATE {table} SET {path} = coalesce(walk.path, '') FROM walk WHERE walk.node = {table}.{id}"
        );
        self.task(
            Phase::Fill,
            format!("give each row of {} its tree path", entity.name),
            sql,
            Some(Task::CheckPaths(entity.id)),
        );
        Ok(())
    }
}
