//! What the mixins ask of the generated code.

use std::collections::HashSet;
use ub_meta::__private::{Registry, Report};
use ub_meta::extend::{Capability, Need};
use ub_meta::{Domain, Entity};

/// The module of the runtime's own marker traits.
pub(crate) const RUNTIME_MARKERS: &str = "::ub_runtime::typed::has::";

/// What the mixins ask for one entity.
pub(crate) struct MixinCode {
    /// The code that `app!` must find among what it lists.
    pub needs: Vec<Need>,
    /// The marker traits to implement.
    pub capabilities: Vec<Capability>,
}

/// Asks the mixins about each entity of a domain that has no errors, and checks their answers.
pub(crate) fn gather(
    domain: &Domain,
    mixins: &Registry<'_>,
    report: &mut Report,
) -> Vec<MixinCode> {
    let mut valid_paths = HashSet::new();
    let mut all = Vec::with_capacity(domain.entities.len());
    for entity in &domain.entities {
        let mut capabilities = Vec::new();
        for (mixin, capability) in mixins.capabilities(entity, domain) {
            if let Some(mistake) = mistake_in(&capability, domain, &mut valid_paths) {
                report_mistake(entity, mixin, &mistake, report);
            } else if !capabilities.contains(&capability) {
                // Two mixins may give the same trait, and Rust allows only one impl.
                capabilities.push(capability);
            }
        }
        all.push(MixinCode { needs: mixins.needs(entity), capabilities });
    }
    all
}

/// `valid_paths` saves parsing a path again, which is slow in a build script.
fn mistake_in(
    capability: &Capability,
    domain: &Domain,
    valid_paths: &mut HashSet<String>,
) -> Option<String> {
    let path = &capability.path;
    if !valid_paths.contains(path) {
        if syn::parse_str::<syn::Path>(path).is_err() {
            return Some(format!("`{path}`, which is not a trait's path"));
        }
        valid_paths.insert(path.clone());
    }
    let unknown = capability.arguments.iter().find(|name| domain.entity(name).is_none())?;
    Some(format!("the entity `{unknown}`, which the domain does not have"))
}

fn report_mistake(entity: &Entity, mixin: &str, mistake: &str, report: &mut Report) {
    report.error(&entity.name, &["mixins", mixin], format!("the mixin `{mixin}` names {mistake}"));
}
