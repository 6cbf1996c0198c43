//! How a mixin, and the loader itself, look up names and report mistakes.

use crate::data_type::Beyond;
use crate::load::{Diagnostic, Report};
use crate::mapping::attribute_paths;
use crate::mixins::Config;
use crate::suggest::did_you_mean;
use crate::{Attribute, Dialect, Domain, Entity, Storage};
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::ops::Range;

/// The most attributes that [`Check::is_restricted`] follows.
const MAX_FOLLOWED: usize = 200;

/// Reports the mistakes of one entity, each at its place in the entity's files.
///
/// A place is given as `keys` from the top of the file, such as `["mixins", "ranked", "within"]`.
/// In an array, a key is an item's text or `name`. If the file lacks the last keys, the mistake is
/// shown at the deepest one that it has.
pub struct Check<'a> {
    pub(crate) domain: &'a Domain,
    pub(crate) by_name: &'a HashMap<&'a str, &'a Entity>,
    pub(crate) entity: &'a Entity,
    pub(crate) report: &'a mut Report,
}

impl fmt::Debug for Check<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Check").field("entity", &self.entity.name).finish_non_exhaustive()
    }
}

impl<'a> Check<'a> {
    /// The whole domain, with all that mixins add.
    pub fn domain(&self) -> &'a Domain {
        self.domain
    }

    /// The entity of that exact name. Unlike [`Domain::entity`], this does not search a list.
    pub fn find(&self, name: &str) -> Option<&'a Entity> {
        self.by_name.get(name).copied()
    }

    /// The entity's settings for a mixin, if it is on. If they do not fit `C`, that is reported.
    pub fn settings<C: Config>(&mut self) -> Option<C> {
        match C::deserialize(self.entity.settings_of(C::NAME)?) {
            Ok(settings) => Some(settings),
            Err(error) => {
                let message = format!("the settings of `{}` do not fit: {error}", C::NAME);
                self.error(&["mixins", C::NAME], message);
                None
            }
        }
    }

    /// Reports a mistake that stops the load.
    pub fn error(&mut self, keys: &[&str], message: impl Into<String>) -> &mut Diagnostic {
        self.report.error(&self.entity.name, keys, message.into())
    }

    /// As [`Check::error`], for a mistake in the bytes `part` of `text`, which stands at `keys`.
    pub fn error_in_text(
        &mut self,
        keys: &[&str],
        text: &str,
        part: Range<usize>,
        message: impl Into<String>,
    ) -> &mut Diagnostic {
        self.report.error_in_text(&self.entity.name, keys, (text, part), message.into())
    }

    /// Reports something that is ignored, and was probably not meant.
    pub fn warning(&mut self, keys: &[&str], message: impl Into<String>) -> &mut Diagnostic {
        self.report.warning(&self.entity.name, keys, message.into())
    }

    /// Whether an error was reported at that place. A value of the wrong type is reported and then
    /// removed, so its absence is no further mistake.
    pub fn has_error(&self, keys: &[&str]) -> bool {
        self.report.has_error(&self.entity.name, keys)
    }

    /// Whether the entity's file has these keys, such as `["attributes", "rank"]`.
    pub fn declares(&self, keys: &[&str]) -> bool {
        self.report.declares(&self.entity.name, keys)
    }

    /// Reports that `owner` needs the last of `keys`, unless that place has an error already.
    /// `example` is a value for the key, as JSON.
    pub fn missing(&mut self, keys: &[&str], owner: &str, example: &str) {
        let key = keys.last().copied().unwrap_or_default();
        if !self.has_error(keys) {
            self.error(keys, format!("{owner} needs `{key}`"))
                .help(format!("add \"{key}\": {example}"));
        }
    }

    /// The entity `name`. If there is none, that is reported at `keys`.
    pub fn entity_named(&mut self, keys: &[&str], name: &str) -> Option<&'a Entity> {
        let found = self.find(name);
        if found.is_none() && !self.report.is_unreadable(name) {
            let help = did_you_mean(name, self.domain.entities.iter().map(|one| one.name.as_str()))
                .unwrap_or_else(|| format!("add `{name}.meta`, or the model that has it"));
            self.error(keys, format!("unknown entity `{name}`")).help(help);
        }
        found
    }

    /// The checked entity's attribute `name`. If there is none, that is reported at `keys`.
    pub fn attribute(&mut self, keys: &[&str], name: &str) -> Option<&'a Attribute> {
        self.attribute_of(self.entity, keys, name)
    }

    /// Like [`attribute`](Self::attribute), for an attribute of any entity.
    pub fn attribute_of<'e>(
        &mut self,
        entity: &'e Entity,
        keys: &[&str],
        name: &str,
    ) -> Option<&'e Attribute> {
        let found = entity.attribute(name);
        if found.is_none() {
            let help = did_you_mean(name, entity.attributes.iter().map(|one| one.name.as_str()));
            self.error(keys, format!("`{}` has no attribute `{name}`", entity.name)).help = help;
        }
        found
    }

    /// Reports at `keys` unless the checked entity has an attribute `name` that can hold an ID.
    pub fn id_attribute(&mut self, keys: &[&str], name: &str) {
        if self.attribute(keys, name).is_some_and(|one| !one.data_type.is_integer()) {
            self.error(keys, format!("`{name}` must hold an ID"));
        }
    }

    /// Reports at the key of `mixin` if `entity` has `key` in place of `ID`, and tells whether it has.
    /// A mixin that keeps rows' IDs calls this, as such a row has none.
    pub fn lacks_id(&mut self, mixin: &str, entity: &Entity) -> bool {
        if !entity.has_id() {
            let message =
                format!("`{mixin}` needs an `ID`, and `{}` has `key` instead", entity.name);
            self.error(&["mixins", mixin], message);
        }
        !entity.has_id()
    }

    /// Reports at `keys` if the checked entity has `"key": []`, as `what` must tell its rows apart.
    pub fn needs_key(&mut self, keys: &[&str], what: &str) {
        if self.entity.key.as_ref().is_some_and(Vec::is_empty) {
            self.error(keys, format!("{what} needs a key, and `{}` has none", self.entity.name));
        }
    }

    /// Reports at the key of `mixin` if the domain has `userEntity`, and so lacks UnityBase's users.
    pub fn needs_built_in_users(&mut self, mixin: &str) {
        if self.domain.user_entity.is_some() {
            let message =
                format!("`{mixin}` needs UnityBase's users, and the domain has `userEntity`");
            self.error(&["mixins", mixin], message);
        }
    }

    /// Reports at `keys` if the database generates the attribute `name`. A mixin that derives something
    /// from the values of an insert would not see that one.
    pub fn known_before_insert(&mut self, keys: &[&str], name: &str) {
        if self
            .entity
            .attribute(name)
            .is_some_and(|one| one.generated.is_some() && !self.entity.is_in_key(one))
        {
            self.error(
                keys,
                format!(
                    "`{name}` is `generated`, but its value is needed before the row is stored"
                ),
            )
            .help("give it a `defaultValue` instead, or set it in a handler");
        }
    }

    /// The attribute at the end of a path such as `customer.city.name`.
    ///
    /// A step that does not exist is reported at `keys`. A path that leaves what the model
    /// describes, as one into a JSON value does, gives `None` and no report.
    pub fn path(&mut self, keys: &[&str], path: &str) -> Option<&'a Attribute> {
        let mut steps = path.split('.');
        let mut attribute = self.attribute(keys, steps.next()?)?;
        for step in steps {
            let target = match attribute.beyond() {
                Beyond::AssociatedEntity => attribute.associated_entity.as_deref()?,
                Beyond::SystemEntity(name) => name,
                Beyond::Unknown => return None,
                Beyond::Nothing => {
                    let message = format!("`{}` in `{path}` is not a reference", attribute.name);
                    self.error(keys, message);
                    return None;
                }
            };
            attribute = self.attribute_of(self.find(target)?, keys, step)?;
        }
        Some(attribute)
    }

    /// Whether reading `path` takes a role: one of its steps is restricted, or is computed from an
    /// attribute that is. A mixin must not copy such a value to where anyone can read it.
    pub fn is_restricted(&self, path: &str) -> bool {
        self.is_restricted_from(self.entity, path, &mut HashSet::new())
    }

    /// `seen` holds each entity's name and path that was followed, since mappings can form cycles.
    fn is_restricted_from(
        &self,
        entity: &Entity,
        path: &str,
        seen: &mut HashSet<(String, String)>,
    ) -> bool {
        let (step, rest) = path.split_once('.').unwrap_or((path, ""));
        let name = attribute_name(step);
        let found = entity.attributes.iter().find(|one| one.name.eq_ignore_ascii_case(name));
        let Some(attribute) = found else { return false };
        if !seen.insert((entity.name.clone(), path.to_owned())) {
            return false;
        }
        // To be safe, a chain that is too long to follow counts as restricted.
        if attribute.restrictions.select.is_some() || seen.len() > MAX_FOLLOWED {
            return true;
        }
        for &dialect in Dialect::ALL {
            if let Storage::Computed(sql) = attribute.storage(dialect)
                && attribute_paths(sql).any(|source| self.is_restricted_from(entity, source, seen))
            {
                return true;
            }
        }
        let target = attribute.associated_entity.as_deref().and_then(|name| self.find(name));
        !rest.is_empty() && target.is_some_and(|target| self.is_restricted_from(target, rest, seen))
    }
}

/// The attribute that a step of a path names, without the `@entity` of a cast or the `_uk^` that
/// picks a language.
fn attribute_name(step: &str) -> &str {
    let name = step.split('@').next().unwrap_or(step);
    match name.strip_suffix('^').and_then(|with_language| with_language.rsplit_once('_')) {
        Some((name, _language)) => name,
        None => name,
    }
}
