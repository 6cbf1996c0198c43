//! The checks of `key`, and of what refers to an entity that has one.

use crate::extend::Check;
use crate::load::report::Report;
use crate::suggest::did_you_mean;
use crate::{Attribute, DataType, Domain, Entity};

/// Generated code has a tuple for a key, and Rust's own traits stop at this length.
const MOST_IN_KEY: usize = 12;

pub(super) fn user_entity(domain: &Domain, report: &mut Report) {
    let Some(name) = &domain.user_entity else { return };
    let (problem, help) = match domain.entity(name) {
        None if report.is_unreadable(name) => return,
        None => {
            let names = domain.entities.iter().map(|entity| entity.name.as_str());
            ("which the domain does not have", did_you_mean(name, names))
        }
        Some(users) if users.key.as_ref().is_some_and(|key| key.len() != 1) => {
            ("whose key is not one attribute", None)
        }
        Some(_) => return,
    };
    report.error_at(None, format!("`userEntity` in domain.json names `{name}`, {problem}")).help =
        help;
}

/// Why an attribute cannot be in a key, if it cannot.
fn why_no_key(attribute: &Attribute) -> Option<&'static str> {
    Some(match attribute.data_type {
        _ if !attribute.has_column() => "it has no column",
        _ if attribute.added_by.is_some() => "a mixin fills it",
        _ if attribute.restrictions.select.is_some() => "not everyone may read it",
        _ if attribute.is_multi_lang => "it has a column for each language",
        DataType::Float | DataType::Double => "floats are not exact",
        DataType::Json | DataType::Document => "its values cannot be compared",
        other if other.item().is_some() => "it is an array",
        _ => return None,
    })
}

/// Whether the two columns hold values that a foreign key can compare.
fn are_alike(one: &Attribute, other: &Attribute) -> bool {
    let [one, other] = [one.data_type, other.data_type];
    one == other || (one.is_integer() && other.is_integer()) || (one.is_text() && other.is_text())
}

impl Check<'_> {
    pub(super) fn key(&mut self) {
        let Some(key) = &self.entity.key else { return };
        if !self.entity.attributes.iter().any(|one| self.entity.is_in_row(one)) {
            self.error(&["attributes"], "an entity with `key` needs an attribute of its own");
        }
        if key.len() > MOST_IN_KEY {
            self.error(&["key"], format!("a key can have at most {MOST_IN_KEY} attributes"));
        }
        for (at, name) in key.iter().enumerate() {
            let Some(attribute) = self.attribute(&["key", name], name) else { continue };
            let reason = match key[..at].contains(name) {
                true => Some("it is there already"),
                false if self.is_own_key(attribute) => Some("it refers to itself in a circle"),
                false => why_no_key(attribute),
            };
            if let Some(reason) = reason {
                self.error(&["key", name], format!("`{name}` cannot be in the key, as {reason}"));
            }
        }
    }

    /// Whether following references from key to key never comes to a plain value.
    fn is_own_key(&self, attribute: &Attribute) -> bool {
        let chain = std::iter::successors(Some(attribute), |own| {
            let target = self.find(own.associated_entity.as_ref().filter(|_| own.keyed.is_some())?);
            target?.attribute(own.association_attr.as_ref()?)
        });
        chain.take(self.domain.entities.len() + 2).count() > self.domain.entities.len() + 1
    }

    /// Whether a reference joins on one attribute of `target`. If not, this checks what it does instead.
    pub(super) fn leads_by_one_attribute(
        &mut self,
        reference: &Attribute,
        target: &Entity,
    ) -> bool {
        let (name, other) = (reference.name.as_str(), &target.name);
        let keys = ["attributes", name, "associatedEntity"];
        match &target.key {
            _ if reference.data_type == DataType::Many
                && !(target.has_id() && self.entity.has_id()) =>
            {
                self.error(
                    &keys,
                    format!("the Many attribute `{name}` needs an `ID` at both ends"),
                )
                .help("declare the link table as an entity, with its two references as its `key`");
            }
            _ if !reference.via.is_empty() => self.via(reference, target),

            Some(key) if key.is_empty() => {
                self.error(&keys, format!("`{other}` has no key for `{name}` to refer to"));
            }
            _ if reference.association_attr.is_some() => return true,
            Some(key) if key.len() > 1 => {
                self.error(&keys, format!("the key of `{other}` has several attributes"))
                    .help(format!("name those that hold it here, as in \"via\": {key:?}"));
            }
            // A mistake in that key is reported in its own file.
            Some(_) => {}
            None => return true,
        }
        false
    }

    fn via(&mut self, reference: &Attribute, target: &Entity) {
        let (keys, key) = (["attributes", &reference.name, "via"], target.key_attributes());
        if key.len() < 2 || key.len() != reference.via.len() {
            let message = format!(
                "`via` must name one attribute for each of the several in the key of `{}`",
                target.name
            );
            return self
                .error(&keys, message)
                .help("a reference to a key of one attribute needs no `via`");
        }
        for (name, part) in reference.via.iter().zip(key) {
            let keys = ["attributes", &reference.name, "via", name];
            let Some(holder) = self.attribute(&keys, name) else { continue };
            if !holder.has_column() || holder.is_multi_lang || !are_alike(holder, part) {
                let Attribute { name: own, data_type, .. } = part;
                self.error(
                    &keys,
                    format!("`{name}` cannot hold `{}.{own}`, which is {data_type}", target.name),
                );
            }
            let [wanted, own] = [reference, holder]
                .map(|one| &one.restrictions)
                .map(|roles| [&roles.select, &roles.insert, &roles.update]);
            if wanted.into_iter().zip(own).any(|(wanted, own)| wanted.is_some() && wanted != own) {
                let message =
                    format!("`{name}` is restricted to another role than `{}`", reference.name);
                self.error(&keys, message).help("name the same role in both `restrictions`");
            }
        }
        if !reference.mapping.is_empty()
            || reference.association_attr.is_some()
            || reference.is_unique
            || reference.default_value.is_some()
        {
            self.error(
                &keys,
                "a reference with `via` has no column, and joins on its target's key",
            )
            .help("remove its `mapping`, `associationAttr`, `isUnique` and `defaultValue`");
        }
    }
}
