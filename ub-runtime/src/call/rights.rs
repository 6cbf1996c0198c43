//! Entity-level security: which methods an untrusted caller's roles may call.

use crate::query::Node;
use crate::schema::EntityInfo;
use crate::{Error, Result, Tx};
use glob::Pattern;

/// The role that every session has.
const EVERYONE: i64 = 0;

/// The enabled rules of `uba_els` for a session's roles.
pub(crate) struct Rights(Vec<Rule>);

struct Rule {
    role: i64,
    kind: Kind,
    entities: Mask,
    methods: Mask,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Allow,
    /// Takes methods out of what the same role is allowed.
    Except,
    Deny,
}

/// A pattern for names, with `*`, `?`, `[abc]`, `[a-e]`, and `[^a]` or `[!a]`. It ignores letter case.
/// One that is malformed matches no name.
pub(crate) struct Mask(Option<Pattern>);

impl Mask {
    pub(crate) fn new(text: &str) -> Self {
        let mut text = text.trim().to_lowercase().replace("[^", "[!").replace("[!]", "?");
        // To the `glob` crate, `**` is about folders, and `[]` starts a set that holds `]`.
        while text.contains("**") {
            text = text.replace("**", "*");
        }
        Self(Pattern::new(&text).ok().filter(|_| !text.contains("[]")))
    }

    pub(crate) fn matches(&self, name: &str) -> bool {
        self.0.as_ref().is_some_and(|pattern| pattern.matches(&name.to_lowercase()))
    }
}

impl Kind {
    pub(crate) fn parse(text: &str) -> Self {
        match text.trim() {
            "A" | "a" => Kind::Allow,
            "C" | "c" => Kind::Except,
            // A rule of an unknown kind denies too.
            _ => Kind::Deny,
        }
    }
}

impl Rule {
    fn new(role: i64, kind: &str, entities: &str, methods: &str) -> Self {
        let kind = Kind::parse(kind);
        Self { role, kind, entities: Mask::new(entities), methods: Mask::new(methods) }
    }
}

impl Rights {
    fn load(tx: &Tx) -> Result<Self> {
        let Some(els) = tx.schema().find("uba_els") else {
            // Without that entity, the rule that a migration would seed it with holds.
            let rule = tx.session().has_role("Admin").then(|| Rule::new(1, "A", "*", "*"));
            return Ok(Self(rule.into_iter().collect()));
        };
        let attr = |name| els.attr(name).map(Node::attr);
        let roles = tx.session().roles().iter().map(|role| role.id);
        let wanted = attr("ruleRole")?.in_ids(roles).and(attr("disabled")?.equals(false));
        let fields =
            [attr("ruleRole")?, attr("ruleType")?, attr("entityMask")?, attr("methodMask")?];
        let rows = tx.raw().select(tx.query(els).live(els).selecting(fields).filtered(wanted))?;
        let rules = rows.iter().map(|row| {
            let [kind, entities, methods] = [1, 2, 3].map(|at| row[at].to_string());
            Rule::new(row[0].as_i64().unwrap_or(-1), &kind, &entities, &methods)
        });
        Ok(Self(rules.collect()))
    }

    /// The roles that may call the method.
    fn allowed_roles(&self, entity: &str, method: &str) -> Vec<i64> {
        let rules: Vec<&Rule> = self
            .0
            .iter()
            .filter(|rule| rule.entities.matches(entity) && rule.methods.matches(method))
            .collect();
        if rules.iter().any(|rule| rule.kind == Kind::Deny) {
            return Vec::new();
        }
        let is_excepted =
            |role| rules.iter().any(|rule| rule.role == role && rule.kind == Kind::Except);
        let allowing = rules.iter().filter(|rule| rule.kind == Kind::Allow);
        allowing.map(|rule| rule.role).filter(|&role| !is_excepted(role)).collect()
    }
}

impl Tx {
    /// Whether the session may call that method as an untrusted caller.
    ///
    /// # Errors
    /// If its rights cannot be read.
    pub fn has_right(&self, entity: &EntityInfo, method: &str) -> Result<bool> {
        Ok(self.missing_right(entity, method)?.is_none())
    }

    /// The method, or one that it stands for, if the session may not call that.
    fn missing_right<'m>(&self, entity: &EntityInfo, method: &'m str) -> Result<Option<&'m str>> {
        let parts =
            self.db().plan(entity.id).pipeline(method).map_or(&[][..], |own| own.stands_for);
        for needed in std::iter::once(method).chain(parts.iter().copied()) {
            if self.roles_with_right(entity, needed)?.is_empty() {
                return Ok(Some(needed));
            }
        }
        Ok(None)
    }

    /// The IDs of the session's roles that let it call that method as an untrusted caller.
    ///
    /// # Errors
    /// If its rights cannot be read.
    pub fn roles_with_right(&self, entity: &EntityInfo, method: &str) -> Result<Vec<i64>> {
        if self.rights.get().is_none() {
            let _ = self.rights.set(Rights::load(self)?);
        }
        let is_private =
            self.db().plan(entity.id).pipeline(method).is_some_and(|pipeline| !pipeline.is_public);
        if self.schema().domain.user_entity.is_some() {
            // There is no table of rights, so an entity's own rules must decide.
            return Ok(Vec::from_iter(
                (entity.facts.judges_each_method && !is_private).then_some(EVERYONE),
            ));
        }
        let rights = self.rights.get().filter(|_| !is_private);
        Ok(rights.map(|rights| rights.allowed_roles(&entity.name, method)).unwrap_or_default())
    }

    /// As [`Tx::has_right`].
    ///
    /// # Errors
    /// `denied` if it may not.
    pub fn check_right(&self, entity: &EntityInfo, method: &str) -> Result<()> {
        match self.missing_right(entity, method)? {
            None => Ok(()),
            Some(method) => Err(Error::denied(format!(
                "no role of the session may call `{}`",
                crate::error::excerpt(method)
            ))
            .in_entity(&entity.name)),
        }
    }

    /// The methods of an entity that this session may call as an untrusted caller.
    pub(crate) fn allowed_methods(&self, entity: &str) -> Result<Vec<&'static str>> {
        let entity = self.schema().entity(entity)?;
        let names = self.db().plan(entity.id).methods.iter().map(|pipeline| pipeline.name);
        names
            .filter_map(|name| {
                self.has_right(entity, name).map(|has| has.then_some(name)).transpose()
            })
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::Mask;

    #[test]
    fn a_mask_has_wildcards_and_sets() {
        for mask in [
            "*",
            "**",
            "SHOP_*",
            " s*_**r ",
            "shop_?rder",
            "[r-t]hop*",
            "[!a]hop*",
            "[^a]hop*",
            "[!]hop*",
        ] {
            assert!(Mask::new(mask).matches("shop_Order"), "{mask}");
        }
        for mask in ["", "shop", "shop_order?", "[a-e]hop*", "[!s]hop*", "[^s]hop*"] {
            assert!(!Mask::new(mask).matches("shop_Order"), "{mask}");
        }
    }

    #[test]
    fn a_malformed_mask_matches_no_name() {
        for mask in ["[s*", "[]*", "[]s]*", "*]"] {
            assert!(!Mask::new(mask).matches("shop_order"), "{mask}");
        }
    }
}
