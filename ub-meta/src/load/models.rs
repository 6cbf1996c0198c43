//! The model folders that a config lists, and the name of each.

use super::node::{Node, Span};
use super::report::Report;
use super::{json, source};
use crate::Model;
use std::path::{Path, PathBuf};

/// The `path` of a model that has only files for browsers, and no entities.
const PUBLIC_ONLY: &str = "_public_only_";

/// A model as a config lists it.
pub(super) struct ListedModel {
    /// Its folder, relative to the config's.
    pub path: String,
    pub name: Option<String>,
    /// Where the config lists it.
    pub span: Span,
}

/// A model whose folder exists.
pub(super) struct ModelFolder {
    pub name: String,
    pub folder: PathBuf,
    /// The folder as the user wrote it, relative to the domain's root.
    pub written: String,
}

impl ModelFolder {
    /// The model in `folder`, unless its `package.json` says that it is only for browsers.
    ///
    /// Its name is the one in `package.json`, else `listed_name`, else the folder's.
    pub(super) fn open(
        folder: PathBuf,
        written: String,
        listed_name: Option<String>,
        report: &mut Report,
    ) -> Option<Self> {
        let package = read_package(&folder, report);
        let declared = |key| package.as_ref()?.at(&["config", "ubmodel", key]);
        if declared("isPublic").is_some_and(Node::is_true) {
            return None;
        }
        let declared_name = declared("name").and_then(Node::text).map(str::to_owned);
        let name = declared_name.or(listed_name).unwrap_or_else(|| folder_name(&folder));
        Some(Self { name, folder, written })
    }

    pub(super) fn to_model(&self) -> Model {
        Model { name: self.name.clone(), path: Some(self.written.clone()) }
    }
}

fn read_package(folder: &Path, report: &mut Report) -> Option<Node> {
    let path = folder.join("package.json");
    if !path.is_file() {
        return None;
    }
    let file = source::read(&path, report)?;
    json::parse_file(file, report)
}

/// The folder's own name, even if its path is `.` or ends in `..`.
fn folder_name(folder: &Path) -> String {
    let absolute = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    absolute.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The models that a config lists, in load order: its own, the vendor's, the customer's.
pub(super) fn listed_models(config: &Node, report: &mut Report) -> Vec<ListedModel> {
    let Some(domain) = config.at(&["application", "domain"]) else { return Vec::new() };
    let mut models = Vec::new();
    for model in domain.items_of("models") {
        match model.get("path").and_then(Node::text) {
            Some(PUBLIC_ONLY) => {}
            Some(path) => models.push(ListedModel {
                path: path.replace('\\', "/"),
                name: model.name().map(str::to_owned),
                span: model.locate(&["path"]),
            }),
            None => {
                report.error_at(model.span, "a model needs a `path`".into());
            }
        }
    }
    if let Some(names) = domain.get("vendorModels") {
        models.extend(models_under("UB_APPHOME", "models", names, report));
    }
    if let Some(names) = domain.get("customerModels") {
        models.extend(models_under("UB_APPDATA", "cmodels", names, report));
    }
    models
}

/// The models in `names`, which are separated by colons. They are in `folder`, under the path that
/// the environment variable `variable` holds.
fn models_under(
    variable: &str,
    folder: &str,
    names: &Node,
    report: &mut Report,
) -> Vec<ListedModel> {
    let Some(text) = names.text() else { return Vec::new() };
    let home = PathBuf::from(report.env_var(variable).unwrap_or_default()).join(folder);
    text.split(':')
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .map(|name| ListedModel {
            path: home.join(name).display().to_string(),
            name: None,
            span: names.span,
        })
        .collect()
}
