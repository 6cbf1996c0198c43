use super::{Ask, Catalogue, add_index_key, is_set};
use crate::Result;
use crate::migrate::model::{Check, Column, ForeignKey, Table};

/// What a name without a schema finds.
const VISIBLE: &str = "(SELECT oid, relname, relkind FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND NOT relispartition \
     AND relnamespace IN (SELECT oid FROM pg_namespace WHERE nspname = ANY(current_schemas(false))) AND pg_table_is_visible(oid)) t";

pub(super) fn read(catalogue: &mut Catalogue, ask: &mut Ask<'_>) -> Result<()> {
    for row in ask(&format!("SELECT relname, relkind FROM {VISIBLE}"))? {
        let name = row[0].to_string();
        match row[1].as_str() {
            Some("S") => drop(catalogue.sequences.insert(name.to_ascii_lowercase())),
            Some("r" | "p") => drop(
                catalogue
                    .tables
                    .insert(name.to_ascii_lowercase(), Table { name, ..Table::default() }),
            ),
            _ => drop(catalogue.views.insert(name.to_ascii_lowercase())),
        }
    }
    let columns = format!(
        "SELECT relname, attname, format_type(atttypid, atttypmod), attnotnull, pg_get_expr(adbin, adrelid), attgenerated <> '' OR attidentity = 'a' \
         FROM {VISIBLE} JOIN pg_attribute ON attrelid = t.oid AND attnum > 0 AND NOT attisdropped \
         LEFT JOIN pg_attrdef ON adrelid = t.oid AND adnum = attnum ORDER BY t.oid, attnum"
    );
    catalogue.each(ask, &columns, |table, row| {
        let default = row[3].as_str().map(str::to_owned);
        table.columns.push(Column {
            is_generated: is_set(&row[4]),
            ..Column::new(row[0].to_string(), row[1].to_string(), !is_set(&row[2]), default)
        });
    })?;

    let indexes = format!(
        "SELECT t.relname, indisprimary, i.relname, indisunique, indpred IS NOT NULL OR NOT indisvalid, attname, indoption[k] & 1, '' \
         FROM {VISIBLE} JOIN pg_index ON indrelid = t.oid JOIN pg_class i ON i.oid = indexrelid \
         CROSS JOIN generate_series(0, indnkeyatts - 1) k LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = indkey[k] ORDER BY i.oid, k"
    );
    catalogue.each(ask, &indexes, |table, row| match is_set(&row[0]) {
        true => {
            table.primary_key_name = row[1].to_string();
            table.primary_key.push(row[4].to_string());
        }
        false => add_index_key(table, &row[1..]),
    })?;

    let column = |table: &str, keys: &str| {
        format!(
            "(SELECT attname FROM pg_attribute WHERE attrelid = {table} AND attnum = {keys}[1])"
        )
    };
    let keys = format!(
        "SELECT t.relname, conname, {}, r.relname, {}, confdeltype = 'c' FROM {VISIBLE} \
         JOIN pg_constraint ON conrelid = t.oid AND contype = 'f' AND cardinality(conkey) = 1 JOIN pg_class r ON r.oid = confrelid",
        column("conrelid", "conkey"),
        column("confrelid", "confkey"),
    );
    catalogue.each(ask, &keys, |table, row| {
        let [name, column, target, references] = [0, 1, 2, 3].map(|at| row[at].to_string());
        table.foreign_keys.push(ForeignKey {
            name,
            column,
            table: target,
            references,
            cascades: is_set(&row[4]),
        });
    })?;

    let checks = format!(
        "SELECT relname, conname, pg_get_expr(conbin, conrelid) FROM {VISIBLE} JOIN pg_constraint ON conrelid = t.oid AND contype = 'c'"
    );
    catalogue.each(ask, &checks, |table, row| {
        table.checks.push(Check { name: row[0].to_string(), condition: row[1].to_string() })
    })?;
    let policies =
        format!("SELECT relname, polname FROM {VISIBLE} JOIN pg_policy ON polrelid = t.oid");
    catalogue.each(ask, &policies, |table, row| table.policies.push(row[0].to_string()))
}
