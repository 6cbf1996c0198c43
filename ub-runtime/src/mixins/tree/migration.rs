//! Gives the rows that are there their paths.

use super::Paths;
use super::versions::parent_row;
use crate::Error;
use crate::extend::{AttrId, EntityInfo, MigrationPlan, RowUpdate, Task, count_of_rows, literal};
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
        let paths = format!(
            "(WITH RECURSIVE nodes (node, parent, part) AS MATERIALIZED (\n  \
             SELECT t.{id}, {parent}, CAST(t.{part} AS text) || {delimiter} FROM {table} t\n\
             ), walk (node, path) AS (\n  \
             SELECT node, {delimiter} || part FROM nodes WHERE parent IS NULL\n  \
             UNION ALL SELECT nodes.node, path || part FROM walk JOIN nodes ON parent = walk.node\n\
             ) SELECT node, path FROM nodes LEFT JOIN walk USING (node))"
        );
        let description = format!("give each row of {} its tree path", entity.name);
        let text = format!("CAST({part} AS text)");
        let is_bad_part = format!("{text} = '' OR replace({text}, {delimiter}, '') <> {text}");
        let problem =
            format!("would have a part of their path that is empty or holds `{}`", self.delimiter);
        plan.before_constraints(
            format!("check the parts of the paths of {}", entity.name),
            String::new(),
            Some(check(entity, self.part, is_bad_part, problem)),
        );

        let most = entity.meta(self.path).size.unwrap_or(u32::MAX);
        let assignment =
            format!("{path} = CASE WHEN length(c.path) <= {most} THEN c.path ELSE '' END");
        plan.update_rows(entity, description, RowUpdate::new(assignment, paths, "node"));
        let problem = "are in a cycle, below a missing parent, or too deep".to_owned();
        plan.before_constraints(
            format!("check the tree paths of {}", entity.name),
            String::new(),
            Some(check(entity, self.path, format!("{path} = ''"), problem)),
        );
    }
}

/// The task that fails if any row meets the condition.
fn check(entity: &EntityInfo, blamed: AttrId, condition: String, problem: String) -> Task {
    let entity = entity.id;
    Task::new(move |tx| {
        let entity = &tx.schema()[entity];
        let spelling = tx.raw().spelling(entity)?;
        let sql = format!("SELECT COUNT(*) FROM {} WHERE {condition}", spelling.table(entity));
        match tx.raw().rows(entity, &spelling.sql(sql))?[0][0].as_i64() {
            Some(count @ 1..) => {
                Err(entity
                    .blame(blamed, Error::invalid(format!("{} {problem}", count_of_rows(count)))))
            }
            _ => Ok(()),
        }
    })
}
