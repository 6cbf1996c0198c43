//! Attribute restrictions, which bind untrusted callers. Reads are checked where SQL is written,
//! so that no expression or path gets around them.

use super::{AttrId, EntityInfo};
use crate::{Error, Result, Session};
use ub_meta::DataType;

const NOBODY: &str = "Nobody";

/// Whether the session holds the role that a restriction names. Only `root` needs none.
fn admits(role: Option<&str>, session: &Session) -> bool {
    role.is_none_or(|role| {
        session.is_root() || (!role.eq_ignore_ascii_case(NOBODY) && session.has_role(role))
    })
}

impl EntityInfo {
    /// Whether the attribute's restrictions let the session read it as an untrusted caller.
    pub fn may_read(&self, attr: AttrId, session: &Session) -> bool {
        admits(self.meta(attr).restrictions.select.as_deref(), session)
    }

    /// Whether no role at all may read the attribute.
    pub fn is_secret(&self, attr: AttrId) -> bool {
        self.meta(attr)
            .restrictions
            .select
            .as_deref()
            .is_some_and(|role| role.eq_ignore_ascii_case(NOBODY))
    }

    /// Checks that the session, as an untrusted caller, may give the attribute in an insert, or
    /// without `is_new`, in an update.
    ///
    /// # Errors
    /// `denied`.
    pub fn check_write(&self, attr: AttrId, is_new: bool, session: &Session) -> Result<()> {
        let restrictions = &self.meta(attr).restrictions;
        let role = if is_new { &restrictions.insert } else { &restrictions.update };
        if !admits(role.as_deref(), session) {
            return Err(self.blame(attr, Error::denied("the session may not write it")));
        }
        // Such a twin would let the caller set a system column, or name any stored file.
        let is_document = |attr| self.info(attr).data_type == DataType::Document;
        let is_guarded =
            |twin| self.is_kept_by_mixin(twin) || (is_document(twin) && !is_document(attr));
        if let Some(twin) = self.twins(attr).find(|&twin| twin != attr && is_guarded(twin)) {
            let problem = format!("it shares its column with `{}`", self.meta(twin).name);
            return Err(self.blame(attr, Error::denied(problem)));
        }
        Ok(())
    }
}
