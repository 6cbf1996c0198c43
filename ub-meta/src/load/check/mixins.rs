//! The checks of the keys under `mixins`. Each mixin checks its own settings.

use crate::extend::{Check, Mixin};
use crate::load::registry::Registry;

impl Check<'_> {
    pub(super) fn mixins(&mut self, mixins: &Registry<'_>) {
        let entity = self.entity;
        let applying = mixins.all().iter().copied().filter(|mixin| mixin.applies_to(entity));
        let (on, off): (Vec<&dyn Mixin>, Vec<&dyn Mixin>) =
            applying.partition(|mixin| entity.has_mixin(mixin.name()));
        // The order matters, since a check stays silent about a place that has an error already. A
        // mixin that is off may warn of its own absence, and goes before the errors that follow
        // from that. One that is on need not report missing settings if it cannot work at all.
        for mixin in off {
            mixin.check(entity, self);
        }
        for name in entity.mixins.keys() {
            match mixins.named(name) {
                Some(mixin) => self.required_mixins(mixin),
                None => self.misspelt_mixin(name, mixins),
            }
        }
        for mixin in on {
            mixin.check(entity, self);
        }
    }

    fn required_mixins(&mut self, mixin: &dyn Mixin) {
        let name = mixin.name();
        for required in mixin.requires() {
            if !self.entity.has_mixin(required) {
                self.error(&["mixins", name], format!("`{name}` needs the mixin `{required}`"))
                    .help(format!("add \"{required}\": {{}}"));
            }
        }
    }

    /// Any name is allowed for a mixin that the app supplies, but one that is a letter away from a
    /// known name is probably a typo. Short names are too alike to tell.
    fn misspelt_mixin(&mut self, name: &str, mixins: &Registry<'_>) {
        let lower_case = name.to_lowercase();
        let meant = mixins.names().find(|known| {
            known.len() > 4 && strsim::osa_distance(&known.to_lowercase(), &lower_case) <= 1
        });
        if let Some(meant) = meant {
            self.warning(&["mixins", name], format!("`{name}` is taken as a mixin of your own"))
                .help(format!("did you mean `{meant}`?"));
        }
    }
}
