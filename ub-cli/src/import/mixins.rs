//! Chooses an entity's mixins from the columns and the tables that the database has.

use super::Importer;

use serde_json::json;
use ub_meta::Entity;
use ub_runtime::__private::{SqlType, Table};

const SIMPLE_AUDIT: [&str; 5] =
    ["mi_owner", "mi_createDate", "mi_createUser", "mi_modifyDate", "mi_modifyUser"];
const SAFE_DELETE: [&str; 2] = ["mi_deleteDate", "mi_deleteUser"];
const TENANT: &str = "mi_tenantID";

impl Importer<'_> {
    /// Configures the mixins of `entity`. Returns the names of the attributes that they add, which
    /// the entity must not declare.
    pub(super) fn add_mixins(&self, table: &Table, entity: &mut Entity) -> Vec<&'static str> {
        let mut added = vec![TENANT];
        let mut storage = serde_json::Map::new();
        // Both options add references to `uba_user`.
        let has_users =
            self.tables.contains_key("uba_user") && !table.is_view && !self.key(table).is_empty();
        if table.is_view {
            storage.insert("readOnly".into(), true.into());
        }
        for (option, columns) in
            [("simpleAudit", &SIMPLE_AUDIT[..]), ("safeDelete", &SAFE_DELETE[..])]
        {
            if has_users && columns.iter().all(|name| table.column(name).is_some()) {
                storage.insert(option.into(), true.into());
                added.extend(columns);
            }
        }
        // A strict domain has Timestamps for these, unless the file declares them.
        added.retain(|name| {
            let is_stamp = ["mi_createDate", "mi_modifyDate"].contains(name);
            !is_stamp
                || table.column(name).is_some_and(|own| own.sql_type() == SqlType::Microseconds)
        });
        entity.mixins.insert("mStorage".into(), storage.into());
        if table.is_view
            || !self.audited.contains(&entity.name.to_lowercase())
            || self.key(table).is_empty()
        {
            entity.mixins.insert("audit".into(), json!({"enabled": false}));
        }
        if self.has_tenants() {
            entity.mixins.insert("multitenancy".into(), multitenancy_options(table));
        }
        added
    }

    pub(super) fn has_tenants(&self) -> bool {
        self.tables.values().any(|(table, _)| table.column(TENANT).is_some())
    }

    /// Only the entries of the trail tell which entities were audited.
    pub(super) fn find_audited(&mut self) -> ub_runtime::Result<()> {
        let Some(&(trail, _)) = self.tables.get("uba_audittrail") else { return Ok(()) };
        let Some(entity) = trail.column("entity") else { return Ok(()) };
        let names = self.database.distinct_values(trail, entity)?;
        self.audited = names.iter().map(|name| name.to_string().to_lowercase()).collect();
        crate::output::note("`audit` is on only for the entities that the trail has entries of");
        Ok(())
    }
}

fn multitenancy_options(table: &Table) -> serde_json::Value {
    if table.column(TENANT).is_none() {
        json!({"enabled": false})
    } else if table.policies.iter().any(|policy| policy == "ubrs_common") {
        json!({"rlsRule": "tenantAndCommon"})
    } else {
        json!({})
    }
}
