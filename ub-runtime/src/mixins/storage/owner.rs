//! In a strict domain, only an administrator or the owner gives a row to another user.

use crate::extend::{AttrId, Extension, Origin};
use crate::{AnyEntity, Call, Error, Result, Setup, mixin};

pub(in super::super) struct Owner(AttrId);

fn has_owner(setup: &Setup<'_>) -> bool {
    setup.domain().strict && setup.info().owner.is_some()
}

#[mixin(name = "mStorage owner", applies = has_owner, library)]
impl Owner {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        Ok(Self(setup.info().owner.unwrap_or_default()))
    }

    /// This runs before the app's handlers, so it judges what the caller gave and not what they add.
    #[on(update_before, prepend)]
    #[on(newversion_before, prepend)]
    fn check_new_owner(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, session, state) = (ctx.info(), ctx.session(), ctx.state());
        let Some(new) = info.twins(self.0).find_map(|twin| state.values.get(twin)) else {
            return Ok(());
        };
        if session.is_admin() || ctx.flags().skip_rls || state.origin != Origin::Caller {
            return Ok(());
        }
        let old = ctx.old_of(self.0)?;
        if old == *new || (!old.is_null() && old == ctx.tx().user()?) {
            return Ok(());
        }
        Err(info.blame(self.0, Error::denied("only the owner or an administrator can change it")))
    }
}

impl Extension for Owner {
    fn writes_together(&self, ctx: &mut Call<'_>) -> Result<bool> {
        Ok(!ctx.info().twins(self.0).any(|twin| ctx.state().values.is_written(twin)))
    }
}
