use crate::value::{coerce, time};
use crate::{Error, Result, Value};
use chrono::{DateTime, Utc};
use serde_json::{Map, Value as Json};
use ub_meta::DataType;

/// The kinds of soft lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum LockType {
    /// Takes no lock, and reports the one that is held.
    #[serde(alias = "ltNone")]
    None,
    /// Lapses unless it is renewed.
    #[serde(alias = "ltTemp")]
    Temp,
    /// Stays until it is unlocked.
    #[serde(alias = "ltPersist")]
    Persist,
}

macro_rules! flags {
    ($($(#[$doc:meta])* $field:ident = $key:literal, for_clients: $for_clients:literal;)*) => {
        /// The flags of a call, as handlers see them. The Repository and the DataStore have a
        /// method to set each.
        #[derive(Clone, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Flags {
            /// The instant to read history at, or to start a new version at.
            pub on_date: Option<DateTime<Utc>>,
            /// The soft lock to take or report.
            pub lock_type: Option<LockType>,
            $($(#[$doc])* pub $field: bool,)*
        }

        impl Flags {
            /// The switch that `key` names, and whether untrusted callers may set it.
            fn switch(&mut self, key: &str) -> Option<(&mut bool, bool)> {
                match key {
                    $($key => Some((&mut self.$field, $for_clients)),)*
                    _ => None,
                }
            }

            /// The keys of all flags in a request.
            pub(crate) fn keys() -> impl Iterator<Item = &'static str> {
                ["__mip_ondate", "lockType", $($key),*].into_iter()
            }

            fn switches(&self) -> impl Iterator<Item = (&'static str, bool)> {
                [$(($key, self.$field)),*].into_iter()
            }
        }
    };
}

flags! {
    /// Gives every version of the record that has the selected ID.
    record_history = "__mip_recordhistory", for_clients: true;
    /// Gives every version of every record.
    record_history_all = "__mip_recordhistory_all", for_clients: true;
    /// Skips the cache version check.
    disable_cache = "__mip_disablecache", for_clients: true;
    /// Includes soft-deleted rows.
    allow_select_safe_deleted = "__allowSelectSafeDeleted", for_clients: true;
    /// Updates without comparing `mi_modifyDate`.
    skip_optimistic_lock = "__skipOptimisticLock", for_clients: true;
    /// Prefers a replica.
    use_replica = "__useReplica", for_clients: true;
    /// Adds the attribute rights to the response.
    als_need = "alsNeed", for_clients: true;
    /// Does not read an inserted row back.
    skip_select_after_insert = "__skipSelectAfterInsert", for_clients: false;
    /// Does not read an updated row back.
    skip_select_after_update = "__skipSelectAfterUpdate", for_clients: false;
    /// Does not select the row before an update, so row rules do not apply.
    skip_select_before_update = "__skipSelectBeforeUpdate", for_clients: false;
    /// Leaves out the `rls` filter.
    skip_rls = "__skipRls", for_clients: false;
    /// Leaves out the `aclRls` filter.
    skip_acl_rls = "__skipAclRls", for_clients: false;
}

impl Flags {
    /// Takes one top-level key of a request, and tells whether it was a flag.
    pub(crate) fn set(&mut self, key: &str, value: &Json, is_trusted: bool) -> Result<bool> {
        let wrong = |expected: &str| Error::invalid(format!("`{key}` must be {expected}"));
        let is_off = value.is_null() || *value == false || *value == "";
        match key {
            "__mip_ondate" if is_off => self.on_date = None,
            "__mip_ondate" => {
                let date = coerce::to_operand(Value::from_json(value.clone()), DataType::DateTime);
                self.on_date = date.map_err(|_| wrong("a date"))?.as_date_time();
            }
            "lockType" if is_off => self.lock_type = None,
            "lockType" => {
                let read = serde_json::from_value(value.clone());
                self.lock_type =
                    read.map_err(|_| wrong("`None`, `Temp` or `Persist`").with_code(41))?;
            }
            _ => {
                let Some((switch, for_clients)) = self.switch(key) else { return Ok(false) };
                if is_trusted || for_clients {
                    let flag = coerce::to_type(Value::from_json(value.clone()), DataType::Boolean);
                    *switch =
                        !is_off && flag.map_err(|_| wrong("true or false"))? == Value::Bool(true);
                }
            }
        }
        Ok(true)
    }

    pub(crate) fn write(&self, request: &mut Map<String, Json>) {
        if let Some(date) = self.on_date {
            request.insert("__mip_ondate".into(), time::iso(date).into());
        }
        if let Some(kind) = self.lock_type {
            request.insert("lockType".into(), format!("{kind:?}").into());
        }
        for (key, is_on) in self.switches() {
            if is_on {
                request.insert(key.into(), true.into());
            }
        }
    }

    /// Makes a query skip the row rules, for work that keeps the data consistent.
    pub fn skip_row_rules(&mut self) {
        (self.skip_rls, self.skip_acl_rls) = (true, true);
    }

    /// Whether a query skips all the row rules.
    pub fn skips_row_rules(&self) -> bool {
        self.skip_rls && self.skip_acl_rls
    }

    /// Makes a nested call skip the row rules that `outer` skips.
    pub fn inherit(&mut self, outer: &Flags) {
        (self.skip_rls, self.skip_acl_rls) = (outer.skip_rls, outer.skip_acl_rls);
    }
}
