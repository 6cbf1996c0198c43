//! One entity, with what follows from its metadata.

use super::names::{Quoted, quote_table};
use crate::driver::Dialect;
use crate::quoting::quote;
use crate::{Error, Result, Session};
use std::collections::HashMap;
use std::ops::{Deref, Range};
use std::sync::Arc;
use ub_meta::{Attribute, DataType, DefaultValue, Domain, Entity, Generated};

/// An entity's position in the domain.
pub type EntityId = usize;

/// An attribute's position in its entity.
pub type AttrId = u16;

/// An entity's metadata, to which it dereferences, with its names resolved to positions.
#[non_exhaustive]
pub struct EntityInfo {
    /// Its position in the domain.
    pub id: EntityId,
    /// The attribute `ID`. For an entity with `key` it is the first of those, and with an empty `key`
    /// the first of all.
    pub id_attr: AttrId,
    /// The attributes that tell its rows apart: `ID`, or those of `key`.
    pub key_attrs: Vec<AttrId>,
    /// The attributes of a whole row, in the order of the generated struct's fields.
    pub row: Vec<AttrId>,
    /// The position of its connection in the domain.
    pub connection: usize,
    /// The entity that [`Facts::parent`](ub_meta::Facts::parent) names.
    pub parent: Option<EntityId>,
    /// The attribute that [`Facts::stamp`](ub_meta::Facts::stamp) names.
    pub stamp: Option<AttrId>,
    /// The attribute that [`Facts::deleted_at`](ub_meta::Facts::deleted_at) names.
    pub deleted_at: Option<AttrId>,
    /// The attribute that [`Facts::owner`](ub_meta::Facts::owner) names.
    pub owner: Option<AttrId>,
    /// The attribute that [`Facts::record`](ub_meta::Facts::record) names.
    pub record: Option<AttrId>,
    /// The attributes that [`Facts::period`](ub_meta::Facts::period) names.
    pub period: Option<[AttrId; 2]>,
    /// The entities that have this one as their parent.
    pub children: Vec<EntityId>,
    /// The Many attributes whose links are this entity's rows.
    pub link_of: Vec<(EntityId, AttrId)>,
    /// The stored references that point at this entity.
    pub referrers: Vec<(EntityId, AttrId)>,
    pub(super) domain: Arc<Domain>,
    pub(crate) attrs: Vec<AttrInfo>,
    /// The attributes that an insert must give, or a mixin fill.
    pub(crate) required: Vec<AttrId>,
    /// The attributes whose default is `currentDate`.
    pub(crate) default_now: Vec<AttrId>,
    /// The `generated` attributes that an insert may have to fill: Uuids, and times with `storedAs`.
    pub(crate) generated_ahead: Vec<AttrId>,
    /// Whether each attribute is one column, which no other shares.
    pub(crate) has_plain_columns: bool,
    /// The languages that have columns of their own.
    pub(crate) extra_langs: Vec<String>,
    pub(crate) read_table: Quoted,
    pub(crate) write_table: Quoted,
}

/// What follows from an attribute's metadata.
#[non_exhaustive]
pub struct AttrInfo {
    /// The type of its values.
    pub data_type: DataType,
    /// The entity that a path goes on to.
    pub target: Option<EntityId>,
    /// The link entity of a `Many`.
    pub link: Option<EntityId>,
    /// The attribute that defines its column. That is itself, unless several share the column.
    pub column_owner: AttrId,
    /// Whether SQL names it by its column alone: no language, formula or restriction applies.
    pub is_plain: bool,
    /// Empty on a database where it has no column.
    pub(crate) column: Quoted,
    /// Whether an insert must give it, or a mixin fill it.
    pub(crate) is_required: bool,
}

type Positions = HashMap<String, EntityId>;

fn position(entity: &Entity, name: &str) -> Option<AttrId> {
    entity.attributes.iter().position(|one| one.name == name).map(|at| at as AttrId)
}

fn positions(entity: &Entity, keep: impl Fn(&Attribute) -> bool) -> Vec<AttrId> {
    entity.attributes.iter().zip(0..).filter(|(one, _)| keep(one)).map(|(_, at)| at).collect()
}

/// The attribute that defines each attribute's column.
fn column_owners(entity: &Entity) -> Vec<AttrId> {
    let attributes = entity.attributes.iter().zip(0..);
    // Only a mapping can make two attributes share a column, so most entities need no search.
    if entity.attributes.iter().all(|one| one.mapping.is_empty()) {
        return attributes.map(|(_, at)| at).collect();
    }
    attributes.map(|(one, at)| column_owner(entity, one).unwrap_or(at)).collect()
}

fn column_owner(entity: &Entity, attribute: &Attribute) -> Option<AttrId> {
    let owner = entity.column_owner(attribute, ub_meta::Dialect::FOR_GENERATED_CODE)?;
    position(entity, &owner.name)
}

/// The name of the entity that a path goes on to after `attribute`.
fn target_name<'a>(entity: &'a Entity, attribute: &'a Attribute) -> Option<&'a str> {
    match attribute.data_type {
        _ if attribute.is_reference() => attribute.associated_entity.as_deref(),
        DataType::Many => attribute.associated_entity.as_deref(),
        DataType::Enum if attribute.values.is_empty() => Some("ubm_enum"),
        _ if attribute.name == "ID" => entity.facts.parent.as_deref(),
        _ => None,
    }
}

impl AttrInfo {
    fn new(entity: &Entity, at: AttrId, column_owner: AttrId, entities: &Positions) -> Self {
        let own = &entity.attributes[usize::from(at)];
        let find = |name: Option<&str>| entities.get(name?).copied();
        let has_column = own.has_column();
        Self {
            data_type: own.data_type,
            target: find(target_name(entity, own)),
            link: match own.data_type {
                DataType::Many => find(own.association_many_data.as_deref()),
                _ => None,
            },
            column: Quoted::new(|dialect| {
                own.column(dialect.name())
                    .map(|name| quote(&dialect.catalogue_name(name)))
                    .unwrap_or_default()
            }),
            column_owner,
            is_plain: has_column
                && !own.is_multi_lang
                && !own.is_array
                && own.column_type.is_none()
                && own.stored_as.is_none()
                && own.restrictions.select.is_none(),
            is_required: has_column
                && column_owner == at
                && !own.allow_null
                && own.parsed_default().is_none()
                && own.generated.is_none()
                && !entity.facts.filled_on_write.contains(&own.name),
        }
    }
}

impl EntityInfo {
    pub(super) fn new(domain: &Arc<Domain>, id: EntityId, entities: &Positions) -> Result<Self> {
        let entity = &domain.entities[id];
        let named = |name: &Option<String>| position(entity, name.as_ref()?);
        let attrs: Vec<AttrInfo> = (0..)
            .zip(column_owners(entity))
            .map(|(at, owner)| AttrInfo::new(entity, at, owner, entities))
            .collect();
        let row = positions(entity, |one| entity.is_in_row(one));
        let key_attrs: Vec<AttrId> =
            entity.key_attributes().iter().filter_map(|one| position(entity, &one.name)).collect();
        let id_attr =
            *key_attrs.first().or(row.first().filter(|_| !entity.has_id())).ok_or_else(|| {
                Error::invalid("it has no `ID`; make domains with `ub_meta::Loader`")
                    .in_entity(&entity.name)
            })?;
        Ok(Self {
            domain: domain.clone(),
            id,
            id_attr,
            key_attrs,
            row,
            required: attrs
                .iter()
                .zip(0..)
                .filter(|(own, _)| own.is_required)
                .map(|(_, at)| at)
                .collect(),
            default_now: positions(entity, |one| {
                one.data_type.is_date() && one.parsed_default() == Some(DefaultValue::CurrentDate)
            }),
            generated_ahead: positions(entity, |one| {
                let is_time = matches!(one.data_type, DataType::Timestamp | DataType::Time);
                one.generated.is_some()
                    && (one.data_type == DataType::Uuid || (is_time && one.stored_as.is_some()))
            }),
            has_plain_columns: attrs.iter().zip(0..).all(|(own, at)| own.column_owner == at)
                && entity
                    .attributes
                    .iter()
                    .all(|one| !one.is_multi_lang && one.data_type != DataType::Many),
            attrs,
            connection: domain.connection_of(entity),
            extra_langs: domain.extra_languages(entity).map(str::to_owned).collect(),
            parent: entity.facts.parent.as_ref().and_then(|name| entities.get(name)).copied(),
            stamp: named(&entity.facts.stamp),
            deleted_at: named(&entity.facts.deleted_at),
            owner: named(&entity.facts.owner),
            record: named(&entity.facts.record),
            period: entity
                .facts
                .period
                .as_ref()
                .and_then(|[from, to]| Some([position(entity, from)?, position(entity, to)?])),
            children: Vec::new(),
            link_of: Vec::new(),
            referrers: Vec::new(),
            read_table: Quoted::new(|dialect| {
                quote_table(entity.select_table(dialect.name()), dialect)
            }),
            write_table: Quoted::new(|dialect| {
                quote_table(entity.exec_table(dialect.name()), dialect)
            }),
        })
    }

    /// The target of each reference that its rows hold, with that reference.
    pub(super) fn stored_references(&self) -> impl Iterator<Item = (EntityId, (EntityId, AttrId))> {
        self.attr_ids().filter_map(|attr| {
            let own = self.meta(attr);
            let is_stored =
                own.is_reference() && !self.is_reverse_reference(own) && !own.is_computed();
            if is_stored { Some((self.info(attr).target?, (self.id, attr))) } else { None }
        })
    }

    /// The positions of all its attributes.
    pub fn attr_ids(&self) -> Range<AttrId> {
        0..self.attrs.len() as AttrId
    }

    /// An attribute's metadata.
    pub fn meta(&self, attr: AttrId) -> &Attribute {
        &self.attributes[usize::from(attr)]
    }

    /// What follows from an attribute's metadata.
    pub fn info(&self, attr: AttrId) -> &AttrInfo {
        &self.attrs[usize::from(attr)]
    }

    /// Whether the entity's own table numbers its rows, and when.
    #[inline]
    pub(crate) fn generated_id(&self) -> Option<Generated> {
        self.meta(self.id_attr).generated.filter(|_| self.has_id())
    }

    /// See `Values::compares_as_stored`.
    pub(crate) fn compares_as_stored(&self, attr: AttrId, dialect: &dyn Dialect) -> bool {
        !self.info(attr).is_plain
            && dialect.compares_as_stored(self.meta(attr), self.key_attrs.contains(&attr))
    }

    /// The attribute, and any others that are mapped to its column.
    pub fn twins(&self, attr: AttrId) -> impl Iterator<Item = AttrId> {
        let owner = self.info(attr).column_owner;
        let candidates = if self.has_plain_columns { attr..attr + 1 } else { self.attr_ids() };
        candidates.filter(move |&other| self.info(other).column_owner == owner)
    }

    /// The attribute of that exact name.
    pub fn find(&self, name: &str) -> Option<AttrId> {
        position(self, name)
    }

    /// The attribute of that name. UnityBase ignores its letter case, and real requests rely on it.
    ///
    /// # Errors
    /// If there is no such attribute.
    pub fn attr(&self, name: &str) -> Result<AttrId> {
        if let Some(attr) = self.find(name) {
            return Ok(attr);
        }
        let names = self.attributes.iter().map(|one| one.name.as_str());
        match names.clone().position(|own| own.eq_ignore_ascii_case(name)) {
            Some(at) => Ok(at as AttrId),
            None => {
                Err(Error::unknown("attribute", name, names).in_entity(&self.name).with_code(16))
            }
        }
    }

    /// Makes `error` name this entity and `attr`.
    pub fn blame(&self, attr: AttrId, error: Error) -> Error {
        error.in_entity(&self.name).in_attribute(&self.meta(attr).name)
    }

    /// The default language, then those with columns of their own.
    pub fn langs(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.domain.default_lang).chain(&self.extra_langs).map(String::as_str)
    }

    /// Whether it is the language of the columns that have no suffix.
    pub fn is_default_lang(&self, lang: &str) -> bool {
        lang == self.domain.default_lang
    }

    /// The language of the column that a session uses.
    pub fn lang_of(&self, session: &Session) -> &str {
        self.langs().find(|&lang| session.lang() == Some(lang)).unwrap_or(&self.domain.default_lang)
    }

    /// Checks that `attr` has a column for `lang`.
    pub(crate) fn check_lang(&self, attr: AttrId, lang: &str) -> Result<()> {
        if !self.meta(attr).is_multi_lang {
            return Err(self.blame(attr, Error::invalid("it has no languages")));
        }
        if !self.langs().any(|known| known == lang) {
            return Err(self.blame(attr, Error::unknown("language", lang, self.langs())));
        }
        Ok(())
    }

    /// Writes the quoted column of `attr`, in `lang` if it has languages.
    pub(crate) fn write_column(
        &self,
        attr: AttrId,
        lang: Option<&str>,
        dialect: &dyn Dialect,
        out: &mut String,
    ) {
        let column = self.info(attr).column.on(dialect);
        match lang.filter(|lang| !self.is_default_lang(lang)) {
            None => out.push_str(column),
            Some(lang) => {
                out.extend([column.trim_end_matches('"'), "_", &dialect.catalogue_name(lang), "\""])
            }
        }
    }
}

impl Deref for EntityInfo {
    type Target = Entity;

    fn deref(&self) -> &Entity {
        &self.domain.entities[self.id]
    }
}

impl std::fmt::Debug for EntityInfo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("EntityInfo").field(&self.name).finish()
    }
}

impl std::fmt::Debug for AttrInfo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AttrInfo").field("data_type", &self.data_type).finish_non_exhaustive()
    }
}
