//! Makes the rights follow the entities and attributes that are renamed.

use crate::Result;
use crate::extend::{MigrationPlan, literal};

pub(super) fn follow_renames(plan: &mut dyn MigrationPlan<'_>) -> Result<()> {
    let (schema, spelling) = (plan.tx().schema(), plan.spelling());
    let Some(rights) = schema.find("uba_als").filter(|own| plan.has_older_table(own)) else {
        return Ok(());
    };
    let table = spelling.table(rights);
    let entity = spelling.column(rights, rights.attr("entity")?);
    let attribute = spelling.column(rights, rights.attr("attribute")?);
    for rename in plan.renames() {
        let renamed = &schema[rename.entity];
        let (column, to, scope) = match rename.attr {
            None => (entity, &renamed.name, String::new()),
            Some(attr) => (
                attribute,
                &renamed.meta(attr).name,
                format!(" AND {entity} = {}", literal(&renamed.name)),
            ),
        };
        let sql = format!(
            "UPDATE {table} SET {column} = {} WHERE lower({column}) = lower({}){scope}",
            literal(to),
            literal(&rename.from)
        );
        plan.before_constraints(
            format!("rename {} to {to} in {}", rename.from, rights.name),
            sql,
            None,
        );
    }
    Ok(())
}
