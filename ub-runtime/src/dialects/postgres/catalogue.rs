//! Reads the tables from the system catalogues.

use crate::catalogue::{
    Catalogue, Check, Column, ColumnDomain, ForeignKey, Index, IndexPart, Table,
};
use crate::driver::dialect::{Ask, is_set, rows_of_tables};
use crate::quoting::literal;
use crate::{Error, Result, Value};

/// The condition for the relations that a name without a schema finds.
const VISIBLE: &str = "nspname = ANY(current_schemas(false)) AND pg_table_is_visible(c.oid)";

/// The relations that meet a condition, as the table `t`. A name has its schema if it needs one.
fn listed(condition: &str) -> String {
    format!(
        "(SELECT c.oid, concat(schema || '.', relname) AS relname, relkind, schema, \
         nspname <> current_schema() AS is_elsewhere \
         FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace, \
         LATERAL (SELECT CASE WHEN NOT pg_table_is_visible(c.oid) THEN nspname::text END AS schema) s \
         WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND NOT relispartition AND {condition}) t"
    )
}

/// See [`Tables::other_relations`](crate::driver::dialect::Tables::other_relations).
pub(super) const OTHER_RELATIONS: &str = "SELECT CASE WHEN pg_table_is_visible(c.oid) THEN relname::text \
     ELSE nspname || '.' || relname END, \
     'in another schema; `--schema ' || nspname || '` imports that' \
     FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace \
     WHERE nspname !~ '^(pg_|information_schema$)' AND NOT relispartition \
     AND relkind IN ('r', 'p', 'v', 'm', 'f') \
     ORDER BY nspname, relname";

pub(super) fn read(ask: &mut Ask<'_>) -> Result<Catalogue> {
    read_listed(&listed(VISIBLE), false, ask)
}

pub(super) fn read_for_import(schemas: &[String], ask: &mut Ask<'_>) -> Result<Catalogue> {
    for schema in schemas {
        if ask(&format!("SELECT 1 FROM pg_namespace WHERE nspname = {}", literal(schema)))?
            .is_empty()
        {
            return Err(Error::invalid(format!("the database has no schema `{schema}`")));
        }
    }
    let names: Vec<String> = schemas.iter().map(|schema| literal(schema)).collect();
    let condition = if names.is_empty() {
        VISIBLE.into()
    } else {
        format!("nspname IN ({})", names.join(", "))
    };
    let listed = listed(&condition);
    let mut catalogue = read_listed(&listed, true, ask)?;
    labels(&mut catalogue, &listed, ask)?;
    Ok(catalogue)
}

fn read_listed(listed: &str, with_views: bool, ask: &mut Ask<'_>) -> Result<Catalogue> {
    // The server spells the expressions of defaults and checks as this setting says.
    ask("SELECT set_config('quote_all_identifiers', 'off', true)")?;
    let mut catalogue = relations(listed, with_views, ask)?;
    for read_part in [columns, indexes, foreign_keys, checks, unvalidated, policies] {
        read_part(&mut catalogue, listed, ask)?;
    }
    Ok(catalogue)
}

fn labels(catalogue: &mut Catalogue, listed: &str, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT relname, attname, enumlabel FROM {listed} JOIN pg_attribute ON attrelid = t.oid \
         JOIN pg_type y ON y.oid = atttypid JOIN pg_enum ON enumtypid IN (y.oid, typelem, typbasetype) \
         ORDER BY enumsortorder"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let column = table.columns.iter_mut().find(|column| row[0].as_str() == Some(&column.name));
        column.into_iter().for_each(|column| column.labels.push(row[1].to_string()));
    })
}

fn relations(listed: &str, with_views: bool, ask: &mut Ask<'_>) -> Result<Catalogue> {
    let mut catalogue = Catalogue::default();
    for row in ask(&format!("SELECT relname, relkind, schema, is_elsewhere FROM {listed}"))? {
        let (name, schema) = (row[0].to_string(), row[2].as_str().map(str::to_owned));
        match row[1].as_str() {
            Some("r" | "p") => {
                let is_elsewhere = is_set(&row[3]);
                catalogue.add_table(Table { name, schema, is_elsewhere, ..Table::default() })
            }
            Some("S") => catalogue.sequences.extend([name.to_ascii_lowercase()]),
            _ if with_views => {
                catalogue.add_table(Table { name, schema, is_view: true, ..Table::default() })
            }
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

fn columns(catalogue: &mut Catalogue, listed: &str, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT relname, attname, format_type(atttypid, atttypmod), attnotnull, \
         pg_get_expr(adbin, adrelid), attgenerated <> '' OR attidentity = 'a', attidentity <> '', \
         format_type(base, size), is_required, pg_get_expr(own_default, 0) \
         FROM {listed} JOIN pg_attribute ON attrelid = t.oid AND attnum > 0 AND NOT attisdropped \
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
fn indexes(catalogue: &mut Catalogue, listed: &str, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT t.relname, indisprimary, i.relname, indisunique, \
         indpred IS NOT NULL OR NOT indisvalid, attname, indoption[k] & 1 \
         FROM {listed} JOIN pg_index ON indrelid = t.oid JOIN pg_class i ON i.oid = indexrelid \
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

/// A key to a partitioned table has a copy for each partition, which is left out.
fn foreign_keys(catalogue: &mut Catalogue, listed: &str, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT t.relname, conname, \
         (SELECT attname FROM pg_attribute WHERE attrelid = conrelid AND attnum = conkey[k]), \
         CASE WHEN pg_table_is_visible(r.oid) THEN '' ELSE nspname || '.' END || r.relname, \
         (SELECT attname FROM pg_attribute WHERE attrelid = confrelid AND attnum = confkey[k]), \
         confdeltype = 'c', k = 1 FROM {listed} \
         JOIN pg_constraint c ON conrelid = t.oid AND contype = 'f' AND conparentid = 0 \
         JOIN pg_class r ON r.oid = confrelid JOIN pg_namespace n ON n.oid = r.relnamespace \
         CROSS JOIN generate_series(1, cardinality(conkey)) k ORDER BY c.oid, k"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        let [name, column, target, references, cascades, is_first] = row else { return };
        let part = ForeignKey {
            name: name.to_string(),
            columns: vec![column.to_string()],
            table: target.to_string(),
            references: vec![references.to_string()],
            cascades: is_set(cascades),
        };
        table.add_foreign_key_part(part, is_set(is_first));
    })
}

fn checks(catalogue: &mut Catalogue, listed: &str, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT relname, conname, pg_get_expr(conbin, conrelid) FROM {listed} \
         JOIN pg_constraint ON conrelid = t.oid AND contype = 'c'"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| {
        table.checks.push(Check { name: row[0].to_string(), condition: row[1].to_string() });
    })
}

fn unvalidated(catalogue: &mut Catalogue, listed: &str, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!(
        "SELECT relname, conname FROM {listed} JOIN pg_constraint ON conrelid = t.oid AND NOT convalidated"
    );
    rows_of_tables(catalogue, ask, &sql, |table, row| table.unvalidated.push(row[0].to_string()))
}

fn policies(catalogue: &mut Catalogue, listed: &str, ask: &mut Ask<'_>) -> Result<()> {
    let sql = format!("SELECT relname, polname FROM {listed} JOIN pg_policy ON polrelid = t.oid");
    rows_of_tables(catalogue, ask, &sql, |table, row| table.policies.push(row[0].to_string()))
}
