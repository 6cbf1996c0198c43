//! Whether the rows of a table will meet its new indexes, foreign keys and checks.

use super::judge::Judge;
use crate::Result;
use crate::catalogue::{Check, ForeignKey, Index, TableChange, mentions};
use crate::migrate::difference::TableDifference;
use crate::quoting::{count_of_rows, quote};

impl<'a> Judge<'a> {
    /// Adds the constraints to a change that has its columns.
    pub(super) fn constraints(
        &mut self,
        table: &TableDifference<'a>,
        change: &mut TableChange<'a>,
    ) -> Result<()> {
        choose_dropped(table, change);
        change.validated = table.unvalidated();
        for &index in &table.missing_indexes {
            if index.is_unique {
                self.check_unique(index, change)?;
            }
            change.added_indexes.push(index);
        }
        for &key in &table.missing_keys {
            if self.admits_key(key, table, change)? {
                change.added_keys.push(key);
            }
        }
        for &(old, new) in &table.turned_keys {
            self.check_unused(old, new, table)?;
            change.dropped_keys.push(old);
            change.added_keys.push(new);
        }
        for &check in &table.missing_checks {
            self.check_rows(check, table, change)?;
            change.added_checks.push(check);
        }
        Ok(())
    }

    /// Under the new key, a value that names one row would name another, or none.
    fn check_unused(
        &mut self,
        old: &ForeignKey,
        new: &ForeignKey,
        table: &TableDifference<'_>,
    ) -> Result<()> {
        let Some(column) = table.found.column(&old.columns[0]) else { return Ok(()) };
        let count = self.count_where(table.found, &format!("{} IS NOT NULL", column.stored()))?;
        if count > 0 {
            let [was, is] = [old, new].map(|key| key.references.join(", "));
            let why = format!(
                "it names rows of {} by `{was}` in {}, and would name them by `{is}`; \
                 add a new attribute in its place, and fill that in a data step",
                old.table,
                count_of_rows(count)
            );
            self.refuse(table.found, Some(&column.name), why);
        }
        Ok(())
    }

    fn check_unique(&mut self, index: &Index, change: &TableChange<'_>) -> Result<()> {
        let columns: Vec<String> = index.keys.iter().map(|(column, _)| quote(column)).collect();
        let groups = format!(
            "SELECT COUNT(*) AS n FROM {} WHERE {} IS NOT NULL GROUP BY {} HAVING COUNT(*) > 1",
            self.future_rows(change),
            columns.join(" IS NOT NULL AND "),
            columns.join(", ")
        );
        let count =
            self.database.number(&format!("SELECT CAST(SUM(n) AS bigint) FROM ({groups}) g"))?;
        if count > 0 {
            let rows = count_of_rows(count);
            let why = format!(
                "it must be unique for {}, but {rows} share their value with another",
                index.name
            );
            self.refuse(change.found, Some(&index.keys[0].0), why);
        }
        Ok(())
    }

    /// Rows that point nowhere are refused in a column of ours. Somebody else's goes without the key.
    fn admits_key(
        &mut self,
        key: &ForeignKey,
        table: &TableDifference<'_>,
        change: &TableChange<'_>,
    ) -> Result<bool> {
        let first = &key.columns[0];
        let is_new = key.columns.iter().any(|column| table.found.column(column).is_none());
        let has_id =
            table.wanted.entity.is_some_and(|entity| self.database.schema()[entity].has_id());
        // Later steps make the rows that these point at: the parent's, and the seed users.
        let is_filled =
            (has_id && table.wanted.is_keyed_by(first)) || (is_new && has_fill(table, first));
        if is_filled || self.is_refused(table.found) {
            return Ok(true);
        }
        let columns: Vec<String> =
            key.columns.iter().map(|column| format!("t.{}", quote(column))).collect();
        let rows = self.future_rows(change);
        let mut dangling =
            format!("{rows} WHERE {} IS NOT NULL", columns.join(" IS NOT NULL AND "));
        if let Some(target) = self.found.catalogue.table(&key.table)
            && let Some(ends) =
                key.references.iter().map(|name| target.column(name)).collect::<Option<Vec<_>>>()
        {
            let pairs: Vec<String> = ends
                .iter()
                .zip(&columns)
                .map(|(end, own)| format!("r.{} = {own}", end.stored()))
                .collect();
            dangling += &format!(
                " AND NOT EXISTS (SELECT 1 FROM {} r WHERE {})",
                target.stored(),
                pairs.join(" AND ")
            );
        }
        let count = self.database.count(&dangling)?;
        if count == 0 {
            return Ok(true);
        }
        let problem = format!("{} point at no row of {}", count_of_rows(count), key.table);
        if is_new || table.made.has_column(first) {
            self.refuse(table.found, Some(first), problem);
        } else {
            self.decisions.notes.push(format!(
                "{}.{} gets no foreign key: {problem}",
                table.found.name,
                key.columns.join(", ")
            ));
        }
        Ok(false)
    }

    fn check_rows(
        &mut self,
        check: &Check,
        table: &TableDifference<'_>,
        change: &TableChange<'_>,
    ) -> Result<()> {
        let mut columns = table.wanted.columns.iter().map(|column| column.name.as_str());
        let column = columns.find(|column| mentions(&check.condition, column));
        if let Some(column) = column {
            // A column that this migration fills or converts gets values that meet its check.
            let (is_new, is_flag) =
                (table.found.column(column).is_none(), check.is_flag_of(column));
            let is_met = (is_new && has_fill(table, column))
                || (is_flag && (is_new || change.retypes(column)));
            if is_met || self.is_refused(table.found) {
                return Ok(());
            }
        }
        let rows = self.future_rows(change);
        let count = self.database.count(&format!("{rows} WHERE NOT ({})", check.condition))?;
        if count > 0 {
            self.refuse(
                table.found,
                column,
                format!("{} fail the check {}", count_of_rows(count), check.condition),
            );
        }
        Ok(())
    }

    /// The table as it will be once its rows and columns have changed, as a subquery named `t`.
    fn future_rows(&self, change: &TableChange<'_>) -> String {
        let kept = change.found.columns.iter().map(|column| (change.value_of(column), column));
        let added = change.added_columns().map(|(column, value)| {
            let value = value.or(column.default.as_deref()).unwrap_or("NULL");
            (self.database.dialect.value_in(column, value), column)
        });
        let fields: Vec<String> = kept
            .chain(added)
            .map(|(value, own)| format!("{value} AS {}", quote(&own.name)))
            .collect();
        let (table, stays) = (change.found.stored(), self.stays(change.found));
        format!("(SELECT {} FROM {table} WHERE {stays}) t", fields.join(", "))
    }
}

fn has_fill(table: &TableDifference<'_>, column: &str) -> bool {
    table.wanted.column(column).is_some_and(|own| own.fill.is_some())
}

/// Drops what is stale, and whatever is on a column that goes, whoever made it.
fn choose_dropped<'a>(table: &TableDifference<'a>, change: &mut TableChange<'a>) {
    for index in &table.found.indexes {
        let is_stale = table.stale_indexes.iter().any(|own| own.name == index.name);
        if is_stale || index.keys.iter().any(|(column, _)| change.drops(column)) {
            change.dropped_indexes.push(index);
        }
    }
    for key in &table.found.foreign_keys {
        if table.is_stale(key) || key.columns.iter().any(|column| change.drops(column)) {
            change.dropped_keys.push(key);
        }
    }
    for &check in &table.unwanted_checks {
        let loses_column = table.found.columns.iter().map(|column| &column.name).any(|column| {
            (change.retypes(column) && check.is_flag_of(column))
                || (change.drops(column) && mentions(&check.condition, column))
        });
        let is_ours =
            table.made.check_entry(check).is_some() || check.name.starts_with(Check::UNFINISHED);
        if loses_column || is_ours {
            change.dropped_checks.push(check);
        }
    }
}
