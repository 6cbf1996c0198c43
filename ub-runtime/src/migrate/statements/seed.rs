//! UnityBase's seed rows, and the codes of the enum groups that the build knows.
//!
//! A table gets its seed rows only when it is made, so that a row that was deleted stays deleted.

use super::script::Script;
use crate::Result;
use crate::catalogue::{Column, Fill, Phase, SqlType, Table};
use crate::migrate::wanted::{column_langs, column_of, stand_in, table_of};
use crate::quoting::{literal, quote};
use crate::schema::EntityInfo;
use crate::session::{SYSTEM_TENANT, SYSTEM_USER};

const USERS: [(i64, &str); 3] = [(SYSTEM_USER, "admin"), (7, "root"), (20, "anonymous")];

/// A role's ID, name, idle minutes and HTTP endpoints.
type Role = (i64, &'static str, i64, &'static str);

const ROLES: [Role; 10] = [
    (0, "Everyone", 1000, "auth,timeStamp,statics,getAppInfo,models,getDomainInfo,ubql,rest"),
    (1, "Admin", 10, "*"),
    (2, "Anonymous", 1000, ""),
    (3, "User", 30, "logout,changePassword,setDocument,getDocument,checkDocument"),
    (4, "Supervisor", 10, ""),
    (5, "Developer", 10, ""),
    (6, "Monitor", 100, "stat"),
    (8, "SysOps", 10, ""),
    (9, "DataManager", 10, ""),
    (TENANT_USER, "TenantUser", 30, ""),
];

/// The role that only a domain with tenants has.
const TENANT_USER: i64 = 100;

/// Attribute names with SQL values. The first is the ID. An attribute that the entity lacks is left out.
type Row = Vec<(&'static str, String)>;

fn user(&(id, login): &(i64, &str)) -> Row {
    // No password has this hash, so nobody can sign in until one is set.
    let hash = literal("-");
    vec![
        ("ID", id.to_string()),
        ("name", literal(login)),
        ("description", literal(login)),
        ("uPasswordHashHexa", hash),
    ]
}

fn role(&(id, name, minutes, endpoints): &Role) -> Row {
    vec![
        ("ID", id.to_string()),
        ("name", literal(name)),
        ("description", literal(&format!("Built-in role {name}"))),
        ("sessionTimeout", minutes.to_string()),
        ("allowedAppMethods", literal(endpoints)),
    ]
}

/// The row of `uba_subject` for a row of `entity`. That row's second and third values are its code
/// and its name.
fn subject(of: &Row, kind: &str, entity: &str, tenant: i64) -> Row {
    vec![
        of[0].clone(),
        ("code", of[1].1.clone()),
        ("name", of[2].1.clone()),
        ("sType", literal(kind)),
        ("mi_unityEntity", literal(entity)),
        ("mi_tenantID", tenant.to_string()),
    ]
}

fn membership(id: i64, user: i64, role: i64) -> Row {
    vec![("ID", id.to_string()), ("userID", user.to_string()), ("roleID", role.to_string())]
}

fn rule_for_admins() -> Row {
    vec![
        ("ID", "200".into()),
        ("ruleRole", "1".into()),
        ("code", literal("UBA_ADMIN_ALL")),
        ("description", literal("Admin may call everything")),
        ("entityMask", literal("*")),
        ("methodMask", literal("*")),
        ("ruleType", literal("A")),
    ]
}

/// A code's caption starts as the code itself.
fn enum_code(id: &str, group: &str, code: &str, position: usize) -> Row {
    vec![
        ("ID", id.to_owned()),
        ("eGroup", literal(group)),
        ("code", literal(code)),
        ("name", literal(code)),
        ("sortOrder", (position * 10).to_string()),
    ]
}

impl<'a> Script<'a> {
    pub(super) fn seed(&mut self) -> Result<()> {
        let has_tenants = self.database.schema().domain.multitenancy;
        let users: Vec<Row> = USERS.iter().map(user).collect();
        let roles: Vec<Row> =
            ROLES.iter().filter(|own| own.0 != TENANT_USER || has_tenants).map(role).collect();
        let mut subjects = Vec::new();
        if self.is_new("uba_user") {
            subjects.extend(users.iter().map(|own| subject(own, "U", "uba_user", SYSTEM_TENANT)));
        }
        if self.is_new("uba_role") {
            subjects.extend(roles.iter().map(|own| subject(own, "R", "uba_role", 0)));
        }
        // The table of subjects may be older than these two, and have some of the rows.
        let inserts = subjects.iter().filter_map(|row| {
            let is_absent = format!("NOT {}", self.exists("uba_subject", &row[0].1)?);
            self.insert("uba_subject", row, Some(is_absent))
        });
        self.step_of(Phase::Seed, "seed uba_subject".into(), inserts.collect());
        self.seed_table("uba_user", &users);
        self.seed_table("uba_role", &roles);
        self.seed_table("uba_userrole", &[membership(800, SYSTEM_USER, 1), membership(900, 20, 2)]);
        self.seed_table("uba_els", &[rule_for_admins()]);
        self.seed_enum_codes()
    }

    fn seed_table(&mut self, entity: &str, rows: &[Row]) {
        if self.is_new(entity) {
            let inserts = rows.iter().filter_map(|row| self.insert(entity, row, None));
            self.step_of(Phase::Seed, format!("seed {entity}"), inserts.collect());
        }
    }

    fn seed_enum_codes(&mut self) -> Result<()> {
        let groups = &self.database.schema().domain.enum_groups;
        if groups.is_empty() || self.stored_entity("ubm_enum").is_none() {
            return Ok(());
        }
        let known = if self.is_new("ubm_enum") {
            Vec::new()
        } else {
            self.database.ask("SELECT eGroup, code FROM ubm_enum")?
        };
        let (id, advance) = self.database.dialect.seed_id();
        let domain = self.database.schema().domain();
        for (group, codes) in groups.iter().filter(|(group, _)| !domain.is_group_of_values(group)) {
            let mut inserts = Vec::new();
            for (code, position) in codes.iter().zip(1..) {
                if !known
                    .iter()
                    .any(|row| row[0].as_str() == Some(group) && row[1].as_str() == Some(code))
                {
                    let insert =
                        self.insert("ubm_enum", &enum_code(id, group, code, position), None);
                    inserts.extend(insert.map(|insert| insert + advance));
                }
            }
            inserts.retain(|sql| !self.is_prepared(sql));
            self.step_of(Phase::Seed, format!("add the codes of the enum group {group}"), inserts);
        }
        Ok(())
    }

    /// The entity and the name of its table, if this connection keeps that.
    fn stored_entity(&self, name: &str) -> Option<(&'a EntityInfo, String)> {
        let entity = self
            .database
            .schema()
            .find(name)
            .filter(|own| own.connection == self.database.connection)?;
        Some((entity, table_of(entity, self.database.dialect)?))
    }

    fn is_new(&self, entity: &str) -> bool {
        self.stored_entity(entity).is_some_and(|(_, table)| self.found.table(&table).is_none())
    }

    /// The condition that an entity has the row with that ID.
    fn exists(&self, entity: &str, id: &str) -> Option<String> {
        let ((entity, _), spelling) = (self.stored_entity(entity)?, self.database.spelling());
        let (table, column) = (spelling.table(entity), spelling.column(entity, entity.id_attr));
        Some(format!("EXISTS (SELECT 1 FROM {table} WHERE {column} = {id})"))
    }

    /// The statement that inserts `row` if `condition` holds, and if each of its references does.
    fn insert(&self, entity: &str, row: &Row, condition: Option<String>) -> Option<String> {
        let (entity, table) = self.stored_entity(entity)?;
        let table = self.wanted.table(&table)?;
        let (mut cells, mut conditions) = (Vec::new(), Vec::from_iter(condition));
        for (name, value) in row {
            let Some(attribute) = entity.attribute(name) else { continue };
            for lang in column_langs(entity, attribute) {
                cells.extend(
                    column_of(attribute, lang, self.database.dialect)
                        .map(|own| (own, value.clone())),
                );
            }
            conditions
                .extend(attribute.associated_entity.as_ref().and_then(|to| self.exists(to, value)));
        }
        for column in table.columns.iter().filter(|column| !column.nullable) {
            if cells.iter().all(|(given, _)| *given != column.name) {
                cells.extend(
                    self.required_value(column, table, &row[0].1)
                        .map(|value| (column.name.clone(), value)),
                );
            }
        }
        let (names, values): (Vec<_>, Vec<_>) =
            cells.into_iter().map(|(name, value)| (quote(&name), value)).unzip();
        let mut sql = format!(
            "INSERT INTO {} ({}) SELECT {}",
            quote(&table.name),
            names.join(", "),
            values.join(", ")
        );
        if !conditions.is_empty() {
            sql += &format!(" WHERE {}", conditions.join(" AND "));
        }
        Some(sql)
    }

    /// The value for a required column that a seed row does not give, unless it has a default.
    fn required_value(&self, column: &Column, table: &Table, id: &str) -> Option<String> {
        match column.fill.as_ref().and_then(Fill::sql) {
            _ if column.copies_key_of(table) => Some(id.to_owned()),
            Some(sql) => Some(sql.to_owned()),
            None if column.default.is_some() => None,
            // The column may be unique.
            None if matches!(column.sql_type(), SqlType::Text(_)) => {
                Some(format!("CAST({id} AS text)"))
            }
            None => stand_in(column, table, self.database.dialect),
        }
    }
}
