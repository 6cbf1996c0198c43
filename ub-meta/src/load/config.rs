//! From a folder or a `ubConfig.json` to the domain's settings and its list of model folders.
//!
//! A config is read in two rounds. Its own file lists the models. Each model may then have a
//! `ubConfig-partial.json`, which is merged over it, and the settings are taken from the result.

use super::models::{ListedModel, ModelFolder, listed_models};
use super::node::Node;
use super::normalize::normalize;
use super::report::Report;
use super::{domain_file, preprocess};
use crate::extend::Shape;
use crate::mixins::IMPLICIT;
use crate::{Dialect, Domain};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// What is known before any `.meta` file is read.
#[derive(Default)]
pub(super) struct Settings {
    /// The domain, with no entities yet.
    pub domain: Domain,
    pub models: Vec<ModelFolder>,
    /// The mixins that every entity with a `mixins` key gets.
    pub implicit_mixins: Vec<String>,
    /// Whether users, roles and rights are added even if nothing refers to them.
    pub with_users: bool,
    /// By mixin name, the settings that hold where an entity gives none.
    pub mixin_defaults: Map<String, Value>,
    /// Each connection's database.
    pub urls: BTreeMap<String, String>,
    /// The folder of the config, if there is one.
    config_folder: Option<PathBuf>,
    /// The languages that `domain.json` lists.
    listed_languages: Vec<String>,
    /// The enum groups that it lists.
    listed_groups: BTreeMap<String, Vec<String>>,
}

/// Reads a config file, a folder that holds a `ubConfig.json`, or a model's folder.
pub(super) fn read(path: &Path, shape: &Shape, report: &mut Report) -> Option<Settings> {
    let implicit_mixins = IMPLICIT.iter().map(|name| (*name).to_owned()).collect();
    let mut settings = Settings { implicit_mixins, ..Settings::default() };
    let inner = path.join("ubConfig.json");
    if inner.is_file() {
        settings.read_config(&inner, shape, report)?;
    } else if path.is_dir() {
        settings.add_folder(path, report);
    } else if path.extension().is_some_and(|extension| extension == "meta") {
        report
            .error_at(None, format!("{} is one entity, not a model", path.display()))
            .help("name the folder that holds it");
        return None;
    } else {
        settings.read_config(path, shape, report)?;
    }
    Some(settings)
}

impl Settings {
    /// Adds a model that the caller named. Its folder must exist.
    pub(super) fn add_folder(&mut self, folder: &Path, report: &mut Report) {
        if folder.is_dir() {
            let written = folder.display().to_string();
            self.models.extend(ModelFolder::open(folder.to_owned(), written, None, report));
        } else {
            report.error_at(None, format!("the model folder {} does not exist", folder.display()));
        }
    }

    /// Reads the `domain.json` beside the config, and that of each model.
    pub(super) fn read_domain_files(&mut self, report: &mut Report) {
        let models = self.models.iter().map(|model| &model.folder);
        let folders = self.config_folder.iter().chain(models).map(PathBuf::as_path);
        self.listed_languages = domain_file::read(folders, &mut self.domain, report);
        self.listed_groups.clone_from(&self.domain.enum_groups);
        if !self.listed_languages.is_empty() {
            self.set_languages(Vec::new());
        }
    }

    /// Gives every connection the languages of `domain.json`, and then these.
    pub(super) fn set_languages(&mut self, more: Vec<String>) {
        let languages = followed_by(&self.listed_languages, more);
        let domain = &mut self.domain;
        if let Some(first) = languages.first() {
            domain.default_lang.clone_from(first);
        }
        domain.connections.iter_mut().for_each(|one| one.support_lang.clone_from(&languages));
        domain.languages = languages;
    }

    /// Gives an enum group the codes of `domain.json`, and then these.
    pub(super) fn set_enum_group(&mut self, group: String, more: Vec<String>) {
        let codes = followed_by(self.listed_groups.get(&group).map_or(&[], Vec::as_slice), more);
        self.domain.enum_groups.insert(group, codes);
    }

    /// Adds a model that a config lists. If its folder does not exist, it is skipped.
    fn add_listed(&mut self, model: ListedModel, report: &mut Report) {
        let folder: PathBuf = self.domain.root.join(&model.path).components().collect();
        if folder.is_dir() {
            self.models.extend(ModelFolder::open(folder, model.path, model.name, report));
        } else {
            let message =
                format!("the model folder {} does not exist and is skipped", folder.display());
            report.warning_at(model.span, message);
            report.inputs.insert(folder);
        }
    }

    fn read_config(&mut self, path: &Path, shape: &Shape, report: &mut Report) -> Option<()> {
        let mut config = parse_config(path, shape, report)?;
        self.domain.root = path.parent().unwrap_or(Path::new("")).to_owned();
        self.config_folder = Some(self.domain.root.clone());
        let listed = listed_models(&config, report);
        if listed.is_empty() {
            let span = config.locate(&["application", "domain", "models"]);
            let help = r#"add "application": {"domain": {"models": [{"path": "./models/shop"}]}}"#;
            report.error_at(span, "the config lists no models".into()).help(help);
        }
        for model in listed {
            self.add_listed(model, report);
        }
        for model in &self.models {
            let path = model.folder.join("ubConfig-partial.json");
            if path.is_file()
                && let Some(partial) = parse_config(&path, shape, report)
            {
                config.merge(partial);
            }
        }
        self.take_settings(&config, report);
        Some(())
    }

    fn take_settings(&mut self, config: &Node, report: &mut Report) {
        let domain = &mut self.domain;
        domain.multitenancy =
            config.at(&["security", "multitenancy", "enabled"]).is_some_and(Node::is_true);
        let Some(application) = config.get("application") else { return };
        take_value(application, &["defaultLang"], &mut domain.default_lang);
        take_value(application, &["domain", "supportedLanguages"], &mut domain.languages);
        take_value(application, &["domain", "implicitlyAddedMixins"], &mut self.implicit_mixins);
        take_value(application, &["mixinsDefaults"], &mut self.mixin_defaults);
        take_named_list(application, "connections", &mut domain.connections, report);
        take_named_list(application, "blobStores", &mut domain.blob_stores, report);
        for connection in application.items_of("connections") {
            if let Some(name) = connection.name()
                && let Some(url) = url_of(connection, &domain.root)
            {
                self.urls.insert(name.to_owned(), url);
            }
        }
    }
}

fn followed_by(listed: &[String], more: Vec<String>) -> Vec<String> {
    listed.iter().cloned().chain(more.into_iter().filter(|item| !listed.contains(item))).collect()
}

fn parse_config(path: &Path, shape: &Shape, report: &mut Report) -> Option<Node> {
    let mut config = preprocess::read_config(path, report)?;
    normalize(shape, "the config", &mut config, report);
    Some(config)
}

/// Replaces `target` with the value at `keys`, if there is one.
fn take_value<T: DeserializeOwned>(application: &Node, keys: &[&str], target: &mut T) {
    if let Some(node) = application.at(keys)
        && let Ok(value) = T::deserialize(node.to_json())
    {
        *target = value;
    }
}

/// Replaces `target` with a list of named things, the default one first, unless the list is empty.
///
/// The blocks of a conditional config may leave a name in the list twice. The last one wins.
fn take_named_list<T: DeserializeOwned>(
    application: &Node,
    key: &str,
    target: &mut Vec<T>,
    report: &mut Report,
) {
    let mut items: Vec<&Node> = Vec::new();
    for item in application.items_of(key) {
        if item.name().is_none() {
            report.error_at(item.span, format!("each of `{key}` needs a `name`"));
            continue;
        }
        match items.iter_mut().find(|earlier| earlier.name() == item.name()) {
            Some(earlier) => *earlier = item,
            None => items.push(item),
        }
    }
    items.sort_by_key(|item| !item.get("isDefault").is_some_and(Node::is_true));
    if !items.is_empty() {
        *target = items.iter().filter_map(|item| T::deserialize(item.to_json()).ok()).collect();
    }
}

/// The path or URL of a connection's database, if `ub` can open it.
fn url_of(connection: &Node, root: &Path) -> Option<String> {
    let text = |key| connection.get(key).and_then(Node::text);
    let database = text("databaseName")?;
    let kind = text("dialect").or(text("driver"))?;
    if Dialect::ALL.iter().any(|one| one.is_file() && one.name().eq_ignore_ascii_case(kind)) {
        return Some(root.join(database).display().to_string());
    }
    let mut schemes = Dialect::ALL.iter().flat_map(|dialect| dialect.url_schemes());
    if !schemes.any(|scheme| database.starts_with(scheme)) {
        return None;
    }
    let mut url = database.to_owned();
    for (parameter, key) in [("user", "userID"), ("password", "password")] {
        if let Some(value) = text(key) {
            let separator = if url.contains('?') { '&' } else { '?' };
            let encoded: String = value.bytes().map(|byte| format!("%{byte:02X}")).collect();
            url += &format!("{separator}{parameter}={encoded}");
        }
    }
    Some(url)
}
