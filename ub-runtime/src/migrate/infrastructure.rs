//! The objects beside the entities' tables: the format version, the ledger and the sources of IDs.

use super::plan::{Phase, Planner};
use super::{ledger, wanted};
use crate::schema::{catalogue_name, literal, quote, short_name};
use crate::transaction::{FORMAT, ID_TABLE, SQLITE_IDS};
use std::collections::BTreeSet;
use ub_meta::CacheType;

/// UnityBase's installation number, which decides the range of its IDs.
const INSTALLATION: i64 = 3;

impl Planner<'_> {
    pub(super) fn infrastructure(&mut self) {
        let mut tables = vec![
            (
                "ubrs_format",
                format!(
                    "CREATE TABLE ubrs_format (version INTEGER NOT NULL PRIMARY KEY);\nINSERT INTO ubrs_format VALUES ({FORMAT})"
                ),
            ),
            ("ubrs_ledger", ledger::CREATE.to_owned()),
        ];
        // Sessions, nonces and failed sign-ins, which all the processes of a server share.
        if self
            .tx
            .schema()
            .find("uba_user")
            .is_some_and(|users| users.connection == self.connection)
        {
            let columns = "name VARCHAR(200) NOT NULL PRIMARY KEY, owner VARCHAR(200) NOT NULL, secret TEXT NOT NULL, number BIGINT NOT NULL, expires BIGINT NOT NULL";
            tables.push(("ubrs_auth", format!("CREATE TABLE ubrs_auth ({columns});\nCREATE INDEX ubrs_auth_owner ON ubrs_auth (owner);\nCREATE INDEX ubrs_auth_expires ON ubrs_auth (expires)")));
        }
        if self.connection == 0 && !self.is_postgres() {
            tables.push((
                "ubrs_id",
                format!("{ID_TABLE};\nINSERT INTO ubrs_id VALUES (1, {})", SQLITE_IDS.start),
            ));
            tables.push(("seq_ubmain", format!("CREATE TABLE seq_ubmain (client_num INTEGER);\nINSERT INTO seq_ubmain VALUES ({})", INSTALLATION * 10_i64.pow(10))));
        }
        for (name, sql) in tables
            .into_iter()
            .filter(|(name, _)| self.live.table(name).is_none())
            .collect::<Vec<_>>()
        {
            self.step(Phase::Prepare, format!("create the table {name}"), sql);
        }
        if self.is_postgres() {
            self.sequences();
        }
    }

    fn sequences(&mut self) {
        let range = |start: i64, length: i64| {
            format!(" START {start} MINVALUE {start} MAXVALUE {}", start + length - 1)
        };
        let mut wanted = vec![
            ("seq_ubmain".to_owned(), range(INSTALLATION * 10_i64.pow(10), 5 * 10_i64.pow(9))),
            (
                "seq_ubmain_by1".to_owned(),
                range(INSTALLATION * 10_i64.pow(12) + 5 * 10_i64.pow(11), 5 * 10_i64.pow(11)),
            ),
        ];
        for entity in
            self.tx.schema().entities.iter().filter(|entity| entity.connection == self.connection)
        {
            let Some(table) = wanted::table_of(entity, self.dialect) else { continue };
            let generator = entity
                .mapping_for(self.dialect)
                .and_then(|mapping| mapping.pk_generator.as_deref());
            wanted.extend(
                generator
                    .filter(|name| !name.contains([' ', '\n', '.']))
                    .map(|name| (catalogue_name(name, self.dialect), String::new())),
            );
            // A UnityBase server versions its clients' caches with it.
            if matches!(entity.cache_type, CacheType::Entity | CacheType::SessionEntity) {
                let name = short_name(&format!("s_{table}"), 63);
                wanted
                    .push((name.clone(), format!(";\nSELECT nextval({})", literal(&quote(&name)))));
            }
        }
        let mut seen = BTreeSet::new();
        for (name, rest) in wanted.into_iter().filter(|(name, _)| seen.insert(name.clone())) {
            if !self.live.sequences.contains(&name.to_ascii_lowercase()) {
                self.step(
                    Phase::Prepare,
                    format!("create the sequence {name}"),
                    format!("CREATE SEQUENCE {}{rest}", quote(&name)),
                );
            }
        }
    }
}
