//! The rows that would come into view because a table loses a mixin, and the rows that go with them.

use super::judge::{Judge, Rows, stays};
use crate::Result;
use crate::call::{GivenUp, Remedy, Removal};
use crate::catalogue::{ForeignKey, Table, same_name};
use crate::migrate::database::Sight;
use crate::migrate::difference::{Difference, TableDifference};
use crate::migrate::wanted::column_of;
use crate::quoting::{count_of_rows, quote};
use crate::schema::EntityInfo;
use crate::value::time;

/// A foreign key that will stay, in a table that stays in use.
struct Reference<'a> {
    table: &'a Table,
    key: &'a ForeignKey,
    /// Whether its rows are the links of the rows that it points at.
    is_of_links: bool,
    /// Whether its rows go with those that it points at, when a cascade deletes them.
    cascades: bool,
}

impl<'a> Judge<'a> {
    pub(super) fn removed_rows(&mut self, difference: &Difference<'a>) -> Result<()> {
        let mut roots = Vec::new();
        for table in difference.tables.iter().filter_map(|(_, table)| table.as_ref()) {
            let loses_parent = parent_key(table.found).is_some_and(|key| table.is_stale(key));
            roots.extend(self.ask_mixins(table.found, given_up_columns(table), loses_parent)?);
        }
        for &table in
            difference.unused.iter().filter(|_| self.drops_unused(false)).collect::<Vec<_>>()
        {
            roots.extend(self.ask_mixins(table, Vec::new(), parent_key(table).is_some())?);
        }
        if roots.is_empty() {
            return Ok(());
        }
        let (references, mut all) = (self.references(difference), Vec::new());
        for (rows, remedy) in roots {
            self.add_with_dependents(rows, remedy, &references, &mut Vec::new(), &mut all);
        }
        for rows in &all {
            self.check_unreferred(rows, &references, &all)?;
        }
        all.reverse();
        self.decisions.removed_rows = all;
        Ok(())
    }

    /// The rows to delete, unless that is refused.
    fn ask_mixins(
        &mut self,
        table: &'a Table,
        columns: Vec<&str>,
        loses_parent: bool,
    ) -> Result<Vec<(Rows<'a>, Remedy)>> {
        if columns.is_empty() && !loses_parent {
            return Ok(Vec::new());
        }
        let (spelling, settings) =
            (self.database.spelling(), &self.found.ledger.get(&table.name).derived);
        let given_up = GivenUp { spelling, table, columns, loses_parent, settings };
        let mut roots = Vec::new();
        for mixin in &self.database.tx.db().0.wiring.extensions {
            let Some(Removal { condition, reason, remedy }) = (mixin.removal)(&given_up) else {
                continue;
            };
            let rows = match condition {
                Some(condition) => Some(Rows { table, condition }),
                None => parent_key(table).and_then(|key| {
                    self.referred_to(&Rows { table, condition: "1=1".into() }, key)
                }),
            };
            let Some(rows) = rows else { continue };
            let count = self.count_where(rows.table, &rows.condition)?;
            let may_delete = self.allow_destructive && remedy != Remedy::None;
            // A plan that has not seen the rows shows what would be done if there were any.
            if may_delete && (count > 0 || (self.database.sight < Sight::Rows && !self.is_online)) {
                roots.push((rows, remedy));
            } else if count > 0 {
                let way_out = if remedy == Remedy::None {
                    ""
                } else {
                    "; keep the mixin, or allow destructive steps to delete them"
                };
                self.refuse(
                    rows.table,
                    None,
                    format!("{} {reason}{way_out}", count_of_rows(count)),
                );
            } else if self.is_online {
                self.decisions.absent_rows.push((rows, reason.to_string()));
            }
        }
        Ok(roots)
    }

    fn references(&self, difference: &Difference<'a>) -> Vec<Reference<'a>> {
        let (dialect, mut all) = (self.database.dialect, Vec::new());
        for table in self.found.catalogue.tables.values() {
            if difference.unused.iter().any(|unused| unused.name == table.name) {
                continue;
            }
            let mut changed = difference.tables.iter().filter_map(|(_, own)| own.as_ref());
            let changed = changed.find(|own| own.found.name == table.name);
            let entity =
                changed.and_then(|own| own.wanted.entity).map(|id| &self.database.schema()[id]);
            for key in table
                .foreign_keys
                .iter()
                .filter(|key| !changed.is_some_and(|own| own.is_stale(key)))
            {
                let attribute = entity.and_then(|own| {
                    own.attributes.iter().find(|one| {
                        column_of(one, None, dialect).is_some_and(|column| key.has_column(&column))
                    })
                });
                let is_link = entity.is_some_and(|own| !own.link_of.is_empty());
                all.push(Reference {
                    table,
                    key,
                    is_of_links: is_link && key.has_column("sourceID"),
                    cascades: key.cascades
                        || is_link
                        || attribute.is_some_and(|own| own.cascade_delete),
                });
            }
        }
        all
    }

    /// `path` has the tables that led here, as a cascade may go round in a circle.
    fn add_with_dependents(
        &self,
        rows: Rows<'a>,
        remedy: Remedy,
        references: &[Reference<'a>],
        path: &mut Vec<&'a str>,
        all: &mut Vec<Rows<'a>>,
    ) {
        let table = rows.table;
        if path.contains(&table.name.as_str()) {
            return;
        }
        path.push(&table.name);
        all.push(rows.clone());
        let cascades = remedy == Remedy::DeleteWithCascade;
        for reference in references {
            let dependents = if reference.table.name == table.name && self.is_to_parent(reference) {
                self.referred_to(&rows, reference.key)
            } else if !same_name(&reference.key.table, &table.name) {
                None
            } else if reference.is_of_links || (cascades && reference.cascades) {
                Some(referring(&rows, reference))
            } else {
                // A row that is deleted itself stands in the way of nothing.
                self.is_deleted(reference.table).filter(|_| cascades).map(|is_deleted| {
                    let Rows { table, condition } = referring(&rows, reference);
                    Rows { table, condition: format!("{condition} AND {is_deleted}") }
                })
            };
            dependents
                .into_iter()
                .for_each(|own| self.add_with_dependents(own, remedy, references, path, all));
        }
        path.pop();
    }

    fn entity_of(&self, table: &Table) -> Option<&'a EntityInfo> {
        let spelling = self.database.spelling();
        self.database.entities().find(|own| same_name(spelling.table(own), &quote(&table.name)))
    }

    fn is_to_parent(&self, reference: &Reference<'_>) -> bool {
        parent_key(reference.table).is_some_and(|key| key.is_same(reference.key))
            && self.entity_of(reference.table).is_some_and(|own| own.parent.is_some())
    }

    /// The condition that a row is softly deleted, if the table has such rows.
    fn is_deleted(&self, table: &Table) -> Option<String> {
        let entity = self.entity_of(table)?;
        let column = column_of(entity.meta(entity.deleted_at?), None, self.database.dialect)?;
        Some(self.database.spelling().is_before(&table.column(&column)?.stored(), time::MAX))
    }

    /// The rows that those point at with that key.
    fn referred_to(&self, rows: &Rows<'_>, key: &ForeignKey) -> Option<Rows<'a>> {
        let table = self.found.catalogue.table(&key.table)?;
        Some(Rows { table, condition: is_among(table, &ends(key, table), rows, &key.columns) })
    }

    fn check_unreferred(
        &mut self,
        rows: &Rows<'_>,
        references: &[Reference<'a>],
        all: &[Rows<'_>],
    ) -> Result<()> {
        for reference in references.iter().filter(|own| same_name(&own.key.table, &rows.table.name))
        {
            let Rows { table, condition } = referring(rows, reference);
            let count =
                self.count_where(table, &format!("{condition} AND {}", stays(all, table)))?;
            if count > 0 {
                let why = format!(
                    "{} refer to rows of {} that would be deleted with its mixin; point them elsewhere or delete them first",
                    count_of_rows(count),
                    rows.table.name
                );
                self.refuse(table, Some(&reference.key.columns[0]), why);
            }
        }
        Ok(())
    }
}

/// The columns that were a mixin's until now. Format 1 did not list those, but a column of ours
/// allows null once it is unused.
fn given_up_columns<'a>(table: &TableDifference<'a>) -> Vec<&'a str> {
    let unwanted =
        table.found.columns.iter().filter(|own| table.wanted.column(&own.name).is_none());
    let given_up = unwanted.filter(|own| {
        table.made.of_mixins.contains(&own.name.to_ascii_lowercase())
            || (table.made.has_column(&own.name) && !own.nullable)
    });
    given_up.map(|own| own.name.as_str()).collect()
}

/// The foreign key from a table's own key to another table.
fn parent_key(table: &Table) -> Option<&ForeignKey> {
    let mut keys = table.foreign_keys.iter().filter(|key| !same_name(&key.table, &table.name));
    keys.find(|key| matches!((&key.columns[..], &table.primary_key[..]), ([own], [id]) if same_name(own, id)))
}

/// The columns of `target` that a key points at.
fn ends(key: &ForeignKey, target: &Table) -> Vec<String> {
    let are_named = key.references.iter().all(|name| !name.is_empty());
    if are_named { key.references.clone() } else { target.primary_key.clone() }
}

/// The rows that point at those.
fn referring<'a>(rows: &Rows<'_>, reference: &Reference<'a>) -> Rows<'a> {
    let Reference { table, key, .. } = *reference;
    Rows { table, condition: is_among(table, &key.columns, rows, &ends(key, rows.table)) }
}

/// The condition that `columns` of `table` have the values of `theirs` in one of `rows`.
fn is_among(table: &Table, columns: &[String], rows: &Rows<'_>, theirs: &[String]) -> String {
    let list = |table: &Table, names: &[String]| {
        let stored =
            names.iter().map(|name| table.column(name).map_or(quote(name), |own| own.stored()));
        stored.collect::<Vec<_>>().join(", ")
    };
    let (columns, theirs) = (list(table, columns), list(rows.table, theirs));
    format!(
        "({columns}) IN (SELECT {theirs} FROM {} WHERE {})",
        rows.table.stored(),
        rows.condition
    )
}
