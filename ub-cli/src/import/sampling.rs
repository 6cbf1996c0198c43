//! Looks at the values of each column whose type does not tell what it holds, and warns of doubts.

use super::Importer;
use super::held::Held;
use super::spelling::is_spelt_as;
use crate::output;
use ub_runtime::__private::{Column, SqlType, Table};
use ub_runtime::{Result, Value};

fn is_for_times(column: &Column) -> bool {
    matches!(column.sql_type(), SqlType::Timestamp | SqlType::Microseconds | SqlType::Time)
}

/// Whether one program is likely to fill both columns in one way.
fn are_alike(one: &Column, other: &Column) -> bool {
    let default = |column: &Column| column.default.as_deref().map(str::to_ascii_lowercase);
    one.declared.eq_ignore_ascii_case(&other.declared) && default(one) == default(other)
}

fn is_in_unique_key(column: &Column, table: &Table) -> bool {
    let unique = table.indexes.iter().filter(|index| index.is_unique);
    let mut names = unique.flat_map(|index| &index.keys).map(|(name, _)| name);
    table.primary_key.contains(&column.name) || names.any(|name| *name == column.name)
}

impl<'a> Importer<'a> {
    pub(super) fn look_at_values(&mut self) -> Result<()> {
        if !self.database.has_loose_types() {
            return Ok(());
        }
        let tables: Vec<&'a Table> = self.tables.values().map(|(table, _)| *table).collect();
        let (mut seen, mut empty) = (Vec::new(), Vec::new());
        for table in tables {
            for column in &table.columns {
                let Some((held, values)) = self.look_at(column, table)? else { continue };
                self.held.insert((&table.name, &column.name), held);
                if !is_for_times(column) || !self.goes_by_values(column, table) {
                    continue;
                }
                if values.is_empty() {
                    empty.push((table, column));
                } else {
                    warn_of_odd_times(column, table, held, &values);
                    seen.push((column, held));
                }
            }
        }
        self.fill_in(&empty, &seen);
        Ok(())
    }

    fn look_at(&self, column: &Column, table: &Table) -> Result<Option<(Held, Vec<Value>)>> {
        let judge: fn(&Column, &[Value]) -> Option<Held> = match column.sql_type() {
            SqlType::Timestamp | SqlType::Microseconds => {
                |column, values| Some(Held::for_times(column, values))
            }
            SqlType::Time => |column, values| Some(Held::for_times_of_day(column, values)),
            SqlType::Uuid => |_, values| Some(Held::for_uuids(values)),
            SqlType::AnyNumber if is_for_decimals(column) => {
                |_, values| Some(Held::for_decimals(values))
            }
            // Some programs write `t` and `f`.
            SqlType::Boolean => {
                |_, values| values.iter().any(|own| own.as_str().is_some()).then_some(Held::Texts)
            }
            // SQLite says this of a view's column that is computed.
            SqlType::Bytes if table.is_view => |_, values| Some(Held::without_type(values)),
            _ if column.declared.is_empty() => |_, values| Some(Held::without_type(values)),
            _ => return Ok(None),
        };
        // A view may fail only when it is read, and is then taken for an empty one.
        let values = self.database.some_values(table, column);
        let values = if table.is_view { values.unwrap_or_default() } else { values? };
        let held = judge(column, &values);
        if is_for_decimals(column) && held != Some(Held::Decimals) {
            warn_of_type(column, table, held.unwrap_or(Held::Texts));
        }
        Ok(held.map(|held| (held, values)))
    }

    /// Gives each empty column of times the spelling that all others like it have.
    fn fill_in(&mut self, empty: &[(&'a Table, &'a Column)], seen: &[(&Column, Held)]) {
        let mut guessed = Vec::new();
        for &(table, column) in empty {
            let mut others =
                seen.iter().filter(|(other, _)| are_alike(column, other)).map(|&(_, held)| held);
            match others.next().filter(|&first| first.is_time() && others.all(|own| own == first)) {
                Some(held) => drop(self.held.insert((&table.name, &column.name), held)),
                None if !table.is_view
                    && matches!(self.held(column, table), Some(Held::Times(_))) =>
                {
                    guessed.push(format!("{}.{}", table.name, column.name));
                }
                None => {}
            }
        }
        if let [first, others @ ..] = &guessed[..] {
            let more = match others.len() {
                0 => String::new(),
                count => format!(" and {count} more"),
            };
            output::warning(&format!(
                "`storedAs` is a guess for {first}{more}, as there are no times to go by"
            ));
        }
    }
}

/// Whether it is a `decimal` or a `numeric` that gives no digits.
fn is_for_decimals(column: &Column) -> bool {
    let declared = column.declared.to_ascii_lowercase();
    column.sql_type() == SqlType::AnyNumber
        && ["decimal", "numeric"].iter().any(|name| declared.starts_with(name))
}

fn warn_of_type(column: &Column, table: &Table, held: Held) {
    output::warning(&format!(
        "{}.{} is declared as `{}`, but its values make it a {}",
        table.name,
        column.name,
        column.declared,
        held.data_type()
    ));
}

fn warn_of_odd_times(column: &Column, table: &Table, held: Held, values: &[Value]) {
    let is_for_less =
        column.sql_type() == SqlType::Time || column.declared.eq_ignore_ascii_case("date");
    if !held.is_time() || (is_for_less && matches!(held, Held::Times(_))) {
        warn_of_type(column, table, held);
    }
    if let Held::Times(spelling) = held
        && is_in_unique_key(column, table)
        && !values.iter().all(|value| is_spelt_as(value, spelling))
    {
        output::warning(&format!(
            "{}.{} spells its times in several ways, so its unique key can take one instant twice",
            table.name, column.name
        ));
    }
}
