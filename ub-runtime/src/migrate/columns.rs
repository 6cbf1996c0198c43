//! What becomes of each column of a table that exists, and of the values in it.

use super::conversion::{Conversion, holds};
use super::model::{Column, Fill, SqlType, Table, same_default, same_name};
use super::plan::{Planner, rows};
use crate::Result;

pub(super) const WAYS_OUT: &str = "if it was renamed, say so with `renamedFrom`; else allow destructive steps, or keep what is unused";

const FORCE: &str = "mend those rows, or allow destructive steps";

/// Values are SQL over the table as it is stored.
pub(super) enum ColumnChange<'a> {
    /// With what the rows that are there get, if that is not the default.
    Add(&'a Column, Option<String>),
    /// The live column, what it becomes, and its new value if that is not the old one.
    Alter(&'a Column, Column, Option<String>),
    Drop(&'a Column),
}

impl<'a> Planner<'a> {
    pub(super) fn column_changes(
        &mut self,
        wanted: &'a Table,
        live: &'a Table,
    ) -> Result<Vec<ColumnChange<'a>>> {
        let mut changes = Vec::new();
        for column in &wanted.columns {
            let change = match live.column(&column.name) {
                None => Some(self.add(column, wanted, live)?),
                Some(existing) if existing.is_generated => None,
                Some(existing) => self.adapt(column, existing, wanted, live)?,
            };
            changes.extend(change);
        }
        for column in live.columns.iter().filter(|column| wanted.column(&column.name).is_none()) {
            let lang = &self.tx.schema().domain.default_lang;
            let stem = column.name.strip_suffix(&format!("_{lang}")).unwrap_or_default();
            let entity = wanted.entity.map(|entity| &self.tx.schema()[entity]);
            let is_its_text = |one: &ub_meta::Attribute| {
                one.is_multi_lang
                    && one.column(self.dialect).is_some_and(|own| same_name(own, stem))
            };
            if entity.is_some_and(|entity| entity.attributes.iter().any(is_its_text))
                && self.ledger.of(&live.name).has_column(&column.name)
            {
                let why = format!(
                    "`{lang}` has become the default language, whose texts belong in {stem}; keep the former `defaultLang`, or rename the columns yourself"
                );
                self.refuse(&live.name, Some(&column.name), why);
                continue;
            }
            changes.extend(self.retire(column, live)?);
        }
        Ok(changes)
    }

    /// What stands in for a value that is required and missing. A reference has no such thing.
    pub(super) fn blank(&self, column: &Column, table: &Table) -> Option<String> {
        let typed = |text: &str, postgres_type: &str| {
            if self.is_postgres() {
                format!("'{text}'::{postgres_type}")
            } else {
                format!("'{text}'")
            }
        };
        column.default.clone().or(match column.sql_type() {
            _ if table.foreign_keys.iter().any(|key| same_name(&key.column, &column.name)) => None,
            SqlType::Text(_) => Some("''".into()),
            SqlType::Timestamp => Some(typed("1970-01-01", "timestamp")),
            SqlType::Json => Some(typed("null", "jsonb")),
            SqlType::Bytes => Some(if self.is_postgres() { "''::bytea" } else { "x''" }.into()),
            SqlType::Other => None,
            _ => Some("0".into()),
        })
    }

    fn add(
        &mut self,
        column: &'a Column,
        wanted: &Table,
        live: &Table,
    ) -> Result<ColumnChange<'a>> {
        self.ledger.of(&live.name).columns.insert(column.name.to_ascii_lowercase());
        let fill = match &column.fill {
            Some(Fill::Copy(source, otherwise)) => live
                .column(source)
                .map(Column::stored)
                .or(Some(otherwise.clone()).filter(|sql| !sql.is_empty())),
            Some(Fill::Sql(sql)) => Some(sql.clone()),
            None => None,
        };
        // A new language starts as a copy, which must fit the column too.
        let fill = match (fill, column.sql_type(), &column.fill) {
            (Some(copy), SqlType::Text(Some(size)), Some(Fill::Copy(..))) => {
                Some(format!("substr(CAST({copy} AS text), 1, {size})"))
            }
            (fill, ..) => fill,
        };
        let missing = match &fill {
            _ if column.nullable => 0,
            Some(fill) if matches!(column.fill, Some(Fill::Copy(..))) => {
                self.count(&format!("{} WHERE {fill} IS NULL", live.stored()))?
            }
            None if column.default.is_none() => self.count(&live.stored())?,
            _ => 0,
        };
        if missing == 0 {
            return Ok(ColumnChange::Add(column, fill));
        }
        let blank = self.blank(column, wanted).filter(|_| self.allow_destructive);
        if blank.is_none() {
            let why = format!(
                "it is new and required, and {} would have no value; give it a `defaultValue`, or allow null",
                rows(missing)
            );
            self.refuse(&live.name, Some(&column.name), why);
        }
        Ok(ColumnChange::Add(
            column,
            blank.map(|blank| {
                fill.map_or(blank.clone(), |fill| format!("coalesce({fill}, {blank})"))
            }),
        ))
    }

    fn adapt(
        &mut self,
        column: &Column,
        existing: &'a Column,
        wanted: &Table,
        live: &Table,
    ) -> Result<Option<ColumnChange<'a>>> {
        let is_ours = self.ledger.of(&live.name).has_column(&column.name);
        let (mut new, mut value) = (existing.clone(), None);
        let is_flag =
            |table: &Table| table.checks.iter().any(|check| check.is_flag_of(&column.name));
        let to = if is_flag(wanted) { SqlType::Boolean } else { column.sql_type() };
        let from = if is_flag(live)
            || (to == SqlType::Boolean && existing.sql_type() == SqlType::Integer(16))
        {
            SqlType::Boolean
        } else {
            existing.sql_type()
        };
        // SQLite keeps 64 bits whatever the name, and there `INTEGER PRIMARY KEY` has a meaning of its own.
        let is_any_integer =
            !self.is_postgres() && matches!((from, to), (SqlType::Integer(_), SqlType::Integer(_)));
        let has_zone = existing.declared.contains("with time zone");
        // A column that somebody else made wider than the metadata asks stays so.
        let stays = column.keeps_type
            || (from == to && !has_zone)
            || (!is_ours && !has_zone && (is_any_integer || holds(from, to)));
        if !stays {
            new.declared.clone_from(&column.declared);
            let Conversion { value: converted, misfit } =
                self.conversion(existing, from, to, live)?;
            value = Some(converted.clone()).filter(|converted| *converted != existing.stored());
            let count = misfit.as_ref().map_or(Ok(0), |(misfit, _)| {
                self.count(&format!("{} WHERE {misfit}", live.stored()))
            })?;
            match misfit.filter(|_| count > 0) {
                Some((misfit, nearest)) if self.allow_destructive => {
                    value = Some(format!(
                        "CASE WHEN {misfit} THEN {} ELSE {converted} END",
                        nearest.as_deref().unwrap_or("NULL")
                    ));
                }
                Some(_) => {
                    let why = format!(
                        "changing {} to {} would lose data in {}; {FORCE}",
                        existing.declared,
                        column.declared,
                        rows(count)
                    );
                    self.refuse(&live.name, Some(&column.name), why);
                    return Ok(None);
                }
                None => {}
            }
        }
        let is_key = live.primary_key.iter().any(|key| same_name(key, &column.name));
        if column.nullable {
            new.nullable |= !(is_key || (column.keeps_type && existing.default.is_some()));
        } else if (existing.nullable && !is_key) || value.is_some() {
            let current = value.clone().unwrap_or_else(|| existing.stored());
            let count = self.count(&format!("{} WHERE ({current}) IS NULL", live.stored()))?;
            new.nullable = false;
            let fill = if let Some(Fill::Sql(sql)) = &column.fill { Some(sql) } else { None };
            match self.blank(column, wanted).filter(|_| self.allow_destructive) {
                _ if count == 0 => {}
                // Rows from while its mixin was off get what older rows got when it was turned on.
                _ if is_ours && fill.is_some() => {
                    value = fill.map(|fill| format!("coalesce({current}, {fill})"))
                }
                Some(blank) => value = Some(format!("coalesce({current}, {blank})")),
                // UnityBase cannot make a column of SQLite required later, so real databases have these.
                None if !is_ours && existing.nullable => {
                    self.notes.push(format!(
                        "{}.{} is required, but stays nullable: it is null in {}",
                        live.name,
                        column.name,
                        rows(count)
                    ));
                    new.nullable = true;
                }
                None => self.refuse(
                    &live.name,
                    Some(&column.name),
                    format!("it is required now, but null in {}; {FORCE}", rows(count)),
                ),
            }
        }
        match (&existing.default, &column.default) {
            (Some(own), Some(wanted))
                if (stays && same_default(own, wanted)) || (column.keeps_type && !is_ours) => {}
            (Some(_), None) if column.keeps_type || (!is_ours && stays) => {}
            (None, Some(_)) if column.keeps_type && !is_ours => {}
            _ => new.default.clone_from(&column.default),
        }
        let is_same = value.is_none()
            && (&new.declared, new.nullable, &new.default)
                == (&existing.declared, existing.nullable, &existing.default);
        Ok((!is_same).then_some(ColumnChange::Alter(existing, new, value)))
    }

    /// A column that the metadata does not have.
    fn retire(&mut self, column: &'a Column, live: &Table) -> Result<Option<ColumnChange<'a>>> {
        let name = column.name.to_ascii_lowercase();
        if !self.ledger.of(&live.name).has_column(&name) {
            return Ok(None);
        }
        // A derived column that nothing keeps current would be wrong if it were used again.
        let is_derived = name == "mi_treepath" || name.starts_with("mi_tr_");
        if (self.allow_destructive || is_derived) && !self.keep_unused {
            self.ledger.of(&live.name).columns.remove(&name);
            return Ok(Some(ColumnChange::Drop(column)));
        }
        let count =
            self.count(&format!("{} WHERE {} IS NOT NULL", live.stored(), column.stored()))?;
        if count > 0 && !self.keep_unused {
            let why = format!(
                "no attribute has this column now, and dropping it would lose the values of {}; {WAYS_OUT}",
                rows(count)
            );
            self.refuse(&live.name, Some(&column.name), why);
        }
        self.notes
            .push(format!("the column {}.{} is no longer used, and stays", live.name, column.name));
        self.outdate(&live.name, &name);
        // Inserts no longer give it a value.
        let relaxed = Column {
            nullable: true,
            default: column.default.clone().filter(|_| count > 0),
            ..column.clone()
        };
        Ok(((relaxed.nullable, &relaxed.default) != (column.nullable, &column.default))
            .then_some(ColumnChange::Alter(column, relaxed, None)))
    }
}
