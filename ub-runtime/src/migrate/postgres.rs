//! Changes tables in place, and keeps the tenants' row security policies.

use super::columns::ColumnChange;
use super::model::{Column, Table};
use super::plan::{Phase, Planner, TableChange};
use crate::schema::quote;
use ub_meta::mixins::{Multitenancy, TenantRule};

/// Each transaction sets UnityBase's variable. Without it, this is null and matches no row.
pub(super) const CURRENT_TENANT: &str = "NULLIF(current_setting('ub.tenantID', true), '')::bigint";

impl Planner<'_> {
    pub(super) fn alter_on_postgres(&mut self, change: &TableChange<'_>) {
        let (live, table) = (change.live, change.live.stored());
        let names = change
            .dropped_keys
            .iter()
            .map(|key| &key.name)
            .chain(change.dropped_checks.iter().map(|check| &check.name));
        for name in names {
            self.step(
                Phase::Loosen,
                format!("drop the constraint {name}"),
                format!("ALTER TABLE {table} DROP CONSTRAINT {}", quote(name)),
            );
        }
        // New columns first, as they may copy one that is about to change.
        for change in &change.columns {
            let ColumnChange::Add(column, fill) = change else { continue };
            let name = quote(&column.name);
            let sql = match fill {
                None => format!("ALTER TABLE {table} ADD COLUMN {name} {}", column.definition()),
                // A rewrite fills it without firing the table's triggers.
                Some(fill) => {
                    let bare = Column {
                        nullable: true,
                        default: None,
                        former_name: None,
                        ..(*column).clone()
                    };
                    format!(
                        "ALTER TABLE {table} ADD COLUMN {name} {};\nALTER TABLE {table} {}",
                        bare.declared,
                        alterations(&bare, column, Some(fill))
                    )
                }
            };
            self.step(Phase::Reshape, format!("add the column {}.{}", live.name, column.name), sql);
        }
        for change in &change.columns {
            let ColumnChange::Alter(old, new, value) = change else { continue };
            let sql = format!("ALTER TABLE {table} {}", alterations(old, new, value.as_deref()));
            self.step(Phase::Reshape, format!("change the column {}.{}", live.name, old.name), sql);
        }
        for check in &change.added_checks {
            self.step(
                Phase::Constrain,
                format!("add the check {}", check.name),
                format!("ALTER TABLE {} ADD {}", quote(&live.name), check.definition()),
            );
        }
    }

    pub(super) fn tenant_policies(&mut self, table: &Table) {
        let entity =
            table.entity.map(|entity| &self.tx.schema()[entity]).filter(|_| self.is_postgres());
        let rule =
            entity.and_then(|entity| entity.mixin::<Multitenancy>()).map(|config| config.rls_rule);
        let live = self.live.table(&table.name);
        let has =
            |policy: &str| live.is_some_and(|live| live.policies.iter().any(|own| own == policy));
        let policies = [
            ("ubrs_tenant", rule.is_some(), format!("USING (mi_tenantid = {CURRENT_TENANT})")),
            (
                "ubrs_common",
                rule == Some(TenantRule::TenantAndCommon),
                "FOR SELECT USING (mi_tenantid = 0)".to_owned(),
            ),
            (
                "ubrs_migration",
                rule.is_some(),
                "USING (current_setting('ubrs.migrating', true) = 'on')".to_owned(),
            ),
        ];
        let (name, stored) = (quote(&table.name), live.map(Table::stored).unwrap_or_default());
        let (mut added, mut dropped) = (Vec::new(), Vec::new());
        for (policy, is_wanted, definition) in policies {
            match (is_wanted, has(policy)) {
                (true, false) => {
                    added.push(format!("CREATE POLICY {policy} ON {name} {definition}"))
                }
                (false, true) => dropped.push(format!("DROP POLICY {policy} ON {stored}")),
                _ => {}
            }
        }
        match (rule.is_some(), has("ubrs_tenant")) {
            // Without FORCE, the table's owner would see every tenant.
            (true, false) => added.push(format!(
                "ALTER TABLE {name} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY"
            )),
            (false, true) if live.is_some_and(|live| live.policies.len() == dropped.len()) => {
                dropped.push(format!(
                    "ALTER TABLE {stored} NO FORCE ROW LEVEL SECURITY, DISABLE ROW LEVEL SECURITY"
                ));
            }
            _ => {}
        }
        for (phase, verb, sql) in
            [(Phase::Loosen, "drop", dropped), (Phase::Constrain, "add", added)]
                .into_iter()
                .filter(|(.., sql)| !sql.is_empty())
        {
            self.step(
                phase,
                format!("{verb} the tenant policies of {}", table.name),
                sql.join(";\n"),
            );
        }
    }
}

fn alterations(old: &Column, new: &Column, value: Option<&str>) -> String {
    let is_rewritten = old.declared != new.declared || value.is_some();
    let mut parts = Vec::new();
    // The old default may not cast to the new type.
    if old.default.is_some() && (is_rewritten || new.default.is_none()) {
        parts.push("DROP DEFAULT".to_owned());
    }
    if is_rewritten {
        parts.push(format!(
            "TYPE {}{}",
            new.declared,
            value.map(|value| format!(" USING {value}")).unwrap_or_default()
        ));
    }
    parts.extend(
        new.default
            .iter()
            .filter(|_| is_rewritten || new.default != old.default)
            .map(|default| format!("SET DEFAULT {default}")),
    );
    if old.nullable != new.nullable {
        parts.push(if new.nullable { "DROP NOT NULL" } else { "SET NOT NULL" }.to_owned());
    }
    parts
        .iter()
        .map(|part| format!("ALTER COLUMN {} {part}", old.stored()))
        .collect::<Vec<_>>()
        .join(", ")
}
