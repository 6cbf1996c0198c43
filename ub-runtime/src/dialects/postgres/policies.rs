//! Row security policies. They are matched by name.

use crate::catalogue::Table;
use crate::driver::dialect::{Policies, Policy};
use crate::quoting::quote;

/// Row security is turned on with the first of `wanted`, and off with it if no other policy stays.
pub(super) fn changes(table: &str, found: Option<&Table>, wanted: &[Policy]) -> Policies {
    let existing = found.map_or(&[][..], |found| &found.policies);
    let exists = |policy: &Policy| existing.iter().any(|name| name == policy.name);
    // Policies are dropped before a table is renamed, and added after that.
    let (new_name, old_name) = (quote(table), found.map(Table::stored).unwrap_or_default());
    let Policies { mut dropping, mut adding } = Policies::default();
    for policy @ Policy { name, condition, is_for_selects } in wanted {
        match condition {
            Some(condition) if !exists(policy) => {
                let scope = if *is_for_selects { " FOR SELECT" } else { "" };
                adding
                    .push(format!("CREATE POLICY {name} ON {new_name}{scope} USING ({condition})"));
            }
            None if exists(policy) => dropping.push(format!("DROP POLICY {name} ON {old_name}")),
            _ => {}
        }
    }
    match wanted.first().map(|main| (main.condition.is_some(), exists(main))) {
        // Without `FORCE`, no policy would bind the table's owner.
        Some((true, false)) => {
            adding.push(format!(
                "ALTER TABLE {new_name} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY"
            ));
        }
        Some((false, true)) if dropping.len() == existing.len() => {
            dropping.push(format!(
                "ALTER TABLE {old_name} NO FORCE ROW LEVEL SECURITY, DISABLE ROW LEVEL SECURITY"
            ));
        }
        _ => {}
    }
    Policies { dropping, adding }
}
