//! Queries for what a write must know of a table's columns.

use crate::catalogue::unquoted;
use crate::quoting::literal;

/// An identity has a sequence and no default. Any other column, or its domain, has a default.
pub(super) fn find_default(table: &str, column: &str) -> String {
    let (table, column) = (literal(table), literal(&unquoted(column)));
    format!(
        "SELECT coalesce(pg_get_expr(adbin, adrelid), \
         'nextval(' || quote_literal(pg_get_serial_sequence({table}, {column})) || ')', \
         (SELECT pg_get_expr(typdefaultbin, 0) FROM pg_type WHERE oid = atttypid)) \
         FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum \
         WHERE attrelid = CAST({table} AS regclass) AND attname = {column}"
    )
}

/// The default with a cast to the column's type. A text's length is left out, as a cast would cut
/// what an insert refuses.
pub(super) fn find_cast_default(table: &str, column: &str) -> String {
    format!(
        "SELECT 'CAST((' || ({}) || ') AS ' || \
         format_type(atttypid, CASE WHEN typcategory IN ('S', 'V') THEN -1 ELSE atttypmod END) || ')' \
         FROM pg_attribute JOIN pg_type y ON y.oid = atttypid \
         WHERE attrelid = CAST({} AS regclass) AND attname = {}",
        find_default(table, column),
        literal(table),
        literal(&unquoted(column))
    )
}

/// The columns of a domain, or of an array of one.
pub(super) fn find_domains(table: &str) -> String {
    format!(
        "SELECT attname, format_type(atttypid, atttypmod) FROM pg_attribute \
         JOIN pg_type y ON y.oid = atttypid LEFT JOIN pg_type item ON item.oid = y.typelem \
         WHERE attrelid = CAST({} AS regclass) AND 'd' IN (y.typtype, item.typtype) ORDER BY attnum",
        literal(table)
    )
}
