//! Entity-level security: which methods an untrusted caller's roles may call.

use crate::query::Node;
use crate::schema::EntityInfo;
use crate::{Error, Result, Tx, Value};

/// The enabled rules of `uba_els` for a session's roles.
pub(crate) struct Rights(Vec<Rule>);

struct Rule {
    role: i64,
    kind: String,
    entities: String,
    methods: String,
}

impl Rights {
    fn load(tx: &Tx) -> Result<Self> {
        let Some(els) = tx.schema().find("uba_els") else {
            // What the seed rule would say.
            let rule =
                Rule { role: 1, kind: "A".into(), entities: "*".into(), methods: "*".into() };
            return Ok(Self(tx.session().has_role("Admin").then_some(rule).into_iter().collect()));
        };
        let attr = |name| els.attr(name).map(Node::attr);
        let mine = attr("ruleRole")?
            .in_ids(tx.session().roles().iter().map(|role| role.id))
            .and(attr("disabled")?.equals(false));
        let fields =
            [attr("ruleRole")?, attr("ruleType")?, attr("entityMask")?, attr("methodMask")?];
        let rows =
            tx.select_unfiltered(tx.query(els).live(els).selecting(fields).filtered(mine))?;
        let text = |value: &Value| value.to_string().trim().to_lowercase();
        let rule = |row: &Vec<Value>| Rule {
            role: row[0].as_i64().unwrap_or(-1),
            kind: text(&row[1]).to_uppercase(),
            entities: text(&row[2]),
            methods: text(&row[3]),
        };
        Ok(Self(rows.iter().map(rule).collect()))
    }

    fn allow(&self, entity: &str, method: &str) -> bool {
        let chars = |text: &str| text.to_lowercase().chars().collect::<Vec<_>>();
        let fits = |mask: &str, name: &str| glob(&chars(mask), &chars(name));
        let rules: Vec<&Rule> = self
            .0
            .iter()
            .filter(|rule| fits(&rule.entities, entity) && fits(&rule.methods, method))
            .collect();
        let is_taken_out =
            |role: i64| rules.iter().any(|rule| rule.role == role && rule.kind == "C");
        // A rule of an unknown kind denies.
        rules.iter().all(|rule| rule.kind == "A" || rule.kind == "C")
            && rules.iter().any(|rule| rule.kind == "A" && !is_taken_out(rule.role))
    }
}

/// Matches `*`, `?`, `[abc]`, `[a-e]`, and `[^a]` or `[!a]`.
fn glob(mask: &[char], name: &[char]) -> bool {
    // After a mismatch, only the latest `*` needs to take one character more.
    let (mut mask, mut name, mut retry) = (mask, name, None);
    loop {
        match (mask, name) {
            ([], []) => return true,
            (['*', rest @ ..], _) => (mask, retry) = (rest, Some((rest, name))),
            (_, [first, rest @ ..]) if one(mask, *first).is_some() => {
                (mask, name) = (one(mask, *first).unwrap_or_default(), rest)
            }
            _ => match retry {
                Some((after_star, [_, rest @ ..])) => {
                    (mask, name, retry) = (after_star, rest, Some((after_star, rest)))
                }
                _ => return false,
            },
        }
    }
}

/// The rest of the mask, if its first item takes `c`.
fn one(mask: &[char], c: char) -> Option<&[char]> {
    match mask {
        ['[', rest @ ..] if rest.contains(&']') => {
            let (set, rest) = rest.split_at(rest.iter().position(|&end| end == ']')?);
            let (is_negated, mut set) =
                if let ['^' | '!', set @ ..] = set { (true, set) } else { (false, set) };
            let mut is_in = false;
            while let [low, '-', high, more @ ..] | [low @ high, more @ ..] = set {
                is_in |= (low..=high).contains(&&c);
                set = more;
            }
            (is_in != is_negated).then_some(&rest[1..])
        }
        [first, rest @ ..] => (*first == '?' || *first == c).then_some(rest),
        [] => None,
    }
}

impl Tx {
    pub(crate) fn has_right(&self, entity: &EntityInfo, method: &str) -> Result<bool> {
        if self.rights.get().is_none() {
            let _ = self.rights.set(Rights::load(self)?);
        }
        let is_private =
            self.db().plan(entity.id).pipeline(method).is_some_and(|pipeline| !pipeline.is_public);
        Ok(!is_private
            && self.rights.get().is_some_and(|rights| rights.allow(&entity.name, method)))
    }

    pub(crate) fn check_right(&self, entity: &EntityInfo, method: &str) -> Result<()> {
        match self.has_right(entity, method)? {
            true => Ok(()),
            false => Err(Error::denied(format!(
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
