//! Paths from an entity to an attribute, and their UBQL spelling.

use super::{AttrId, EntityId, EntityInfo, Schema};
use crate::error::excerpt;
use crate::limits::PATH_STEPS;
use crate::{Error, Result};
use ub_meta::__private::{Piece, pieces};
use ub_meta::{DataType, Dialect, Storage};

/// The attributes that lead from a query's entity to a value. It needs no allocation.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    steps: [AttrId; PATH_STEPS],
    length: u8,
    /// Whether it starts at the enclosing query's entity.
    pub(crate) from_master: bool,
    extras: Option<Box<Extras>>,
}

/// The parts that few paths have.
#[derive(Clone, Debug, Default, PartialEq)]
struct Extras {
    /// The steps that lead to a descendant of their target: `parent@child_entity`.
    descendants: Vec<(usize, EntityId)>,
    lang: Option<String>,
    json_keys: Vec<String>,
}

/// The steps of a path that is known at compile time.
pub(crate) type Steps = ([AttrId; PATH_STEPS], usize);

impl Path {
    pub(crate) const EMPTY: Steps = ([0; PATH_STEPS], 0);

    pub(crate) const fn step((mut steps, length): Steps, attr: AttrId) -> Steps {
        assert!(length < PATH_STEPS, "a path can have at most 12 attributes");
        steps[length] = attr;
        (steps, length + 1)
    }

    pub(crate) const fn of((steps, length): Steps) -> Self {
        Self { steps, length: length as u8, from_master: false, extras: None }
    }

    /// The path to an attribute of the query's own entity.
    pub const fn to(attr: AttrId) -> Self {
        Self::of(Self::step(Self::EMPTY, attr))
    }

    /// The attribute of each step.
    pub fn steps(&self) -> &[AttrId] {
        &self.steps[..usize::from(self.length)]
    }

    /// The attribute, if the path is one of the query's own entity and nothing more.
    pub(crate) fn as_own(&self) -> Option<AttrId> {
        (self.length == 1 && !self.from_master && self.extras.is_none()).then_some(self.steps[0])
    }

    /// The language that it asks for, if it asks for one.
    pub fn lang(&self) -> Option<&str> {
        self.extras.as_ref()?.lang.as_deref()
    }

    pub(crate) fn json_keys(&self) -> &[String] {
        self.extras.as_ref().map_or(&[], |extras| &extras.json_keys)
    }

    /// The same path, in that language.
    #[must_use]
    pub fn in_lang(mut self, lang: &str) -> Self {
        self.extras.get_or_insert_default().lang = Some(lang.to_owned());
        self
    }

    pub(crate) fn into_json(mut self, keys: &str) -> Self {
        self.extras.get_or_insert_default().json_keys.extend(keys.split('.').map(str::to_owned));
        self
    }

    /// Reads the last step as leading to `descendant`.
    pub(crate) fn into_descendant(mut self, descendant: EntityId) -> Self {
        let step = self.steps().len() - 1;
        self.extras.get_or_insert_default().descendants.push((step, descendant));
        self
    }

    /// This path, then `rest` from where it leads.
    ///
    /// # Errors
    /// If that is more attributes than a path can have.
    pub fn then(mut self, rest: &Path) -> Result<Self> {
        let before = self.steps().len();
        let Some(room) = self.steps.get_mut(before..before + rest.steps().len()) else {
            return Err(Error::limit(format!("a path can have at most {PATH_STEPS} attributes")));
        };
        room.copy_from_slice(rest.steps());
        self.length += rest.length;
        if let Some(theirs) = &rest.extras {
            let own = self.extras.get_or_insert_default();
            own.descendants
                .extend(theirs.descendants.iter().map(|(step, entity)| (step + before, *entity)));
            own.lang.clone_from(&theirs.lang);
            own.json_keys.clone_from(&theirs.json_keys);
        }
        Ok(self)
    }

    fn descendant_at(&self, step: usize) -> Option<EntityId> {
        self.extras
            .as_ref()?
            .descendants
            .iter()
            .find(|(at, _)| *at == step)
            .map(|(_, entity)| *entity)
    }

    /// The entity that `step`, an attribute of `from`, leads to.
    pub(crate) fn target<'s>(
        &self,
        step: usize,
        from: &EntityInfo,
        schema: &'s Schema,
    ) -> Result<&'s EntityInfo> {
        let attr = self.steps[step];
        let target = self.descendant_at(step).or(from.info(attr).target);
        target
            .map(|id| &schema[id])
            .ok_or_else(|| from.blame(attr, Error::invalid("it is not a reference")))
    }

    /// Each step with the entity that it is an attribute of.
    pub fn walk<'s>(
        &self,
        root: &'s EntityInfo,
        schema: &'s Schema,
    ) -> impl Iterator<Item = (&'s EntityInfo, AttrId)> {
        let mut entity = Some(root);
        self.steps().iter().enumerate().map_while(move |(step, &attr)| {
            let own = entity?;
            entity = self.descendant_at(step).or(own.info(attr).target).map(|id| &schema[id]);
            Some((own, attr))
        })
    }

    /// The path that ends after that many of its steps.
    #[must_use]
    pub fn start(&self, steps: usize) -> Self {
        let length = steps.min(self.steps().len());
        let mut start = Self::of((self.steps, length));
        start.steps[length..].fill(0);
        for &(step, entity) in self.extras.iter().flat_map(|extras| &extras.descendants) {
            if step < length {
                start.extras.get_or_insert_default().descendants.push((step, entity));
            }
        }
        start
    }

    /// The steps after that many, as a path of their own.
    pub(crate) fn rest(&self, steps: usize) -> Self {
        let mut rest =
            Self::of(self.steps()[steps..].iter().copied().fold(Self::EMPTY, Self::step));
        rest.extras.clone_from(&self.extras);
        if let Some(extras) = &mut rest.extras {
            extras.descendants.retain(|(step, _)| *step >= steps);
            extras.descendants.iter_mut().for_each(|(step, _)| *step -= steps);
        }
        rest
    }

    /// Whether it reads a value inside a Json attribute.
    pub fn is_into_json(&self) -> bool {
        !self.json_keys().is_empty()
    }

    /// This path and, if SQL computes the attribute that it ends in, the paths which that SQL reads
    /// on any database, and so on.
    ///
    /// # Errors
    /// If a mapping has a wrong path, or mappings lead to each other without end.
    pub fn with_sources(self, root: &EntityInfo, schema: &Schema) -> Result<Vec<Self>> {
        let (mut all, mut done) = (vec![self], 0);
        while let Some(path) = all.get(done).cloned() {
            done += 1;
            let Some((owner, attr)) = path.walk(root, schema).last() else { continue };
            for &dialect in Dialect::ALL {
                let Storage::Computed(sql) = owner.meta(attr).storage(dialect) else { continue };
                for piece in pieces(sql) {
                    let Piece::Attribute(text) = piece else { continue };
                    let to_owner = path.start(path.steps().len() - 1);
                    let source = to_owner.then(&Self::parse(text, owner, schema)?)?;
                    if !all.contains(&source) {
                        all.push(source);
                    }
                }
            }
        }
        Ok(all)
    }

    /// Reads `a.b.c`, with `name_uk^`, `reference@entity` and keys into a Json attribute.
    ///
    /// # Errors
    /// If a name is unknown, or a step leads nowhere.
    pub fn parse(text: &str, root: &EntityInfo, schema: &Schema) -> Result<Self> {
        let (mut path, mut entity) = (Self::of(Self::EMPTY), root);
        let mut rest = text.trim();
        loop {
            let (part, after) = split_at_first(rest, '.');
            let (name, descendant) = split_at_first(part, '@');
            let descendant = descendant.map(|name| schema.entity(name)).transpose()?;
            // In `parentID.code@org_department`, the entity is that of the step before.
            if after.is_none()
                && let Some(wanted) = descendant
            {
                if path.length == 0 {
                    return Err(Error::invalid(format!(
                        "`{}` names no attribute of `{}`",
                        excerpt(text),
                        wanted.name
                    )));
                }
                check_descendant(wanted, entity, schema)?;
                (path, entity) = (path.into_descendant(wanted.id), wanted);
            }
            let (attr, lang) = entity.attr_and_lang(name)?;
            path = path.then(&Self::to(attr))?;
            let after = match (after, lang) {
                (None, None) => return Ok(path),
                (None, Some(lang)) => return Ok(path.in_lang(lang)),
                (Some(keys), _) if entity.info(attr).data_type == DataType::Json => {
                    return Ok(path.into_json(keys));
                }
                (Some(after), _) => after,
            };
            entity = path.target(path.steps().len() - 1, entity, schema)?;
            if let Some(wanted) = descendant {
                check_descendant(wanted, entity, schema)?;
                (path, entity) = (path.into_descendant(wanted.id), wanted);
            }
            rest = after;
        }
    }

    /// The path as [`Path::parse`] reads it.
    pub(crate) fn spell(&self, root: &EntityInfo, schema: &Schema) -> String {
        let mut text = String::new();
        for (step, (entity, attr)) in self.walk(root, schema).enumerate() {
            if step > 0 {
                text.push('.');
            }
            text.push_str(&entity.meta(attr).name);
            if let Some(descendant) = self.descendant_at(step) {
                text.push('@');
                text.push_str(&schema[descendant].name);
            }
        }
        text.extend(self.lang().map(|lang| format!("_{lang}^")));
        text.extend(self.json_keys().iter().map(|key| format!(".{key}")));
        text
    }
}

/// The text before `separator`, and the text after it if it occurs.
fn split_at_first(text: &str, separator: char) -> (&str, Option<&str>) {
    match text.split_once(separator) {
        Some((before, after)) => (before, Some(after)),
        None => (text, None),
    }
}

fn check_descendant(wanted: &EntityInfo, target: &EntityInfo, schema: &Schema) -> Result<()> {
    if schema.lineage(wanted).any(|ancestor| ancestor.id == target.id) {
        return Ok(());
    }
    Err(Error::invalid(format!("`{}` is not a unity descendant of `{}`", wanted.name, target.name)))
}

impl EntityInfo {
    /// Reads `name` or `name_uk^`.
    pub(crate) fn attr_and_lang<'a>(&self, key: &'a str) -> Result<(AttrId, Option<&'a str>)> {
        let Some((name, lang)) = key.strip_suffix('^').and_then(|stem| stem.rsplit_once('_'))
        else {
            return Ok((self.attr(key)?, None));
        };
        let attr = self.attr(name)?;
        self.check_lang(attr, lang)?;
        Ok((attr, Some(lang)))
    }
}
