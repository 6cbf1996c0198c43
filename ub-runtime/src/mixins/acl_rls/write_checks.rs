//! In a strict domain, a row that uses another row's grants can be written only under a row that is
//! granted to the session. A row with grants of its own is not checked, as a new one has none yet.

use super::{Acl, Config};
use crate::extend::{Extension, Node};
use crate::{AnyEntity, Call, Error, Result, Setup, mixin};

pub(in super::super) struct WriteChecks(Acl);

fn applies(setup: &Setup<'_>) -> bool {
    let config = setup.entity().mixin::<Config>();
    setup.domain().strict && config.is_some_and(|acl| acl.entity_connect_attr != "ID")
}

#[mixin(name = "aclRls write checks", applies = applies, library)]
impl WriteChecks {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Acl::new(setup).map(Self)
    }

    #[on(insert_after, prepend)]
    #[on(update_after, prepend)]
    fn check_new_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let is_granted = self.0.row_rule(ctx)?;
        if is_granted == Node::TRUE || ctx.row_meets(is_granted)? != Some(false) {
            return Ok(());
        }
        let error = Error::denied("the row that it names is not granted to the session");
        Err(ctx.info().blame(self.0.connect_attr, error))
    }
}
