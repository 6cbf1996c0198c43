//! Reads the tables from the system catalogues.

use crate::catalogue::{
    Catalogue, Check, Column, ColumnDomain, ForeignKey, Index, IndexPart, Table,
};
use crate::driver::dialect::{Ask, is_set, rows_of_tables};
use crate::{Result, Value};

/// The relations that a name without a schema finds.
const VISIBLE: &str = "(SELECT oid, relname, relkind FROM pg_class \
     WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND NOT relispartition \
     AND relnamespace IN (SELECT oid FROM pg_namespace WHERE nspname = ANY(current_schemas(false))) \
     AND pg_table_is_visible(oid)) t";

/// See [`Tables::other_relations`](crate::driver::dialect::Tables::other_relations).
pub(super) const OTHER_RELATIONS: &str = "SELECT CASE WHEN pg_table_is_visible(c.oid) THEN relname::text \
     ELSE nspname || '.' || relname END, \
     CASE WHEN relkind IN ('v', 'm') THEN 'a view' WHEN relkind = 'f' THEN 'a foreign table' \
     ELSE 'in a schema outside the search path' END \
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace \
     WHERE nspname !~ '^(pg_|information_schema$)' AND NOT relispartition \
     AND (relkind IN ('v', 'm', 'f') OR (relkind IN ('r', 'p') AND NOT pg_table_is_visible(c.oid))) \
     ORDER BY nspname, relname";

pub(super) fn read(ask: &mut Ask<'_>) -> Result<Catalogue> {
    // The catalogue spells defaults and checks as this setting says.
    ask("SELECT set_config('quote_all_identifiers', 'off', true)")?;
    let mut catalogue = relations(ask)?;
    for read_part in [columns, indexes, foreign_keys, checks, policies] {
        read_part(&mut catalogue, ask)?;
    }
    Ok(catalogue)
}

fn relations(ask: &mut Ask<'_>) -> Result<Catalogue> {
    let mut catalogue = Catalogue::default();
    for row in ask(&format!("SELECT relname, relkind FROM {VISIBLE}"))? {
        let name = row[0].to_string();
        match row[1].as_str() {
            Some("r" | "p") => catalogue.add_table(Table { name, ..Table::default() }),
            Some("S") => catalogue.sequences.extend([name.to_ascii_lowercase()]),
            _ => catalogue.views.extend([name.to_ascii_lowercase()]),
        }
    }
    Ok(catalogue)
}

/// Each domain with the type that it is made from in the end, and whether it or one below it is required.
const DOMAINS: &str = "(WITH RECURSIVE chain AS (\
     SELECT oid AS domain, typbasetype AS base, typtypmod AS size, typnotnull AS is_required, typdefaultbin AS own_default \
     FROM pg_type WHERE typtype = 'd' UNION ALL \
     SELECT domain, typbasetype, typtypmod, is_required OR typnotnull, own_default \
     FROM chain JOIN pg_type ON oid = base AND typtype = 'd') \
     SELECT chain.* FROM chain JOIN pg_type ON oid = base AND typtype <> 'd') d";

fn columns(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT relname, attname, format_type(atttypid, atttypmod), attnotnull, \
         pg_get_expr(adbin, adrelid), attgenerated <> '' OR attidentity = 'a', attidentity <> '', \
         format_type(base, size), is_required, pg_get_expr(own_default, 0) \
         FROM {VISIBLE} JOIN pg_attribute ON attrelid = t.oid AND attnum > 0 AND NOT attisdropped \
         LEFT JOIN pg_attrdef ON adrelid = t.oid AND adnum = attnum \
         LEFT JOIN {DOMAINS} ON domain = atttypid ORDER BY t.oid, attnum"
    );
    let text = |cell: &Value| cell.as_str().map(str::to_owned);
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let [
            name,
            declared,
            is_required,
            default,
            is_generated,
            is_counter,
            base,
            refuses_null,
            fallback,
        ] = row
        else {
            return;
        };
        table.columns.push(Column {
            is_generated: is_set(is_generated),
            is_counter: is_set(is_counter),
            domain: text(base)
                .map(|base| ColumnDomain {
                    base,
                    is_required: is_set(refuses_null),
                    default: text(fallback),
                })
                .map(Box::new),
            ..Column::new(
                name.to_string(),
                declared.to_string(),
                !is_set(is_required),
                text(default),
            )
        });
    })
}

/// An index that is not valid serves nothing, so it is read as a partial one.
fn indexes(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT t.relname, indisprimary, i.relname, indisunique, \
         indpred IS NOT NULL OR NOT indisvalid, attname, indoption[k] & 1 \
         FROM {VISIBLE} JOIN pg_index ON indrelid = t.oid JOIN pg_class i ON i.oid = indexrelid \
         CROSS JOIN generate_series(0, indnkeyatts - 1) k \
         LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = indkey[k] ORDER BY i.oid, k"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let [is_primary, name, is_unique, is_partial, column, is_descending] = row else { return };
        if is_set(is_primary) {
            table.primary_key_name = name.to_string();
            table.primary_key.push(column.to_string());
        } else {
            table.add_index_part(IndexPart {
                index: Index::new(name.to_string(), Vec::new(), is_set(is_unique)),
                column: column.as_str().filter(|_| !is_set(is_partial)).map(str::to_owned),
                is_descending: is_set(is_descending),
            });
        }
    })
}

/// Only the keys of one column are read.
fn foreign_keys(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT t.relname, conname, \
         (SELECT attname FROM pg_attribute WHERE attrelid = conrelid AND attnum = conkey[1]), r.relname, \
         (SELECT attname FROM pg_attribute WHERE attrelid = confrelid AND attnum = confkey[1]), \
         confdeltype = 'c' FROM {VISIBLE} \
         JOIN pg_constraint ON conrelid = t.oid AND contype = 'f' AND cardinality(conkey) = 1 \
         JOIN pg_class r ON r.oid = confrelid"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let [name, column, target, references, cascades] = row else { return };
        table.foreign_keys.push(ForeignKey {
            name: name.to_string(),
            column: column.to_string(),
            table: target.to_string(),
            references: references.to_string(),
            cascades: is_set(cascades),
        });
    })
}

fn checks(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT relname, conname, pg_get_expr(conbin, conrelid) FROM {VISIBLE} \
         JOIN pg_constraint ON conrelid = t.oid AND contype = 'c'"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        table.checks.push(Check { name: row[0].to_string(), condition: row[1].to_string() });
    })
}

fn policies(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!("SELECT relname, polname FROM {VISIBLE} JOIN pg_policy ON polrelid = t.oid");
    rows_of_tables(catalogue, ask, &sql, |table, row| table.policies.push(row[0].to_string()))
}
