//! What becomes of each column of a table that exists, and of the values in it.

use super::model::{Column, Fill, SqlType, Table, same_default, same_name};
use super::plan::{Planner, rows};
use crate::Result;
use crate::schema::literal;
use crate::value::time;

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

/// How values get into another type.
struct Conversion {
    /// The new value of one that fits.
    value: String,
    /// The condition that one does not, and the nearest that does, if there is such a thing.
    misfit: Option<(String, Option<String>)>,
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
            match self.blank(column, wanted).filter(|_| self.allow_destructive) {
                _ if count == 0 => {}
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
        if self.allow_destructive || (is_derived && !self.keep_unused) {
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
        let derived = self.ledger.of(&live.name).derived.iter_mut();
        derived.filter(|(own, _)| same_name(own, &name)).for_each(|(_, settings)| settings.clear());
        // Inserts no longer give it a value.
        let relaxed = Column {
            nullable: true,
            default: column.default.clone().filter(|_| count > 0),
            ..column.clone()
        };
        Ok(((relaxed.nullable, &relaxed.default) != (column.nullable, &column.default))
            .then_some(ColumnChange::Alter(column, relaxed, None)))
    }

    fn conversion(
        &self,
        column: &Column,
        from: SqlType,
        to: SqlType,
        table: &Table,
    ) -> Result<Conversion> {
        use SqlType::*;
        let old = column.stored();
        let either =
            |sqlite: String, postgres: String| if self.is_postgres() { postgres } else { sqlite };
        let is_number = |kind| matches!(kind, Boolean | Integer(_) | Numeric(..) | AnyNumber);
        let plain = |value: String| Conversion { value, misfit: None };
        Ok(match (from, to) {
            (Timestamp, Timestamp) => {
                plain(either(old.clone(), format!("CAST({old} AS timestamp)")))
            }
            (Bytes | Other, _) | (_, Bytes | Other) => Conversion {
                value: either("NULL".into(), format!("CAST(NULL AS {})", type_name(to))),
                misfit: Some((format!("{old} IS NOT NULL"), None)),
            },
            (_, Text(size)) => {
                let value = match from {
                    Text(_) => old,
                    Timestamp => either(
                        format!("strftime('%Y-%m-%dT%H:%M:%SZ', {old})"),
                        format!("to_char({old}, 'YYYY-MM-DD\"T\"HH24:MI:SS\"Z\"')"),
                    ),
                    Numeric(..) => either(
                        format!(
                            "CASE typeof({old}) WHEN 'real' THEN rtrim(rtrim(format('%.6f', {old}), '0'), '.') ELSE CAST({old} AS text) END"
                        ),
                        format!("CAST(trim_scale({old}) AS text)"),
                    ),
                    _ => format!("CAST({old} AS text)"),
                };
                let misfit = size.filter(|_| !holds(to, from)).map(|size| {
                    (
                        format!("length({value}) > {size}"),
                        Some(format!("substr({value}, 1, {size})")),
                    )
                });
                Conversion { value, misfit }
            }
            (Text(_), _) if is_number(to) => {
                let digits = format!("ltrim({old}, '-')");
                let is_numeral = either(
                    format!(
                        "{digits} GLOB '[0-9]*' AND {digits} NOT GLOB '*[^0-9.]*' AND {digits} NOT GLOB '0[0-9]*' AND {old} NOT GLOB '--*' AND {old} NOT GLOB '*.*.*' AND {old} NOT GLOB '*.'"
                    ),
                    format!("{old} ~ '^-?(0|[1-9][0-9]*)([.][0-9]+)?$'"),
                );
                let number = format!("(CASE WHEN {is_numeral} THEN CAST({old} AS numeric) END)");
                let (misfit, nearest) = number_misfit(&number, to, self.is_postgres());
                Conversion {
                    misfit: Some((
                        format!("{old} IS NOT NULL AND coalesce({misfit}, 1=1)"),
                        Some(nearest),
                    )),
                    value: number,
                }
            }
            _ if is_number(from) && is_number(to) => {
                let number = either(
                    old.clone(),
                    format!(
                        "CAST({old} AS {})",
                        if column.declared == "boolean" { "integer" } else { "numeric" }
                    ),
                );
                let (misfit, nearest) = number_misfit(&number, to, self.is_postgres());
                Conversion {
                    misfit: Some((misfit, Some(nearest))).filter(|_| !holds(to, from)),
                    value: if column.declared == "boolean" { number } else { old },
                }
            }
            // Neither database can tell in SQL whether a text is JSON, or a date of ours.
            (Text(_), Json | Timestamp) => {
                let fits = |text: &str| match to {
                    Json => {
                        serde_json::from_str::<serde_json::Value>(text).is_ok()
                            && !text.contains("\\u0000")
                    }
                    _ => time::parse(text).is_some_and(time::is_in_range),
                };
                let values = self.ask(&format!(
                    "SELECT DISTINCT {old} FROM {} WHERE {old} IS NOT NULL",
                    table.stored()
                ))?;
                let unfit: Vec<String> = values
                    .iter()
                    .map(|row| row[0].to_string())
                    .filter(|text| !fits(text))
                    .map(|text| literal(&text))
                    .collect();
                let value = match to {
                    Json => either(old.clone(), format!("CAST({old} AS jsonb)")),
                    _ => either(
                        format!("replace(strftime('%Y-%m-%dT%H:%M:%S', {old}), 'T00:00:00', '')"),
                        format!("timezone('utc', CAST({old} AS timestamptz))"),
                    ),
                };
                Conversion {
                    value,
                    misfit: (!unfit.is_empty())
                        .then(|| (format!("{old} IN ({})", unfit.join(", ")), None)),
                }
            }
            _ => Conversion {
                value: either("NULL".into(), format!("CAST(NULL AS {})", type_name(to))),
                misfit: Some((format!("{old} IS NOT NULL"), None)),
            },
        })
    }
}

fn type_name(kind: SqlType) -> &'static str {
    match kind {
        SqlType::Text(_) | SqlType::Other => "text",
        SqlType::Timestamp => "timestamp",
        SqlType::Json => "jsonb",
        SqlType::Bytes => "bytea",
        _ => "numeric",
    }
}

/// The condition that a number does not fit `to`, and the nearest number that does, or null.
fn number_misfit(number: &str, to: SqlType, is_postgres: bool) -> (String, String) {
    let (low, high, places) = match to {
        SqlType::Boolean => ("0".to_owned(), "1".to_owned(), 0),
        SqlType::Integer(bits) => {
            ((i64::MIN >> (64 - bits)).to_string(), (i64::MAX >> (64 - bits)).to_string(), 0)
        }
        SqlType::Numeric(digits, places) => {
            (format!("-{}", "9".repeat(digits as usize)), "9".repeat(digits as usize), places)
        }
        _ => return ("1=0".into(), number.to_owned()),
    };
    // SQLite would round a large whole number as a float.
    let rounded = if is_postgres {
        format!("round({number}, {places})")
    } else {
        format!(
            "(CASE typeof({number}) WHEN 'real' THEN round({number}, {places}) ELSE {number} END)"
        )
    };
    (
        format!("({number} <> {rounded} OR {number} NOT BETWEEN {low} AND {high})"),
        format!("CASE WHEN {rounded} BETWEEN {low} AND {high} THEN {rounded} END"),
    )
}

/// Whether a column of type `wide` takes every value of `narrow`.
fn holds(wide: SqlType, narrow: SqlType) -> bool {
    use SqlType::*;
    match (wide, narrow) {
        (Text(wide), Text(narrow)) => wide.unwrap_or(u32::MAX) >= narrow.unwrap_or(u32::MAX),
        (Integer(wide), Integer(narrow)) => wide >= narrow,
        (Numeric(digits, places), Numeric(own_digits, own_places)) => {
            digits >= own_digits && places >= own_places
        }
        (Numeric(digits, _), Integer(bits)) => digits * 10 >= bits * 3 + 4,
        (Integer(_) | Numeric(..), Boolean)
        | (AnyNumber, Boolean | Integer(16 | 32) | Numeric(..)) => true,
        _ => false,
    }
}
