//! Files in, one checked [`Domain`] out: read the config, read and merge the entities, let the
//! hooks change them, add what is implicit, check.

mod check;
mod config;
mod derived;
mod diagnostic;
mod discover;
mod implicit;
mod json;
mod keys;
mod node;
mod preprocess;
mod read;
mod report;
mod shape;
mod source;
mod system;

pub use diagnostic::{Diagnostic, Diagnostics, Location, Severity};
pub use report::Report;

use crate::{Connection, Domain, Entity, Model};
use config::Settings;
use std::path::{Path, PathBuf};

type Edit<'a, T> = Box<dyn FnOnce(&mut T) + 'a>;

/// Loads a domain from a folder of `.meta` files or from a `ubConfig.json`.
#[must_use]
pub struct Loader<'a> {
    path: PathBuf,
    more_models: Vec<PathBuf>,
    with_users: bool,
    overrides: Vec<Edit<'a, Settings>>,
    transforms: Vec<Edit<'a, Domain>>,
}

impl std::fmt::Debug for Loader<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Loader").field("path", &self.path).finish_non_exhaustive()
    }
}

/// A domain that has no errors.
#[derive(Debug)]
#[non_exhaustive]
pub struct Loaded {
    /// The domain.
    pub domain: Domain,
    /// What was ignored, in file order.
    pub warnings: Vec<Diagnostic>,
    /// The files that were read, and the folders in which a new file would count.
    pub inputs: Vec<PathBuf>,
    /// The environment variables that macros asked for.
    pub env_vars: Vec<String>,
    connection_urls: Urls,
}

/// They may hold passwords, so they do not print.
#[derive(Default)]
struct Urls(std::collections::BTreeMap<String, String>);

impl std::fmt::Debug for Urls {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

impl Loaded {
    /// The database that the config gives a connection, if it is on SQLite or PostgreSQL.
    pub fn connection_url(&self, name: &str) -> Option<&str> {
        self.connection_urls.0.get(name).map(String::as_str)
    }
}

impl<'a> Loader<'a> {
    /// Starts from a config file, a folder that holds a `ubConfig.json`, or a model's folder.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            path: path.as_ref().to_owned(),
            more_models: Vec::new(),
            with_users: false,
            overrides: Vec::new(),
            transforms: Vec::new(),
        }
    }

    fn set(mut self, change: impl FnOnce(&mut Settings) + 'a) -> Self {
        self.overrides.push(Box::new(change));
        self
    }

    /// Adds a model. Its files are merged over those of the earlier ones.
    pub fn model(mut self, folder: impl AsRef<Path>) -> Self {
        self.more_models.push(folder.as_ref().to_owned());
        self
    }

    /// Sets the languages of every connection. The first is the default one.
    pub fn languages(self, languages: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let languages: Vec<String> = languages.into_iter().map(Into::into).collect();
        self.set(move |Settings { domain, .. }| {
            if let Some(first) = languages.first() {
                domain.default_lang.clone_from(first);
            }
            domain.connections.iter_mut().for_each(|one| one.support_lang.clone_from(&languages));
            domain.languages = languages;
        })
    }

    /// Declares a further connection, with the languages of the default one.
    pub fn connection(self, name: impl Into<String>) -> Self {
        let mut connection = Connection::new(name);
        self.set(move |Settings { domain, .. }| {
            if domain.connections.iter().all(|known| known.name != connection.name) {
                connection.support_lang.clone_from(&domain.connections[0].support_lang);
                domain.connections.push(connection);
            }
        })
    }

    /// Sets the mixins that every entity with a `mixins` key gets. The default is `audit`.
    pub fn implicit_mixins(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names = names.into_iter().map(Into::into).collect();
        self.set(move |settings| settings.implicit_mixins = names)
    }

    /// Gives every entity to tenants, unless it has `"multitenancy": {"enabled": false}`.
    pub fn multitenancy(self) -> Self {
        self.set(|settings| settings.domain.multitenancy = true)
    }

    /// Adds the entities for users, roles and rights even if no mixin needs them.
    pub fn users(mut self) -> Self {
        self.with_users = true;
        self
    }

    /// Adds a metadata hook. It sees the entities as their files declare them, and what it
    /// leaves is completed and checked like any file's content.
    pub fn transform(mut self, hook: impl FnOnce(&mut Domain) + 'a) -> Self {
        self.transforms.push(Box::new(hook));
        self
    }

    /// Reads and checks everything.
    ///
    /// # Errors
    /// Every mistake that was found, not only the first.
    pub fn load(self) -> Result<Loaded, Diagnostics> {
        self.load_checking(&mut |_, _| {})
    }

    /// Like [`Loader::load`], with further checks whose findings join the same list.
    #[doc(hidden)]
    pub fn load_checking(
        self,
        more: &mut dyn FnMut(&Domain, &mut Report),
    ) -> Result<Loaded, Diagnostics> {
        let mut report = Report::default();
        let mut urls = Urls::default();
        let domain = self.resolve(&mut urls, &mut report).inspect(|domain| {
            check::domain(domain, &mut report);
            more(domain, &mut report);
        });
        let found = report.take_sorted();
        match domain.filter(|_| found.iter().all(|one| one.severity != Severity::Error)) {
            None => Err(Diagnostics(found)),
            Some(domain) => Ok(Loaded {
                domain,
                warnings: found,
                inputs: report.inputs.into_iter().collect(),
                env_vars: report.env_vars.into_iter().collect(),
                connection_urls: urls,
            }),
        }
    }

    fn resolve(self, urls: &mut Urls, report: &mut Report) -> Option<Domain> {
        let mut settings = config::read(&self.path, report)?;
        urls.0 = std::mem::take(&mut settings.urls);
        self.more_models.iter().for_each(|folder| settings.add_folder(folder, report));
        self.overrides.into_iter().for_each(|change| change(&mut settings));

        let domain = &mut settings.domain;
        if domain.languages.is_empty() {
            let all = domain.connections.iter().flat_map(|connection| &connection.support_lang);
            for lang in std::iter::once(&domain.default_lang).chain(all) {
                if !domain.languages.contains(lang) {
                    domain.languages.push(lang.clone());
                }
            }
        }
        let model = |one: &config::ModelFolder| Model {
            name: one.name.clone(),
            path: Some(one.written.clone()),
        };
        domain.models = settings.models.iter().map(model).collect();
        domain.entities = read::entities(&settings.models, &domain.languages, report);
        self.transforms.into_iter().for_each(|hook| hook(domain));
        if domain.entities.is_empty() && report.unreadable.is_empty() {
            report
                .error_at(None, format!("found no .meta files through {}", self.path.display()))
                .help("an entity is a file `<name>.meta` in a model's folder".to_owned());
        }

        let declared = std::mem::take(&mut domain.entities);
        let entities = complete(declared, &settings, self.with_users, report);
        let mut domain = Domain { entities, ..settings.domain };
        // A path would make generated code differ from machine to machine for no gain.
        if !domain.entities.iter().any(|entity| entity.has_mixin("fsStorage")) {
            domain.models.iter_mut().for_each(|model| model.path = None);
        }
        for entity in &domain.entities {
            if !domain.models.iter().any(|model| model.name == entity.model) {
                domain.models.push(Model { name: entity.model.clone(), path: None });
            }
        }
        Some(domain)
    }
}

/// Adds the implicit mixins, entities and attributes to the declared entities.
fn complete(
    declared: Vec<Entity>,
    settings: &Settings,
    with_users: bool,
    report: &mut Report,
) -> Vec<Entity> {
    let implicit = &settings.implicit_mixins;
    let built_in: Vec<String> = implicit
        .iter()
        .filter(|name| crate::mixins::BUILT_IN.contains(&name.as_str()))
        .cloned()
        .collect();
    let add =
        |all: &mut Vec<Entity>, more: Vec<Entity>, implicit: &[String], report: &mut Report| {
            let is_users_own = all.is_empty();
            for mut entity in more {
                if entity.model.is_empty() {
                    entity.model =
                        settings.models.last().map(|one| one.name.clone()).unwrap_or_default();
                }
                implicit::settle_mixins(&mut entity, implicit, is_users_own, settings, report);
                all.push(entity);
            }
        };
    let add_system = |all: &mut Vec<Entity>, report: &mut Report| loop {
        let missing = system::missing(&settings.domain, all, with_users, report);
        if missing.is_empty() {
            break;
        }
        add(all, missing, &built_in, report);
    };

    let mut all = Vec::new();
    add(&mut all, declared, implicit, report);
    let links = derived::links(&all, report);
    add(&mut all, links, &built_in, report);
    add_system(&mut all, report);
    let grants = derived::grants(&mut all, report);
    add(&mut all, grants, &built_in, report);
    add_system(&mut all, report);
    let searches = derived::searches(&all, report);
    add(&mut all, searches, &[], report);
    system::fit_names(&mut all);
    implicit::add_attributes(&mut all, report);
    all
}
