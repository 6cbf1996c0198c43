//! What becomes of each column of a table that exists, and of the values in it.

use super::conversion::{Conversion, Misfit};
use super::judge::{Judge, WAYS_OUT};
use crate::Result;
use crate::catalogue::{
    Column, ColumnChange, Content, Fill, SqlType, Table, same_default, same_name,
};
use crate::migrate::database::Sight;
use crate::migrate::difference::{ColumnDifference, ColumnPair, TableDifference};
use crate::migrate::wanted::stand_in;
use crate::quoting::count_of_rows;
use std::mem::discriminant;

const FORCE: &str = "mend those rows, or allow destructive steps";

/// A found column on its way to what is wanted.
struct Draft {
    column: Column,
    /// The SQL for its new value, unless it keeps the old one.
    value: Option<String>,
    /// The SQL for the rows in which that is null.
    fill: Option<String>,
}

impl Draft {
    fn current(&self) -> String {
        self.value.clone().unwrap_or_else(|| self.column.stored())
    }
}

impl<'a> Judge<'a> {
    pub(super) fn columns(&mut self, table: &TableDifference<'a>) -> Result<Vec<ColumnChange<'a>>> {
        let mut changes = Vec::new();
        for difference in &table.columns {
            match difference {
                ColumnDifference::Missing(column) => changes.push(self.add(column, table)?),
                ColumnDifference::Present(pair) => changes.extend(self.adapt(pair, table)?),
                ColumnDifference::Unused(column) => {
                    changes.extend(self.retire(column, table.found)?)
                }
                ColumnDifference::OfDefaultLanguage { column, plain } => {
                    let lang = &self.database.schema().domain.default_lang;
                    let why = format!(
                        "`{lang}` has become the default language, whose texts belong in {plain}; \
                         keep the former `defaultLang`, or rename the columns yourself"
                    );
                    self.refuse(table.found, Some(&column.name), why);
                }
            }
        }
        Ok(changes)
    }

    /// What a required column gets where it has no value, if the options allow making one up.
    fn made_up_value(&self, column: &Column, table: &TableDifference<'_>) -> Option<String> {
        stand_in(column, table.wanted, self.database.dialect).filter(|_| self.allow_destructive)
    }

    fn add(&mut self, column: &'a Column, table: &TableDifference<'_>) -> Result<ColumnChange<'a>> {
        let value = first_value(column, table.found);
        let missing = match (&value, &column.fill) {
            _ if column.nullable => 0,
            (Some(copy), Some(Fill::Copy { .. })) => {
                self.count_where(table.found, &format!("{copy} IS NULL"))?
            }
            (None, _) if column.default.is_none() => self.count_where(table.found, "1=1")?,
            _ => 0,
        };
        if missing == 0 {
            return Ok(ColumnChange::Add { column, value });
        }
        let value = match (self.made_up_value(column, table), value) {
            (Some(made_up), Some(value)) => Some(format!("coalesce({value}, {made_up})")),
            (Some(made_up), None) => Some(made_up),
            (None, _) => {
                let why = format!(
                    "it is new and required, and {} would have no value; give it a `defaultValue`, or allow null",
                    count_of_rows(missing)
                );
                self.refuse(table.found, Some(&column.name), why);
                None
            }
        };
        Ok(ColumnChange::Add { column, value })
    }

    fn adapt(
        &mut self,
        pair: &ColumnPair<'a>,
        table: &TableDifference<'_>,
    ) -> Result<Option<ColumnChange<'a>>> {
        let (wanted, old) = (pair.wanted, pair.found);
        let mut draft = Draft { column: old.clone(), value: None, fill: None };
        let is_key = table.found.primary_key.iter().any(|key| same_name(key, &wanted.name));
        let has_own_key =
            table.wanted.entity.is_some_and(|entity| !self.database.schema()[entity].has_id());
        let changes_kind = pair.retyping.is_some()
            && discriminant(&old.sql_type()) != discriminant(&wanted.sql_type());
        // The trail, search entries and other tables name the rows by these values.
        if is_key && has_own_key && changes_kind && self.database.count(&table.found.stored())? > 0
        {
            let why =
                "it is in the key of a table that has rows, so it cannot get another kind of type";
            self.refuse(table.found, Some(&wanted.name), why.to_owned());
            return Ok(None);
        }
        if let Some((from, to)) = pair.retyping {
            let conversion = Conversion::new(self.database, table.found, old, from, to)?;
            let change = format!("changing {} to {}", old.declared, wanted.declared);
            let Some(value) = self.converted(pair, table.found, conversion, &change)? else {
                return Ok(None);
            };
            draft.column.declared.clone_from(&wanted.declared);
            draft.value = Some(value);
        }
        if let Some(content) = new_content(pair, table) {
            let (conversion, change) =
                Conversion::to_content(self.database.dialect, draft.current(), content);
            let Some(value) = self.converted(pair, table.found, conversion, change)? else {
                return Ok(None);
            };
            draft.value = Some(value);
        }
        draft.value.take_if(|value| *value == old.stored());
        if table.made.unfilled.contains(&wanted.name.to_ascii_lowercase())
            && let Some(fill) = first_value(wanted, table.found)
            && self.count_where(
                table.found,
                &format!("{} IS NULL AND ({fill}) IS NOT NULL", old.stored()),
            )? > 0
        {
            draft.fill = Some(fill);
        }
        if wanted.nullable {
            // An imported column with a default allows null in the metadata only so that it can be left out.
            let is_left_to_default = wanted.keeps_type && old.default.is_some();
            draft.column.nullable |= !is_key && !is_left_to_default;
        } else if (old.nullable && !is_key && !old.is_required_by_domain()) || draft.value.is_some()
        {
            self.require(pair, table, &mut draft)?;
        }
        if !keeps_default(pair) {
            draft.column.default.clone_from(&wanted.default);
        }
        // Where constraints cannot be added, any key of whole numbers serves as a counter.
        draft.column.is_counter |= wanted.is_counter
            && !old.has_any_default()
            && self.database.dialect.alters_constraints();
        let Draft { column: new, value, fill } = draft;
        let is_same = value.is_none() && fill.is_none() && new.is_defined_like(old);
        Ok((!is_same).then_some(ColumnChange::Alter { old, new: new.into(), value, fill }))
    }

    /// The SQL for a column's values after that change, or none if it is refused.
    fn converted(
        &mut self,
        pair: &ColumnPair<'_>,
        table: &Table,
        conversion: Conversion,
        change: &str,
    ) -> Result<Option<String>> {
        let Conversion { value, misfit } = conversion;
        let Some(Misfit { condition, nearest }) = misfit else { return Ok(Some(value)) };
        let count = self.count_where(table, &condition)?;
        // A plan that has not seen the rows shows what would be done if some did not fit.
        let may_have_misfits =
            count > 0 || (self.database.sight < Sight::Rows && pair.retyping.is_some());
        if self.allow_destructive && may_have_misfits {
            return Ok(Some(format!("CASE WHEN {condition} THEN {nearest} ELSE {value} END")));
        }
        if count == 0 {
            return Ok(Some(value));
        }
        let why = format!("{change} would lose data in {}; {FORCE}", count_of_rows(count));
        self.refuse(table, Some(&pair.wanted.name), why);
        Ok(None)
    }

    /// Makes a column required, and sees to the rows in which it would be null.
    fn require(
        &mut self,
        pair: &ColumnPair<'_>,
        table: &TableDifference<'_>,
        draft: &mut Draft,
    ) -> Result<()> {
        let (wanted, name) = (pair.wanted, &pair.wanted.name);
        let mut is_null = format!("({}) IS NULL", draft.current());
        is_null.extend(draft.fill.as_ref().map(|fill| format!(" AND ({fill}) IS NULL")));
        let count = self.count_where(table.found, &is_null)?;
        draft.column.nullable = false;
        if count == 0 {
            return Ok(());
        }
        // The rows from while its mixin was off get what older rows got when it was first turned on.
        let is_of_mixin = pair.is_ours && wanted.fill.as_ref().and_then(Fill::sql).is_some();
        let of_mixin = first_value(wanted, table.found).filter(|_| is_of_mixin);
        let rows = count_of_rows(count);
        if let Some(otherwise) = of_mixin.or_else(|| self.made_up_value(wanted, table)) {
            let first = draft.fill.take();
            draft.fill = Some(
                first.map_or(otherwise.clone(), |first| format!("coalesce({first}, {otherwise})")),
            );
        } else if !pair.is_ours && pair.found.nullable {
            // UnityBase cannot always make a column required later, so real databases have such rows.
            let table = &table.found.name;
            self.decisions.notes.push(format!(
                "{table}.{name} is required, but stays nullable: it is null in {rows}"
            ));
            draft.column.nullable = true;
        } else {
            self.refuse(
                table.found,
                Some(name),
                format!("it is required now, but null in {rows}; {FORCE}"),
            );
        }
        Ok(())
    }

    /// Sees to a column of ours that the metadata no longer has.
    fn retire(&mut self, old: &'a Column, table: &'a Table) -> Result<Option<ColumnChange<'a>>> {
        let (name, mixins) =
            (old.name.to_ascii_lowercase(), &self.database.tx.db().0.wiring.extensions);
        if self.drops_unused(mixins.iter().any(|mixin| (mixin.derives_column)(&name))) {
            return Ok(Some(ColumnChange::Drop(old)));
        }
        let count = self.count_where(table, &format!("{} IS NOT NULL", old.stored()))?;
        if count > 0 && !self.keep_unused {
            let why = format!(
                "no attribute has this column now, and dropping it would lose the values of {}; {WAYS_OUT}",
                count_of_rows(count)
            );
            self.refuse(table, Some(&old.name), why);
        }
        self.decisions
            .notes
            .push(format!("the column {}.{} is no longer used, and stays", table.name, old.name));
        self.decisions.left_unused.push((table, &old.name));
        // Inserts no longer give it a value. If it is empty, it should stay so.
        let new = Column {
            nullable: true,
            default: old.default.clone().filter(|_| count > 0),
            ..old.clone()
        };
        let is_same = old.nullable && new.default == old.default;
        Ok((!is_same).then_some(ColumnChange::Alter {
            old,
            new: new.into(),
            value: None,
            fill: None,
        }))
    }
}

/// What the values of a column of ours must be from now on, unless they are known to be that.
fn new_content<'a>(pair: &ColumnPair<'a>, table: &TableDifference<'_>) -> Option<&'a Content> {
    let wanted = pair.wanted.content.as_ref()?;
    let recorded = table.made.contents.as_ref().filter(|_| pair.is_ours);
    let is_new =
        recorded.is_some_and(|all| all.get(&pair.wanted.name.to_ascii_lowercase()) != Some(wanted));
    let is_resized = matches!(pair.retyping, Some((SqlType::Text(_), SqlType::Text(_))));
    (is_new || (pair.retyping.is_some() && !is_resized)).then_some(wanted)
}

/// The SQL for what the rows that are there get in a new column, unless that is its default.
fn first_value(column: &Column, table: &Table) -> Option<String> {
    let fill = column.fill.as_ref()?;
    let Fill::Copy { column: source, .. } = fill else { return fill.sql().map(str::to_owned) };
    let copy = table.column(source).map(Column::stored).or(fill.sql().map(str::to_owned))?;
    Some(match column.sql_type() {
        // The source may be about to get narrower too.
        SqlType::Text(Some(size)) => format!("substr(CAST({copy} AS text), 1, {size})"),
        _ => copy,
    })
}

/// Whether the found default stays. Somebody else's does, unless the metadata gives another.
fn keeps_default(pair: &ColumnPair<'_>) -> bool {
    let keeps_type = pair.retyping.is_none();
    let is_left_to_database = pair.wanted.keeps_type && !pair.is_ours;
    match (&pair.found.default, &pair.wanted.default) {
        (Some(_), _) if pair.wanted.keeps_default && keeps_type => true,
        (Some(found), Some(wanted)) => {
            is_left_to_database || (keeps_type && same_default(found, wanted))
        }
        (Some(_), None) => pair.wanted.keeps_type || (keeps_type && !pair.is_ours),
        (None, _) => is_left_to_database,
    }
}
