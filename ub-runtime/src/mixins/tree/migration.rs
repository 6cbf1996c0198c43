//! Gives the rows that are there their paths.

use super::Paths;
use super::versions::parent_row;
use crate::extend::{AttrId, EntityInfo, MigrationPlan, Node, Task, count_of_rows, literal};
use crate::{Error, Result, Tx};
use ub_meta::mixins::Tree;

impl Paths {
    pub(super) fn plan_paths(&self, entity: &EntityInfo, plan: &mut dyn MigrationPlan<'_>) {
        let config: Tree = entity.mixin().unwrap_or_default();
        let mut settings =
            format!("{} {} {}", config.parent_attr, config.path_attr, config.path_delimiter);
        settings.extend(self.versions.map(|_| " by record"));
        if !plan.is_column_outdated(entity, self.path, settings) {
            return;
        }
        let spelling = plan.spelling();
        let parent = parent_row(entity, self.parent, spelling);
        let [id, part, path] =
            [entity.id_attr, self.part, self.path].map(|attr| spelling.column(entity, attr));
        let (table, delimiter) = (spelling.table(entity), literal(&self.delimiter));
        let sql = format!(
            "WITH RECURSIVE nodes (node, parent, part) AS MATERIALIZED (\n  \
             SELECT t.{id}, {parent}, CAST(t.{part} AS text) || {delimiter} FROM {table} t\n\
             ), walk (node, path) AS (\n  \
             SELECT node, {delimiter} || part FROM nodes WHERE parent IS NULL\n  \
             UNION ALL SELECT nodes.node, path || part FROM walk JOIN nodes ON parent = walk.node\n)\n\
             UPDATE {table} SET {path} = coalesce(walk.path, '') FROM walk WHERE walk.node = {table}.{id}"
        );
        let (entity_id, path) = (entity.id, self.path);
        let check = Task::new(move |tx| check_paths(tx, &tx.schema()[entity_id], path));
        plan.before_constraints(
            format!("give each row of {} its tree path", entity.name),
            sql,
            Some(check),
        );
    }
}

/// Fails if the walk from the roots missed a row, or gave one a path that is too long.
fn check_paths(tx: &Tx, entity: &EntityInfo, path: AttrId) -> Result<()> {
    let lengths = 1..=entity.meta(path).size.unwrap_or(u32::MAX) as usize;
    let mut wrong = 0;
    tx.raw().for_each_chunk(
        tx.query(entity).selecting([entity.id_attr, path].map(Node::attr)),
        |rows| {
            wrong += rows
                .iter()
                .filter(|row| !lengths.contains(&row[1].to_string().chars().count()))
                .count();
            Ok(())
        },
    )?;
    if wrong == 0 {
        return Ok(());
    }
    let problem = format!(
        "{} are in a cycle, below a missing parent, or too deep",
        count_of_rows(wrong as i64)
    );
    Err(entity.blame(path, Error::invalid(problem)))
}
