//! The mixin `aclRls`, which hides rows that were not granted to the user.

#[cfg(feature = "load")]
pub(crate) mod model;

use crate::mixins::Config;
use serde::Deserialize;

/// Hides rows that were not granted to the user.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct AclRls {
    /// The entities whose rows can be given a grant.
    pub on_entities: Vec<String>,
    /// The entity whose grants are used instead of its own.
    pub same_as: Option<String>,
    /// The attribute that grants point to.
    pub entity_connect_attr: String,
    /// Whether the grants belong to the unity parent.
    pub use_unity_name: bool,
    /// The rule that says whom no filter binds.
    pub skip_if_fn: Option<String>,
    /// The rule that gives a session's subjects.
    #[serde(rename = "subjectIDsFn")]
    pub subject_ids_fn: Option<String>,
    /// The entity that holds the grants. The loader fills it.
    pub acl_entity: String,
}

impl Default for AclRls {
    fn default() -> Self {
        Self {
            on_entities: Vec::new(),
            same_as: None,
            entity_connect_attr: "ID".into(),
            use_unity_name: false,
            skip_if_fn: None,
            subject_ids_fn: None,
            acl_entity: String::new(),
        }
    }
}

impl Config for AclRls {
    const NAME: &'static str = "aclRls";
}

impl AclRls {
    /// The name of UnityBase's own rule for `skipIfFn`, which an app need not supply.
    pub const STOCK_SKIP_IF: &'static str = "RLS.isSuperUserOrInAdminGroup";
    /// The name of UnityBase's own rule for `subjectIDsFn`, which an app need not supply.
    pub const STOCK_SUBJECTS: &'static str = "RLS.getDefaultAclRlsSubjects";
}
