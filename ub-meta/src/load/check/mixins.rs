use super::Check;
use crate::mapping::{Piece, pieces};
use crate::mixins::*;
use crate::{DataType, Dialect, DsType, Entity, Storage};
use std::collections::HashSet;

/// The mixins that work on a table's rows.
const NEED_STORAGE: &[&str] = &["dataHistory", "unity", "tree", "softLock", "fts", "clobTruncate"];

impl Check<'_> {
    pub(super) fn mixins(&mut self) {
        let entity = self.entity;
        for (name, settings) in &entity.mixins {
            let keys = ["mixins", name];
            if let Some(error) = misfit(name, settings) {
                self.error(&keys, format!("the settings of `{name}` do not fit: {error}"));
            }
            let is_slip = |known: &&&str| {
                strsim::osa_distance(&known.to_lowercase(), &name.to_lowercase()) <= 1
                    && known.len() > 4
            };
            if !BUILT_IN.contains(&name.as_str())
                && let Some(meant) = BUILT_IN.iter().find(is_slip)
            {
                self.warning(&keys, format!("`{name}` is taken as a mixin of your own"))
                    .help(format!("did you mean `{meant}`?"));
            }
            if NEED_STORAGE.contains(&name.as_str()) && !entity.has_mixin(MStorage::NAME) {
                self.error(&keys, format!("`{name}` needs the mixin `mStorage`"))
                    .help(r#"add "mStorage": {}"#.to_owned());
            }
        }
        self.when(Self::audit);
        self.when(Self::unity);
        self.when(Self::tree);
        self.when(Self::rls);
        self.when(Self::acl_rls);
        self.when(Self::als);
        self.when(Self::soft_lock);
        self.when(Self::fts);
        self.when(Self::fs_storage);
        self.when(Self::clob_truncate);
    }

    fn when<C: Config>(&mut self, check: fn(&mut Self, C)) {
        if let Some(config) = self.entity.mixin() {
            check(self, config);
        }
    }

    fn id_attribute(&mut self, keys: &[&str], name: &str) {
        if self.own_attribute(keys, name).is_some_and(|one| !one.data_type.is_integer()) {
            self.error(keys, format!("`{name}` must hold an ID"));
        }
    }

    // `parentEntity` is only a label; UnityBase's own models name one that does not exist.
    fn audit(&mut self, audit: Audit) {
        if let Some(name) = &audit.parent_identifier {
            self.id_attribute(&["mixins", Audit::NAME, "parentIdentifier"], name);
        }
        let name = &self.entity.name;
        let size =
            self.by_name.get("uba_auditTrail").and_then(|trail| trail.attribute("entity")?.size);
        let is_stored = self.entity.has_mixin(MStorage::NAME);
        if let Some(size) = size.filter(|&size| is_stored && name.chars().count() > size as usize) {
            self.error(
                &[],
                format!("`{name}` is longer than the {size} characters of `uba_auditTrail.entity`"),
            )
            .help(
                r#"shorten it, widen that attribute, or add "audit": {"enabled": false}"#
                    .to_owned(),
            );
        }
    }

    fn unity(&mut self, unity: Unity) {
        let at = |key| ["mixins", Unity::NAME, key];
        if unity.entity.is_empty() {
            return self.missing(&at("entity"), "`unity`", "\"<parent entity>\"");
        }
        let Some(parent) = self.entity_named(&at("entity"), &unity.entity) else { return };
        for name in &unity.attribute_list {
            let keys = ["mixins", Unity::NAME, "attributeList", name];
            if self.attribute_of(parent, &keys, name).is_some() && unity.source_of(name) == name {
                self.own_attribute(&keys, name);
            }
        }
        for (own, parents) in &unity.mapping {
            let keys = ["mixins", Unity::NAME, "mapping", own];
            self.own_attribute(&keys, own);
            self.attribute_of(parent, &keys, parents);
        }
        for name in unity.attribute_list.iter().chain(unity.mapping.values()) {
            let own = unity.source_of(name);
            let is_open =
                parent.attribute(name).is_some_and(|copy| copy.restrictions.select.is_none());
            if is_open && self.reveals_restricted(self.entity, own, &mut HashSet::new()) {
                self.error(
                    &["mixins", Unity::NAME, "attributeList", name],
                    format!("`{own}` is restricted, and its copy in `{}` is not", parent.name),
                )
                .help(format!("give `{}.{name}` the same `restrictions`", parent.name));
            }
        }
        for name in unity.defaults.keys() {
            self.attribute_of(parent, &["mixins", Unity::NAME, "defaults", name], name);
        }
        if self.domain.connection_of(parent) != self.domain.connection_of(self.entity) {
            self.error(
                &at("entity"),
                format!("the unity parent `{}` is in another connection", parent.name),
            );
        }
        let mut seen = HashSet::new();
        let above =
            |one: &&Entity| self.by_name.get(one.mixin::<Unity>()?.entity.as_str()).copied();
        let mut chain =
            std::iter::successors(Some(parent), above).take_while(|one| seen.insert(&one.name));
        if chain.any(|one| one.name == self.entity.name) {
            self.error(&at("entity"), format!("`{}` is its own unity ancestor", self.entity.name));
        }
    }

    fn tree(&mut self, tree: Tree) {
        let keys = ["mixins", Tree::NAME, "parentAttr"];
        if tree.parent_attr.is_empty() {
            self.missing(&keys, "`tree`", "\"parentID\"");
        } else {
            self.id_attribute(&keys, &tree.parent_attr);
        }
        let keys = ["mixins", Tree::NAME, "pathAttr"];
        let fits = |kind: DataType| kind.is_integer() || kind.is_text();
        let part = self.own_attribute(&keys, &tree.path_attr);
        if part.is_some_and(|one| !fits(one.data_type) || one.is_computed() || one.is_multi_lang) {
            self.error(&keys, format!("`{}` cannot be part of a path", tree.path_attr))
                .help("use a stored number or text without languages".to_owned());
        }
    }

    fn rls(&mut self, rls: Rls) {
        if rls.func.is_none() && rls.expression.is_none() {
            self.missing(&["mixins", Rls::NAME, "func"], "`rls`", "\"<rule name>\"");
        }
    }

    fn acl_rls(&mut self, acl: AclRls) {
        let at = |key| ["mixins", AclRls::NAME, key];
        self.id_attribute(&at("entityConnectAttr"), &acl.entity_connect_attr);
        for name in &acl.on_entities {
            self.entity_named(&["mixins", AclRls::NAME, "onEntities", name], name);
        }
        if acl.use_unity_name && !self.entity.has_mixin(Unity::NAME) && acl.same_as.is_none() {
            self.error(&at("useUnityName"), "`useUnityName` needs the mixin `unity`".into());
        }
        match &acl.same_as {
            None if acl.on_entities.is_empty() => {
                self.missing(&at("onEntities"), "`aclRls`", r#"["uba_subject"]"#)
            }
            None => {}
            Some(name) => {
                let master = self.entity_named(&at("sameAs"), name);
                if master.is_some_and(|one| {
                    one.mixin::<AclRls>().is_none_or(|acl| acl.same_as.is_some())
                }) {
                    self.error(&at("sameAs"), format!("`{name}` has no grants of its own"))
                        .help("name an entity that has `aclRls` without `sameAs`".to_owned());
                }
            }
        }
    }

    fn als(&mut self, als: Als) {
        if let Some(name) = &als.state_attr_name {
            self.own_attribute(&["mixins", Als::NAME, "stateAttrName"], name);
        }
    }

    fn soft_lock(&mut self, lock: SoftLock) {
        self.id_attribute(&["mixins", SoftLock::NAME, "lockIdentifier"], &lock.lock_identifier);
        if let Some(name) = &lock.lock_entity {
            self.entity_named(&["mixins", SoftLock::NAME, "lockEntity"], name);
        }
    }

    fn fts(&mut self, fts: Fts) {
        let at = |key| ["mixins", Fts::NAME, key];
        if fts.data_provider == FtsProvider::Mixin && fts.indexed_attributes.is_empty() {
            self.missing(&at("indexedAttributes"), "`fts`", r#"["name"]"#);
        }
        for path in &fts.indexed_attributes {
            let keys = ["mixins", Fts::NAME, "indexedAttributes", path];
            self.path(&keys, path);
            if self.reveals_restricted(self.entity, path, &mut HashSet::new()) {
                self.error(&keys, format!("`{path}` is restricted, and a search would reveal it"));
            }
        }
        if let Some(path) = &fts.description_attribute {
            self.path(&at("descriptionAttribute"), path);
        }
        let date =
            fts.date_attribute.as_ref().and_then(|path| self.path(&at("dateAttribute"), path));
        if let Some(date) = date.filter(|one| !one.data_type.is_date()) {
            self.error(&at("dateAttribute"), format!("`{}` is not a date", date.name));
        }
    }

    /// Whether a step of `path` is restricted, or is computed from what is.
    fn reveals_restricted(
        &self,
        from: &Entity,
        path: &str,
        seen: &mut HashSet<(String, String)>,
    ) -> bool {
        let (name, rest) = path.split_once('.').unwrap_or((path, ""));
        let name = name.split('@').next().unwrap_or(name);
        let name = name
            .strip_suffix('^')
            .and_then(|stem| stem.rsplit_once('_'))
            .map_or(name, |(stem, _)| stem);
        let attribute = from.attributes.iter().find(|one| one.name.eq_ignore_ascii_case(name));
        let Some(attribute) =
            attribute.filter(|_| seen.insert((from.name.clone(), path.to_owned())))
        else {
            return false;
        };
        let sources = Dialect::ALL.iter().flat_map(|&dialect| match attribute.storage(dialect) {
            Storage::Computed(sql) => pieces(sql),
            _ => Vec::new(),
        });
        let sources = sources.filter_map(|piece| {
            if let Piece::Attribute(path) = piece { Some((from, path)) } else { None }
        });
        let target = attribute.associated_entity.as_deref().and_then(|name| self.by_name.get(name));
        let onwards = target.filter(|_| !rest.is_empty()).map(|&target| (target, rest));
        // What is too long to follow counts as revealing.
        attribute.restrictions.select.is_some()
            || seen.len() > 200
            || sources
                .chain(onwards)
                .any(|(entity, path)| self.reveals_restricted(entity, path, seen))
    }

    fn fs_storage(&mut self, storage: FsStorage) {
        let at = |key| ["mixins", FsStorage::NAME, key];
        if storage.data_path.is_empty() {
            self.missing(&at("dataPath"), "`fsStorage`", "\"forms\"");
        }
        self.own_attribute(&at("naturalKey"), &storage.natural_key);
        if self.entity.ds_type != DsType::Virtual || self.entity.has_mixin(MStorage::NAME) {
            self.error(
                &["mixins", FsStorage::NAME],
                "`fsStorage` takes the place of a table".into(),
            )
            .help(r#"set "dsType": "Virtual" and leave `mStorage` out"#.to_owned());
        }
    }

    fn clob_truncate(&mut self, truncate: ClobTruncate) {
        for name in truncate.attribute_list.keys() {
            let keys = ["mixins", ClobTruncate::NAME, "attributeList", name];
            if self.own_attribute(&keys, name).is_some_and(|one| !one.data_type.is_text()) {
                self.error(&keys, format!("`{name}` is not text"));
            }
        }
    }
}
