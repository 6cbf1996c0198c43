//! From a folder or a `ubConfig.json` to the domain's settings and its list of model folders.

use super::node::{Node, Span};
use super::normalize::normalize;
use super::report::Report;
use super::{json, preprocess, source};
use crate::extend::Shape;
use crate::{BlobStore, Dialect, Domain, Model};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use std::path::{Path, PathBuf};

pub(super) struct ModelFolder {
    pub name: String,
    pub folder: PathBuf,
    /// The folder as the user wrote it, relative to the domain's root.
    pub written: String,
}

impl ModelFolder {
    pub(super) fn to_model(&self) -> Model {
        Model { name: self.name.clone(), path: Some(self.written.clone()) }
    }
}

/// What is known before any `.meta` file is read.
pub(super) struct Settings {
    pub domain: Domain,
    pub models: Vec<ModelFolder>,
    pub implicit_mixins: Vec<String>,
    /// Whether users, roles and rights are added even if nothing refers to them.
    pub with_users: bool,
    pub mixin_defaults: Map<String, Value>,
    /// Each connection's database.
    pub urls: std::collections::BTreeMap<String, String>,
}

pub(super) fn read(path: &Path, shape: &Shape, report: &mut Report) -> Option<Settings> {
    let mut settings = Settings {
        domain: Domain::default(),
        models: Vec::new(),
        implicit_mixins: crate::mixins::IMPLICIT.iter().map(|name| (*name).to_owned()).collect(),
        with_users: false,
        mixin_defaults: Map::new(),
        urls: Default::default(),
    };
    let inner = path.join("ubConfig.json");
    if inner.is_file() {
        settings.read_config(&inner, shape, report)?;
    } else if path.is_dir() {
        settings.add_folder(path, report);
    } else if path.extension().is_some_and(|extension| extension == "meta") {
        report
            .error_at(None, format!("{} is one entity, not a model", path.display()))
            .help("name the folder that holds it".to_owned());
        return None;
    } else {
        settings.read_config(path, shape, report)?;
    }
    Some(settings)
}

impl Settings {
    /// Adds a model that the caller named, which unlike one in a config must exist.
    pub(super) fn add_folder(&mut self, folder: &Path, report: &mut Report) {
        if folder.is_dir() {
            self.add_model(folder.to_owned(), folder.display().to_string(), None, report);
        } else {
            report.error_at(None, format!("the model folder {} does not exist", folder.display()));
        }
    }

    fn add_model(
        &mut self,
        folder: PathBuf,
        written: String,
        name: Option<&str>,
        report: &mut Report,
    ) {
        let package = folder.join("package.json");
        let package =
            package.is_file().then(|| json::parse_file(source::read(&package, report)?, report));
        let package = package.flatten();
        let declared = |key| package.as_ref().and_then(|node| node.at(&["config", "ubmodel", key]));
        if declared("isPublic").is_some_and(Node::is_true) {
            return;
        }
        let name = declared("name").and_then(Node::text).or(name).map_or_else(
            || {
                let absolute = folder.canonicalize().unwrap_or_else(|_| folder.clone());
                absolute.file_name().unwrap_or_default().to_string_lossy().into_owned()
            },
            str::to_owned,
        );
        self.models.push(ModelFolder { name, folder, written });
    }

    fn read_config(&mut self, path: &Path, shape: &Shape, report: &mut Report) -> Option<()> {
        let mut config = shaped(path, shape, report)?;
        self.domain.root = path.parent().unwrap_or(Path::new("")).to_owned();
        let listed = listed_models(&config, report);
        if listed.is_empty() {
            report
                .error_at(
                    config.locate(&["application", "domain", "models"]),
                    "the config lists no models".into(),
                )
                .help(
                    r#"add "application": {"domain": {"models": [{"path": "./models/shop"}]}}"#
                        .to_owned(),
                );
        }
        for (written, name, span) in listed {
            let folder: PathBuf = self.domain.root.join(&written).components().collect();
            if folder.is_dir() {
                self.add_model(folder, written, name.as_deref(), report);
            } else {
                report.warning_at(
                    span,
                    format!("the model folder {} does not exist and is skipped", folder.display()),
                );
                report.inputs.insert(folder);
            }
        }
        for model in &self.models {
            let partial = model.folder.join("ubConfig-partial.json");
            if let Some(partial) =
                partial.is_file().then(|| shaped(&partial, shape, report)).flatten()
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
        fn setting<T: DeserializeOwned>(application: &Node, keys: &[&str], target: &mut T) {
            if let Some(Ok(value)) = application.at(keys).map(|node| T::deserialize(node.to_json()))
            {
                *target = value;
            }
        }
        setting(application, &["defaultLang"], &mut domain.default_lang);
        setting(application, &["domain", "supportedLanguages"], &mut domain.languages);
        setting(application, &["domain", "implicitlyAddedMixins"], &mut self.implicit_mixins);
        setting(application, &["mixinsDefaults"], &mut self.mixin_defaults);
        default_first(application, "connections", &mut domain.connections, report);
        let connections = application.get("connections").map_or(&[][..], Node::items).iter();
        self.urls = connections
            .filter_map(|one| Some((one.name()?.to_owned(), url_of(one, &domain.root)?)))
            .collect();
        default_first::<BlobStore>(application, "blobStores", &mut domain.blob_stores, report);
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

fn shaped(path: &Path, shape: &Shape, report: &mut Report) -> Option<Node> {
    let mut config = preprocess::read_config(path, report)?;
    normalize(shape, "the config", &mut config, report);
    Some(config)
}

/// The path, name and place of each model that a config lists, in load order.
fn listed_models(config: &Node, report: &mut Report) -> Vec<(String, Option<String>, Span)> {
    let setting = |key| config.at(&["application", "domain", key]);
    let mut models = Vec::new();
    for model in setting("models").map_or(&[][..], Node::items) {
        match model.get("path").and_then(|path| Some((path.text()?, path.span))) {
            Some(("_public_only_", _)) => {}
            Some((path, span)) => {
                models.push((path.replace('\\', "/"), model.name().map(Into::into), span))
            }
            None => {
                report.error_at(model.span, "a model needs a `path`".into());
            }
        }
    }
    let extra =
        [("vendorModels", "UB_APPHOME", "models"), ("customerModels", "UB_APPDATA", "cmodels")];
    for (key, variable, folder) in extra {
        let Some((names, span)) = setting(key).and_then(|node| Some((node.text()?, node.span)))
        else {
            continue;
        };
        let home = PathBuf::from(report.env_var(variable).unwrap_or_default()).join(folder);
        let names = names.split(':').map(str::trim).filter(|name| !name.is_empty());
        models.extend(names.map(|name| (home.join(name).display().to_string(), None, span)));
    }
    models
}

/// Reads a list of named things, with the default one first. A name that repeats, as blocks of a
/// conditional config may leave it, counts once, and the last wins.
fn default_first<T: DeserializeOwned>(
    application: &Node,
    key: &str,
    target: &mut Vec<T>,
    report: &mut Report,
) {
    let mut items: Vec<&Node> = Vec::new();
    for item in application.get(key).map_or(&[][..], Node::items) {
        match items.iter_mut().find(|earlier| earlier.name() == item.name()) {
            _ if item.name().is_none() => {
                report.error_at(item.span, format!("each of `{key}` needs a `name`"));
            }
            Some(earlier) => *earlier = item,
            None => items.push(item),
        }
    }
    items.sort_by_key(|item| !item.get("isDefault").is_some_and(Node::is_true));
    if !items.is_empty() {
        *target = items.iter().filter_map(|item| T::deserialize(item.to_json()).ok()).collect();
    }
}
