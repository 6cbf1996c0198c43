//! A database's tables as its own catalogue reports them, read without the code under test.

use std::collections::BTreeSet;
use ub_tests::Env;

const SQLITE: &str = "
    WITH t AS (SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%')
    SELECT t.name, 'column', c.name, c.type || iif(c.\"notnull\", ' not null', '')
        || coalesce(' default ' || c.dflt_value, '')
    FROM t, pragma_table_info(t.name) c
    UNION ALL SELECT t.name, 'key', '', group_concat(c.name, ',' ORDER BY c.pk)
        FROM t, pragma_table_info(t.name) c WHERE c.pk GROUP BY 1
    UNION ALL SELECT t.name, 'index', i.name, iif(i.\"unique\", 'unique ', '')
        || group_concat(k.name || iif(k.\"desc\", ' DESC', ''), ',' ORDER BY k.seqno)
    FROM t, pragma_index_list(t.name) i, pragma_index_xinfo(i.name) k
        WHERE i.origin = 'c' AND k.key GROUP BY 1, 3
    UNION ALL SELECT t.name, 'reference', f.\"from\", f.\"table\" || '.' || f.\"to\"
        FROM t, pragma_foreign_key_list(t.name) f";

const POSTGRES: &str = "
    WITH t AS (SELECT oid, relname::text AS name FROM pg_class
        WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace)
    SELECT t.name, 'column', attname::text, format_type(atttypid, atttypmod)
        || CASE WHEN attnotnull THEN ' not null' ELSE '' END
        || coalesce(' default ' || pg_get_expr(adbin, adrelid), '')
    FROM t JOIN pg_attribute ON attrelid = t.oid AND attnum > 0 AND NOT attisdropped
        LEFT JOIN pg_attrdef ON adrelid = t.oid AND adnum = attnum
    UNION ALL SELECT t.name, CASE WHEN indisprimary THEN 'key' ELSE 'index' END, c.relname::text,
        CASE WHEN indisunique AND NOT indisprimary THEN 'unique ' ELSE '' END || (
            SELECT string_agg(pg_get_indexdef(indexrelid, k, true)
                || CASE WHEN indoption[k - 1] & 1 = 1 THEN ' DESC' ELSE '' END, ',' ORDER BY k)
            FROM generate_series(1, indnkeyatts) k)
    FROM t JOIN pg_index ON indrelid = t.oid JOIN pg_class c ON c.oid = indexrelid
    UNION ALL SELECT t.name, CASE contype WHEN 'f' THEN 'reference' ELSE 'check' END,
        conname::text, pg_get_constraintdef(c.oid)
    FROM t JOIN pg_constraint c ON conrelid = t.oid AND contype IN ('f', 'c')";

/// One line for each column, key, index, reference and, on PostgreSQL, check:
/// `table kind name: what`.
pub fn schema(env: &Env) -> BTreeSet<String> {
    let rows = env.query(if env.is_postgres() { POSTGRES } else { SQLITE });
    let own = rows.iter().filter(|row| !row[0].starts_with("ubrs_"));
    own.map(|row| format!("{} {} {}: {}", row[0], row[1], row[2], row[3].replace('"', "")))
        .collect()
}

#[track_caller]
pub fn assert_same(found: &BTreeSet<String>, expected: &BTreeSet<String>) {
    let (extra, missing): (Vec<_>, Vec<_>) =
        (found.difference(expected).collect(), expected.difference(found).collect());
    assert!(extra.is_empty() && missing.is_empty(), "extra: {extra:#?}\nmissing: {missing:#?}");
}
