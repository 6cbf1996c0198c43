//! The code that a mixin needs from the app.

/// Code that an entity's metadata names, and that an app must supply.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Need {
    /// A mixin of that name.
    Mixin(String),
    /// A rule of that name.
    Rule(String),
    /// A rule in place of this JavaScript: one of that name, or any filter rule for the entity.
    Expression(String),
    /// A method of that name.
    Method(String),
}

impl Need {
    /// Says that the app lacks this code, which the entity of that name needs, and what to write.
    pub fn message(&self, entity: &str) -> String {
        match self {
            Need::Mixin(name) => format!(
                "`{entity}.meta` names the mixin `{name}`, which the app lacks; \
                 list a `#[mixin(name = \"{name}\")]` type under `mixins` in `app!`"
            ),
            Need::Rule(name) => format!(
                "`{entity}.meta` names the rule `{name}`, which the app lacks; \
                 list a `#[rule(name = \"{name}\")]` function under `rules` in `app!`"
            ),
            Need::Expression(_) => format!(
                "`{entity}.meta` has a row rule in JavaScript; \
                 list a `#[rule]` function for that entity under `rules` in `app!`"
            ),
            Need::Method(name) => format!(
                "`{entity}.meta` needs the method `{name}`, which the app lacks; \
                 list a `#[method(name = \"{name}\")]` function under `methods` in `app!`"
            ),
        }
    }

    /// The name of the variant, which generated code repeats.
    #[doc(hidden)]
    pub fn variant(&self) -> &'static str {
        match self {
            Need::Mixin(_) => "Mixin",
            Need::Rule(_) => "Rule",
            Need::Expression(_) => "Expression",
            Need::Method(_) => "Method",
        }
    }

    /// The name under which the app supplies the code.
    pub fn name(&self) -> &str {
        let (Need::Mixin(name) | Need::Rule(name) | Need::Expression(name) | Need::Method(name)) =
            self;
        name
    }
}
