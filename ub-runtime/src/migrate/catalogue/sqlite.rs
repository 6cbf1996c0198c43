use super::{Ask, Catalogue, add_index_key, is_set};
use crate::Result;
use crate::migrate::model::{Column, ForeignKey, Table};
use crate::migrate::sqlite::checks_in;

/// Ordinary tables only: a virtual one may need a module that this SQLite lacks.
const TABLES: &str =
    "(SELECT name FROM sqlite_master WHERE type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%') t";

pub(super) fn read(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    for row in ask(
        "SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\'",
    )? {
        let (name, sql) = (row[0].to_string(), row[2].to_string());
        match row[1].as_str() {
            Some("view") => drop(catalogue.views.insert(name.to_ascii_lowercase())),
            _ => drop(catalogue.tables.insert(
                name.to_ascii_lowercase(),
                Table { name, checks: checks_in(&sql), sql, ..Table::default() },
            )),
        }
    }
    catalogue.each(
        ask,
        "SELECT tbl_name, sql FROM sqlite_master WHERE type = 'trigger'",
        |table, row| table.triggers.push(row[0].to_string()),
    )?;

    let columns = format!(
        "SELECT t.name, c.name, c.type, c.\"notnull\", c.dflt_value, c.hidden, c.pk FROM {TABLES}, pragma_table_xinfo(t.name) c"
    );
    catalogue.each(ask, &columns, |table, row| {
        let default = Some(row[3].to_string())
            .filter(|default| !row[3].is_null() && !default.eq_ignore_ascii_case("null"));
        table.columns.push(Column {
            is_generated: is_set(&row[4]),
            ..Column::new(row[0].to_string(), row[1].to_string(), !is_set(&row[2]), default)
        });
        if let Some(position) = row[5].as_i64().filter(|&position| position > 0) {
            table
                .primary_key
                .insert((position as usize - 1).min(table.primary_key.len()), row[0].to_string());
        }
    })?;

    let statements: std::collections::HashMap<String, crate::Value> =
        ask("SELECT name, sql FROM sqlite_master WHERE type = 'index'")?
            .into_iter()
            .map(|row| (row[0].to_string(), row[1].clone()))
            .collect();
    let indexes = format!(
        "SELECT t.name, i.name, i.\"unique\", i.partial, k.name, k.\"desc\" \
         FROM {TABLES}, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) k WHERE k.key AND i.origin <> 'pk'"
    );
    catalogue.each(ask, &indexes, |table, row| {
        add_index_key(
            table,
            &[row, &[statements.get(&row[0].to_string()).cloned().unwrap_or_default()]].concat(),
        );
    })?;

    let keys = format!(
        "SELECT t.name, f.\"from\", f.\"table\", f.\"to\", f.on_delete = 'CASCADE' FROM {TABLES}, pragma_foreign_key_list(t.name) f \
         GROUP BY t.name, f.id HAVING COUNT(*) = 1"
    );
    catalogue.each(ask, &keys, |table, row| {
        let [column, target, references] = [0, 1, 2].map(|at| row[at].to_string());
        table.foreign_keys.push(ForeignKey {
            name: String::new(),
            column,
            table: target,
            references,
            cascades: is_set(&row[3]),
        });
    })
}
