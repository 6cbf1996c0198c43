//! Reads the tables from `sqlite_master` and the pragmas.

use super::statement::{checks_in, has_option};
use crate::Result;
use crate::catalogue::{Catalogue, Column, ForeignKey, Index, IndexPart, Table, bare};
use crate::driver::dialect::{Ask, is_set, rows_of_tables};
use crate::quoting::literal;
use std::collections::HashMap;

/// The ordinary tables. A virtual one may need a module that this SQLite lacks.
const TABLES: &str =
    "(SELECT name FROM sqlite_master WHERE type = 'table' AND sql NOT LIKE 'CREATE VIRTUAL%') t";

/// See [`Tables::other_relations`](crate::driver::dialect::Tables::other_relations).
pub(super) const OTHER_RELATIONS: &str = "SELECT name, CASE type WHEN 'view' THEN 'a view that cannot be read' \
     WHEN 'virtual' THEN 'a virtual table' END \
     FROM pragma_table_list WHERE schema = 'main' AND type <> 'table' ORDER BY name";

pub(super) fn read(ask: &mut Ask<'_>) -> Result<Catalogue> {
    let mut catalogue = tables(ask)?;
    let triggers = "SELECT tbl_name, sql FROM sqlite_master WHERE type = 'trigger'";
    rows_of_tables(&mut catalogue, ask, triggers, |table, row| {
        table.triggers.push(row[0].to_string())
    })?;
    columns(&mut catalogue, ask)?;
    catalogue.tables.values_mut().for_each(mark_rowid);
    indexes(&mut catalogue, ask)?;
    foreign_keys(&mut catalogue, ask)?;
    Ok(catalogue)
}

fn tables(ask: &mut Ask<'_>) -> Result<Catalogue> {
    let sql = "SELECT name, type, sql FROM sqlite_master \
               WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\'";
    let mut catalogue = Catalogue::default();
    for row in ask(sql)? {
        let (name, sql) = (row[0].to_string(), row[2].to_string());
        if row[1].as_str() == Some("view") {
            catalogue.views.insert(name.to_ascii_lowercase());
        } else {
            catalogue.add_table(Table { name, checks: checks_in(&sql), sql, ..Table::default() });
        }
    }
    Ok(catalogue)
}

fn columns(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT t.name, c.name, c.type, c.\"notnull\", c.dflt_value, c.hidden, c.pk \
         FROM {TABLES}, pragma_table_xinfo(t.name) c"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let [name, declared, is_required, default, is_hidden, key_position] = row else { return };
        let default = (!default.is_null())
            .then(|| default.to_string())
            .filter(|sql| !sql.eq_ignore_ascii_case("null"));
        let column =
            Column::new(name.to_string(), declared.to_string(), !is_set(is_required), default);
        table.columns.push(Column { is_generated: is_set(is_hidden), ..column });
        if let Some(position @ 1..) = key_position.as_i64() {
            let position = position as usize;
            table.primary_key.resize(position.max(table.primary_key.len()), String::new());
            table.primary_key[position - 1] = name.to_string();
        }
    })
}

/// A key that is one column of exactly the type `INTEGER` is the table's rowid.
fn mark_rowid(table: &mut Table) {
    // SQLite makes an exception for this one spelling.
    let can_be_rowid = has_rowid(table) && !bare(&table.sql).contains("primarykeydesc");
    let ([key], true) = (&table.primary_key[..], can_be_rowid) else { return };
    for column in &mut table.columns {
        column.is_counter = column.name == *key && column.declared.eq_ignore_ascii_case("integer");
    }
}

pub(super) fn has_rowid(table: &Table) -> bool {
    !has_option(&table.sql, "ROWID")
}

fn indexes(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let statements: HashMap<String, String> =
        ask("SELECT name, sql FROM sqlite_master WHERE type = 'index'")?
            .iter()
            .map(|row| (row[0].to_string(), row[1].to_string()))
            .collect();
    let sql = format!(
        "SELECT t.name, i.name, i.\"unique\", i.partial, k.name, k.\"desc\" \
         FROM {TABLES}, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) k \
         WHERE k.key AND i.origin <> 'pk'"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let [name, is_unique, is_partial, column, is_descending] = row else { return };
        let mut index = Index::new(name.to_string(), Vec::new(), is_set(is_unique));
        index.sql = statements.get(&index.name).cloned().unwrap_or_default();
        let column = column.as_str().filter(|_| !is_set(is_partial)).map(str::to_owned);
        table.add_index_part(IndexPart { index, column, is_descending: is_set(is_descending) });
    })
}

fn foreign_keys(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT t.name, f.\"from\", f.\"table\", f.\"to\", f.on_delete = 'CASCADE', f.seq = 0 \
         FROM {TABLES}, pragma_foreign_key_list(t.name) f ORDER BY t.name, f.id, f.seq"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let [column, target, references, cascades, is_first] = row else { return };
        let part = ForeignKey {
            name: String::new(),
            columns: vec![column.to_string()],
            table: target.to_string(),
            references: vec![references.to_string()],
            cascades: is_set(cascades),
        };
        table.add_foreign_key_part(part, is_set(is_first));
    })
}

/// A view that names what is gone has no columns, and is left for the importer to report.
pub(super) fn read_with_views(ask: &mut Ask<'_>) -> Result<Catalogue> {
    let mut catalogue = read(ask)?;
    for row in ask("SELECT name FROM sqlite_master WHERE type = 'view'")? {
        let name = row[0].to_string();
        let found = ask(&format!("SELECT name, type FROM pragma_table_info({})", literal(&name)));
        let columns = found.unwrap_or_default().into_iter();
        let columns = columns
            .map(|own| Column::new(own[0].to_string(), own[1].to_string(), true, None))
            .collect();
        catalogue.add_table(Table { name, is_view: true, columns, ..Table::default() });
    }
    Ok(catalogue)
}
