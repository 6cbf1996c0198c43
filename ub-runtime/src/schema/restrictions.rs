//! Attribute restrictions, which bind untrusted callers. Reads are checked where SQL is written,
//! so that no expression or path gets around them.

use crate::schema::{AttrId, EntityInfo};
use crate::{Error, Result, Session};
use ub_meta::Attribute;

const NOBODY: &str = "Nobody";

/// Whether the session holds the role that a restriction names. Only `root` needs none.
pub(crate) fn admits(role: &Option<String>, session: &Session) -> bool {
    role.as_deref().is_none_or(|role| {
        session.is_root() || (!role.eq_ignore_ascii_case(NOBODY) && session.has_role(role))
    })
}

pub(crate) fn is_secret(attribute: &Attribute) -> bool {
    attribute.restrictions.select.as_deref().is_some_and(|role| role.eq_ignore_ascii_case(NOBODY))
}

pub(crate) fn check_write(
    entity: &EntityInfo,
    attr: AttrId,
    is_new: bool,
    session: &Session,
) -> Result<()> {
    let restrictions = &entity.meta(attr).restrictions;
    match admits(if is_new { &restrictions.insert } else { &restrictions.update }, session) {
        true => Ok(()),
        false => Err(entity.blame(attr, Error::denied("the session may not write it"))),
    }
}
