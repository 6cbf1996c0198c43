//! Attribute restrictions, which bind untrusted callers. Reads are checked where SQL is written,
//! so that no expression or path gets around them.

use super::{AttrId, EntityInfo};
use crate::{Error, Result, Session};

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
        Ok(())
    }
}
