//! UnityBase's seed rows, and the codes of the enum groups that the build knows.
//!
//! A table gets its seed rows only when it is made, so that a row that was deleted stays deleted.

use super::model::{Fill, SqlType};
use super::plan::{Phase, Planner};
use super::wanted::{column_langs, column_of, table_of};
use crate::Result;
use crate::schema::{EntityInfo, literal, quote};
use crate::session::{SYSTEM_TENANT, SYSTEM_USER};

const USERS: [(i64, &str); 3] = [(SYSTEM_USER, "admin"), (7, "root"), (20, "anonymous")];

/// Each role's ID, name, idle minutes and HTTP endpoints.
const ROLES: [(i64, &str, i64, &str); 10] = [
    (0, "Everyone", 1000, "auth,timeStamp,statics,getAppInfo,models,getDomainInfo,ubql,rest"),
    (1, "Admin", 10, "*"),
    (2, "Anonymous", 1000, ""),
    (3, "User", 30, "logout,changePassword,setDocument,getDocument,checkDocument"),
    (4, "Supervisor", 10, ""),
    (5, "Developer", 10, ""),
    (6, "Monitor", 100, "stat"),
    (8, "SysOps", 10, ""),
    (9, "DataManager", 10, ""),
    (100, "TenantUser", 30, ""),
];

/// Attribute names with SQL values.
type Row = Vec<(&'static str, String)>;

fn number(value: i64) -> String {
    value.to_string()
}

impl<'a> Planner<'a> {
    /// The entity, if this connection keeps its table.
    fn stored_entity(&self, name: &str) -> Option<&'a EntityInfo> {
        self.tx.schema().find(name).filter(|entity| {
            entity.connection == self.connection && table_of(entity, self.dialect).is_some()
        })
    }

    fn is_new(&self, name: &str) -> bool {
        self.stored_entity(name)
            .and_then(|entity| table_of(entity, self.dialect))
            .is_some_and(|table| self.live.table(&table).is_none())
    }

    /// An insert of what the entity has of `row`, with its other required columns filled, if
    /// `condition` holds and so does each reference.
    fn insert(&self, entity: &str, row: &Row, condition: &str) -> Option<String> {
        let entity = self.stored_entity(entity)?;
        let table = self.wanted_table(&table_of(entity, self.dialect)?)?;
        let mut cells: Vec<(String, String)> = Vec::new();
        let mut conditions = vec![condition.to_owned()];
        for (attribute, value) in
            row.iter().filter_map(|(name, value)| Some((entity.attribute(name)?, value)))
        {
            cells.extend(column_langs(entity, attribute).into_iter().filter_map(|lang| {
                Some((column_of(attribute, lang, self.dialect)?, value.clone()))
            }));
            conditions.extend(
                attribute.associated_entity.as_ref().and_then(|target| self.exists(target, value)),
            );
        }
        let id = &row.first()?.1;
        for column in table
            .columns
            .iter()
            .filter(|column| {
                !column.nullable && cells.iter().all(|(given, _)| *given != column.name)
            })
            .collect::<Vec<_>>()
        {
            let value = match (&column.fill, column.sql_type()) {
                (Some(Fill::Copy(source, _)), SqlType::Integer(_))
                    if table.primary_key == [source.clone()] =>
                {
                    Some(id.clone())
                }
                (Some(Fill::Sql(sql) | Fill::Copy(_, sql)), _) if !sql.is_empty() => {
                    Some(sql.clone())
                }
                _ if column.default.is_some() => None,
                // The column may be unique.
                (_, SqlType::Text(_)) => Some(format!("CAST({id} AS text)")),
                _ => self.blank(column, table),
            };
            cells.extend(value.map(|value| (column.name.clone(), value)));
        }
        let (names, values): (Vec<String>, Vec<String>) =
            cells.into_iter().map(|(name, value)| (quote(&name), value)).unzip();
        conditions.retain(|condition| !condition.is_empty());
        let filter = if conditions.is_empty() {
            String::new()
        } else {
            format!(" WHERE {}", conditions.join(" AND "))
        };
        Some(format!(
            "INSERT INTO {} ({}) SELECT {}{filter}",
            quote(&table.name),
            names.join(", "),
            values.join(", ")
        ))
    }

    fn exists(&self, entity: &str, id: &str) -> Option<String> {
        let entity = self.stored_entity(entity)?;
        Some(format!(
            "EXISTS (SELECT 1 FROM {} WHERE {} = {id})",
            entity.write_table.on(self.dialect),
            entity.info(entity.id_attr).column.on(self.dialect)
        ))
    }

    fn seed_table(&mut self, entity: &str, rows: Vec<Row>) {
        if self.is_new(entity) {
            let sql: Vec<String> =
                rows.iter().filter_map(|row| self.insert(entity, row, "")).collect();
            self.step(Phase::Seed, format!("seed {entity}"), sql.join(";\n"));
        }
    }

    pub(super) fn seed(&mut self) -> Result<()> {
        let multitenancy = self.tx.schema().domain.multitenancy;
        let roles = || ROLES.iter().filter(move |(id, ..)| *id != 100 || multitenancy);
        let describe = |name: &str| literal(&format!("Built-in role {name}"));
        let subject =
            |id: i64, code: &str, name: String, kind: &str, entity: &str, tenant: i64| -> Row {
                vec![
                    ("ID", number(id)),
                    ("code", literal(code)),
                    ("name", name),
                    ("sType", literal(kind)),
                    ("mi_unityEntity", literal(entity)),
                    ("mi_tenantID", number(tenant)),
                ]
            };
        let users = USERS
            .iter()
            .filter(|_| self.is_new("uba_user"))
            .map(|(id, login)| subject(*id, login, literal(login), "U", "uba_user", SYSTEM_TENANT));
        let of_roles = roles()
            .filter(|_| self.is_new("uba_role"))
            .map(|(id, name, ..)| subject(*id, name, describe(name), "R", "uba_role", 0));
        let absent = |row: &Row| {
            self.exists("uba_subject", &row[0].1)
                .map(|exists| format!("NOT {exists}"))
                .unwrap_or_default()
        };
        let sql: Vec<String> = users
            .chain(of_roles)
            .filter_map(|row| self.insert("uba_subject", &row, &absent(&row)))
            .collect();
        if !sql.is_empty() {
            self.step(Phase::Seed, "seed uba_subject".into(), sql.join(";\n"));
        }
        // No password has this hash, so nobody can sign in until one is set.
        let user = |(id, login): &(i64, &str)| {
            vec![
                ("ID", number(*id)),
                ("name", literal(login)),
                ("description", literal(login)),
                ("uPasswordHashHexa", literal("-")),
            ]
        };
        self.seed_table("uba_user", USERS.iter().map(user).collect());
        let role = |(id, name, minutes, endpoints): &(i64, &str, i64, &str)| {
            vec![
                ("ID", number(*id)),
                ("name", literal(name)),
                ("description", describe(name)),
                ("sessionTimeout", number(*minutes)),
                ("allowedAppMethods", literal(endpoints)),
            ]
        };
        self.seed_table("uba_role", roles().map(role).collect());
        let member = |[id, user, role]: [i64; 3]| {
            vec![("ID", number(id)), ("userID", number(user)), ("roleID", number(role))]
        };
        self.seed_table("uba_userrole", vec![member([800, SYSTEM_USER, 1]), member([900, 20, 2])]);
        let texts = [
            ("code", "UBA_ADMIN_ALL"),
            ("description", "Admin may call everything"),
            ("entityMask", "*"),
            ("methodMask", "*"),
            ("ruleType", "A"),
        ];
        let rule = [("ID", number(200)), ("ruleRole", number(1))]
            .into_iter()
            .chain(texts.map(|(name, text)| (name, literal(text))));
        self.seed_table("uba_els", vec![rule.collect()]);
        self.seed_enum_codes()
    }

    /// A code's caption starts as the code itself.
    fn seed_enum_codes(&mut self) -> Result<()> {
        let groups = &self.tx.schema().domain.enum_groups;
        if groups.is_empty() || self.stored_entity("ubm_enum").is_none() {
            return Ok(());
        }
        let known = if self.is_new("ubm_enum") {
            Vec::new()
        } else {
            self.ask("SELECT eGroup, code FROM ubm_enum")?
        };
        let (id, advance) = match self.is_postgres() {
            true => ("nextval('seq_ubmain_by1')", ""),
            false => ("(SELECT next FROM ubrs_id)", ";\nUPDATE ubrs_id SET next = next + 1"),
        };
        for (group, codes) in groups {
            let missing = codes.iter().zip(1..).filter(|(code, _)| {
                !known
                    .iter()
                    .any(|row| row[0].as_str() == Some(group) && row[1].as_str() == Some(code))
            });
            let row = |(code, position): (&String, i64)| {
                vec![
                    ("ID", id.to_owned()),
                    ("eGroup", literal(group)),
                    ("code", literal(code)),
                    ("name", literal(code)),
                    ("sortOrder", number(position * 10)),
                ]
            };
            let sql: Vec<String> = missing
                .filter_map(|code| Some(self.insert("ubm_enum", &row(code), "")? + advance))
                .collect();
            if !sql.is_empty() {
                self.step(
                    Phase::Seed,
                    format!("add the codes of the enum group {group}"),
                    sql.join(";\n"),
                );
            }
        }
        Ok(())
    }
}
