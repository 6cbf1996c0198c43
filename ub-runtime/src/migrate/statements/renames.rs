//! Makes the rows that name an entity follow its rename: the rights, and the rows that are about others.

use super::script::Script;
use crate::call::{Mask, MigrationPlan, RuleKind};
use crate::catalogue::Phase;
use crate::migrate::ledger::WHOLE;
use crate::migrate::refusal::refusal;
use crate::quoting::{literal, quote};
use crate::schema::EntityInfo;
use crate::{Result, Value};

/// A row of `uba_els`.
struct Rule {
    id: String,
    role: Value,
    kind: RuleKind,
    entities: String,
    methods: String,
    is_on: bool,
}

impl Rule {
    fn covers(&self, entity: &str) -> bool {
        Mask::new(&self.entities).matches(entity)
    }

    fn names(&self, entity: &str) -> bool {
        self.entities.trim().eq_ignore_ascii_case(entity)
    }

    /// Whether it says of its entities all that `other` says of its own.
    fn includes(&self, other: &Rule) -> bool {
        (&self.role, self.kind) == (&other.role, other.kind)
            && (self.is_on || !other.is_on)
            && [other.methods.trim(), "*"].contains(&self.methods.trim())
    }
}

impl Script<'_> {
    pub(super) fn follow_renames(&mut self) -> Result<()> {
        let schema = self.database.schema();
        for rename in self.before.to_follow.iter().filter(|own| own.attr.is_none()) {
            let (from, to) = (&rename.from, &schema[rename.entity].name);
            if let Some(rights) = schema.find("uba_els").filter(|own| self.has_older_table(own))
                && !self.before.ledger.get(WHOLE).followed_in_rights.contains(to)
            {
                self.follow_in_rights(rights, from, to)?;
            }
            for log in
                schema.entities().iter().filter(|own| self.has_older_table(own)).collect::<Vec<_>>()
            {
                let mut updates = Vec::new();
                for about in &log.facts.about {
                    let spelling = self.database.spelling();
                    let (table, column) =
                        (spelling.table(log), spelling.column(log, log.attr(&about.entity)?));
                    updates.push(format!(
                        "UPDATE {table} SET {column} = {} WHERE lower({column}) = lower({})",
                        literal(to),
                        literal(from)
                    ));
                }
                self.step_of(
                    Phase::Fill,
                    format!("rename {from} to {to} in {}", log.name),
                    updates,
                );
            }
        }
        Ok(())
    }

    /// A rule that names the entity is changed. One whose mask covered only the former name is copied.
    fn follow_in_rights(&mut self, rights: &EntityInfo, from: &str, to: &str) -> Result<()> {
        let (rules, spelling) = (self.read_rules(rights)?, self.database.spelling());
        let (table, mask) =
            (spelling.table(rights), spelling.column(rights, rights.attr("entityMask")?));
        let mut statements = vec![format!(
            "UPDATE {table} SET {mask} = {} WHERE lower(trim({mask})) = lower({})",
            literal(to),
            literal(from)
        )];
        for rule in rules.iter().filter(|rule| !rule.names(from)) {
            let is_said_of =
                |entity| rules.iter().any(|own| own.covers(entity) && own.includes(rule));
            if rule.covers(from) && !is_said_of(to) {
                statements.extend(self.copy_rule(rights, rule, to));
            } else if rule.is_on && rule.covers(to) && !is_said_of(from) {
                let change = format!(
                    "the rule {} of uba_els, for `{}`, covers {to} and did not cover {from}",
                    rule.id, rule.entities
                );
                if rule.kind == RuleKind::Allow && !self.goal.allow_destructive {
                    return Err(refusal([format!(
                        "{to}: {change}, so the rename would open its rows; \
                         change that rule, or allow destructive steps"
                    )])
                    .in_entity(to));
                }
                self.notes.push(change);
            }
        }
        // The rights change in the transaction that renames the table.
        self.step_of(Phase::Seed, format!("rename {from} to {to} in {}", rights.name), statements);
        Ok(())
    }

    fn read_rules(&self, rights: &EntityInfo) -> Result<Vec<Rule>> {
        let spelling = self.database.spelling();
        let mut columns = Vec::new();
        for name in ["ID", "ruleRole", "ruleType", "entityMask", "methodMask", "disabled"] {
            columns.push(spelling.column(rights, rights.attr(name)?));
        }
        let rows = self.database.ask(&format!(
            "SELECT {} FROM {}",
            columns.join(", "),
            spelling.table(rights)
        ))?;
        let rule = |row: Vec<Value>| Rule {
            id: row[0].to_string(),
            role: row[1].clone(),
            kind: RuleKind::parse(&row[2].to_string()),
            entities: row[3].to_string(),
            methods: row[4].to_string(),
            is_on: row[5].as_i64() == Some(0),
        };
        Ok(rows.into_iter().map(rule).collect())
    }

    fn copy_rule(&self, rights: &EntityInfo, rule: &Rule, entity: &str) -> Option<String> {
        let (table, (id, advance)) =
            (self.defined.get(&rights.id)?, self.database.dialect.seed_id());
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for column in &table.columns {
            names.push(quote(&column.name));
            values.push(match column.name.to_ascii_lowercase().as_str() {
                "id" => id.to_owned(),
                "entitymask" => literal(entity),
                // A code may be unique.
                "code" if column.nullable => "NULL".to_owned(),
                "code" => literal(&format!("{}_{entity}", rule.id)),
                _ => quote(&column.name),
            });
        }
        let (table, key) =
            (quote(&table.name), self.database.spelling().column(rights, rights.id_attr));
        let (names, values) = (names.join(", "), values.join(", "));
        Some(format!(
            "INSERT INTO {table} ({names}) SELECT {values} FROM {table} WHERE {key} = {}{advance}",
            rule.id
        ))
    }
}
