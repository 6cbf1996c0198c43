//! The domain with its names resolved to positions and its identifiers quoted, made once.

mod names;
mod path;
pub(crate) mod restrictions;
pub(crate) mod side_tables;
mod source;
pub(crate) mod values;

pub(crate) use names::{catalogue_name, literal, quote, short_name};
pub(crate) use path::{Path, Steps};
pub(crate) use source::DomainRef;
pub use source::EmbeddedDomain;
pub(crate) use values::Values;

use crate::{Error, Result};
use names::{Quoted, quote_table};
use std::collections::HashMap;
use std::ops::{Deref, Index};
use std::sync::Arc;
use ub_meta::mixins::Unity;
use ub_meta::{Attribute, DataType, DefaultValue, Dialect, Domain, Storage};

/// An entity's position in the domain.
pub(crate) type EntityId = usize;

/// An attribute's position in its entity.
pub(crate) type AttrId = u16;

pub(crate) struct Schema {
    pub(crate) domain: Arc<Domain>,
    pub(crate) entities: Vec<EntityInfo>,
    by_name: HashMap<String, EntityId>,
}

/// An entity's metadata, with what follows from it.
pub(crate) struct EntityInfo {
    domain: Arc<Domain>,
    pub id: EntityId,
    pub attrs: Vec<AttrInfo>,
    pub id_attr: AttrId,
    /// The attributes of a whole row, in the order of the generated struct's fields.
    pub row: Vec<AttrId>,
    /// The attributes that an insert must give, or a mixin fill.
    pub required: Vec<AttrId>,
    /// The attributes whose default is `currentDate`.
    pub default_now: Vec<AttrId>,
    /// Whether each attribute is one column, which no other shares.
    pub has_plain_columns: bool,
    pub connection: usize,
    /// The languages that have columns of their own.
    pub extra_langs: Vec<String>,
    pub unity_parent: Option<EntityId>,
    /// The stored references that point at this entity.
    pub referrers: Vec<(EntityId, AttrId)>,
    pub tenant_attr: Option<AttrId>,
    pub read_table: Quoted,
    pub write_table: Quoted,
}

pub(crate) struct AttrInfo {
    pub data_type: DataType,
    /// The entity that a path goes on to.
    pub target: Option<EntityId>,
    /// The link entity of a `Many`.
    pub link: Option<EntityId>,
    /// Empty on a database where it has no column.
    pub column: Quoted,
    /// The attribute that defines its column; usually itself.
    pub column_owner: AttrId,
    /// Whether SQL names it by its column alone: no language, mapping or restriction applies.
    pub is_plain: bool,
    /// Whether an insert must give it, or a mixin fill it.
    pub is_required: bool,
}

impl Schema {
    pub(crate) fn new(domain: Domain) -> Result<Self> {
        let domain = Arc::new(domain);
        let by_name =
            domain.entities.iter().enumerate().map(|(id, one)| (one.name.clone(), id)).collect();
        let mut schema = Self { domain, entities: Vec::new(), by_name };
        schema.entities = (0..schema.domain.entities.len())
            .map(|id| schema.resolve(id))
            .collect::<Result<_>>()?;
        let mut references = Vec::new();
        for entity in &schema.entities {
            for (at, (info, attribute)) in entity.attrs.iter().zip(&entity.attributes).enumerate() {
                let is_stored = info.data_type == DataType::Entity
                    && entity.is_in_row(attribute)
                    && !attribute.is_computed();
                references.extend(
                    info.target
                        .filter(|_| is_stored)
                        .map(|target| (target, (entity.id, at as AttrId))),
                );
            }
        }
        references
            .into_iter()
            .for_each(|(target, referrer)| schema.entities[target].referrers.push(referrer));
        Ok(schema)
    }

    fn resolve(&self, id: EntityId) -> Result<EntityInfo> {
        let entity = &self.domain.entities[id];
        let find = |name: &Option<String>| {
            name.as_deref().and_then(|name| self.by_name.get(name).copied())
        };
        let position = |name: &str| {
            entity.attributes.iter().position(|one| one.name == name).map(|at| at as AttrId)
        };
        let unity_parent = find(&entity.mixin::<Unity>().map(|unity| unity.entity));
        let has_mappings = entity.attributes.iter().any(|one| !one.mapping.is_empty());
        let attr = |(at, one): (usize, &Attribute)| AttrInfo {
            data_type: one.data_type,
            target: match one.data_type {
                DataType::Entity | DataType::Many => find(&one.associated_entity),
                DataType::Enum => self.by_name.get("ubm_enum").copied(),
                _ => unity_parent.filter(|_| one.name == "ID"),
            },
            link: find(&one.association_many_data).filter(|_| one.data_type == DataType::Many),
            column: Quoted::new(|dialect| {
                one.column(dialect)
                    .map(|column| quote(&catalogue_name(column, dialect)))
                    .unwrap_or_default()
            }),
            column_owner: has_mappings
                .then(|| position(&entity.column_owner(one, Dialect::Sqlite)?.name))
                .flatten()
                .unwrap_or(at as AttrId),
            is_plain: !one.is_multi_lang
                && !one.is_computed()
                && one.data_type != DataType::Many
                && one.column_type.is_none()
                && one.restrictions.select.is_none(),
            is_required: false,
        };
        let mut attrs: Vec<AttrInfo> = entity.attributes.iter().enumerate().map(attr).collect();
        for ((info, one), at) in attrs.iter_mut().zip(&entity.attributes).zip(0..) {
            info.is_required = !one.allow_null
                && one.parsed_default().is_none()
                && info.column_owner == at
                && matches!(one.storage(Dialect::Sqlite), Storage::Column(_))
                && !one.is_computed()
                && one.name != "mi_tenantID";
        }
        let those = |keep: &dyn Fn(usize, &Attribute) -> bool| {
            entity
                .attributes
                .iter()
                .enumerate()
                .filter(|(at, one)| keep(*at, one))
                .map(|(at, _)| at as AttrId)
                .collect()
        };
        Ok(EntityInfo {
            domain: self.domain.clone(),
            id,
            id_attr: position("ID").ok_or_else(|| {
                Error::invalid("it has no `ID`; make domains with `ub_meta::Loader`")
                    .in_entity(&entity.name)
            })?,
            row: those(&|_, one| entity.is_in_row(one)),
            required: those(&|at, _| attrs[at].is_required),
            default_now: those(&|_, one| {
                one.data_type.is_date() && one.parsed_default() == Some(DefaultValue::CurrentDate)
            }),
            has_plain_columns: entity.attributes.iter().zip(&attrs).zip(0..).all(
                |((one, info), at)| {
                    info.column_owner == at && !one.is_multi_lang && one.data_type != DataType::Many
                },
            ),
            attrs,
            connection: self.domain.connection_of(entity),
            extra_langs: self.domain.extra_languages(entity).map(str::to_owned).collect(),
            unity_parent,
            referrers: Vec::new(),
            tenant_attr: position("mi_tenantID").filter(|_| entity.has_mixin("multitenancy")),
            read_table: Quoted::new(|dialect| quote_table(entity.select_table(dialect), dialect)),

            write_table: Quoted::new(|dialect| quote_table(entity.exec_table(dialect), dialect)),
        })
    }

    pub(crate) fn find(&self, name: &str) -> Option<&EntityInfo> {
        self.by_name.get(name).map(|&id| &self.entities[id])
    }

    pub(crate) fn entity(&self, name: &str) -> Result<&EntityInfo> {
        let names = self.domain.entities.iter().map(|one| one.name.as_str());
        self.find(name).ok_or_else(|| Error::unknown("entity", name, names).with_code(15))
    }
}

impl Index<EntityId> for Schema {
    type Output = EntityInfo;

    fn index(&self, id: EntityId) -> &EntityInfo {
        &self.entities[id]
    }
}

impl Deref for EntityInfo {
    type Target = ub_meta::Entity;

    fn deref(&self) -> &ub_meta::Entity {
        &self.domain.entities[self.id]
    }
}

impl EntityInfo {
    pub(crate) fn meta(&self, attr: AttrId) -> &Attribute {
        &self.attributes[usize::from(attr)]
    }

    pub(crate) fn info(&self, attr: AttrId) -> &AttrInfo {
        &self.attrs[usize::from(attr)]
    }

    pub(crate) fn find(&self, name: &str) -> Option<AttrId> {
        self.attributes.iter().position(|one| one.name == name).map(|at| at as AttrId)
    }

    /// The attribute of that name. UnityBase ignores its letter case, and real requests rely on it.
    pub(crate) fn attr(&self, name: &str) -> Result<AttrId> {
        let names = || self.attributes.iter().map(|one| one.name.as_str());
        let loosely =
            || names().position(|own| own.eq_ignore_ascii_case(name)).map(|at| at as AttrId);
        let unknown =
            || Error::unknown("attribute", name, names()).in_entity(&self.name).with_code(16);
        self.find(name).or_else(loosely).ok_or_else(unknown)
    }

    /// Makes `error` name this entity and `attr`.
    pub(crate) fn blame(&self, attr: AttrId, error: Error) -> Error {
        error.in_entity(&self.name).in_attribute(&self.meta(attr).name)
    }

    /// The default language, then those with columns of their own.
    pub(crate) fn langs(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&self.domain.default_lang).chain(&self.extra_langs).map(String::as_str)
    }

    pub(crate) fn is_default_lang(&self, lang: &str) -> bool {
        lang == self.domain.default_lang
    }

    /// The language of the column that a session uses.
    pub(crate) fn lang_of(&self, session: &crate::Session) -> &str {
        self.langs().find(|&lang| session.lang() == Some(lang)).unwrap_or(&self.domain.default_lang)
    }

    /// Checks that `attr` has a column for `lang`.
    pub(crate) fn check_lang(&self, attr: AttrId, lang: &str) -> Result<()> {
        if !self.meta(attr).is_multi_lang {
            return Err(self.blame(attr, Error::invalid("it has no languages")));
        }
        match self.langs().any(|known| known == lang) {
            true => Ok(()),
            false => Err(self.blame(attr, Error::unknown("language", lang, self.langs()))),
        }
    }

    /// Writes the quoted column of `attr`, in `lang` if it has languages.
    pub(crate) fn write_column(
        &self,
        attr: AttrId,
        lang: Option<&str>,
        dialect: Dialect,
        out: &mut String,
    ) {
        let column = self.info(attr).column.on(dialect);
        match lang.filter(|lang| !self.is_default_lang(lang)) {
            None => out.push_str(column),
            Some(lang) => out.extend([
                column.trim_end_matches('"'),
                "_",
                &catalogue_name(lang, dialect),
                "\"",
            ]),
        }
    }
}
