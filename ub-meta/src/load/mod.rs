//! Turns files into one checked [`Domain`].
//!
//! A load has five steps:
//!
//! 1. `config` reads `ubConfig.json`, if there is one, and lists the model folders.
//!    `domain_file` adds what `domain.json` says, and `checkpoints` reads `_migrations`.
//! 2. `read` parses each entity's files, brings them to one spelling and merges them.
//! 3. The caller's metadata hooks change the entities.
//! 4. `complete` adds what is implicit: mixins, entities, attributes and facts.
//! 5. `check` tests the result.
//!
//! No step stops at a mistake. Each writes to one [`Report`] and goes on with what it could read,
//! so that the user sees all mistakes at once. A domain is returned only if there is no error.

mod check;
mod checkpoints;
mod complete;
mod conditionals;
mod config;
mod diagnostic;
mod discover;
mod domain_file;
mod json;
mod keys;
mod macros;
mod models;
mod node;
mod normalize;
mod preprocess;
mod read;
mod registry;
mod report;
mod source;

pub use checkpoints::{checkpoints_folder, read_checkpoints};
pub(crate) use complete::EntityList;
pub use complete::renew_facts;
pub use diagnostic::{Diagnostic, Diagnostics, Location, Severity};
pub use registry::Registry;
pub use report::Report;

use crate::extend::Mixin;
use crate::{Connection, Domain, Model};
use complete::Completion;
use config::Settings;
use models::ModelFolder;
use std::path::{Path, PathBuf};

type Edit<'a, T> = Box<dyn FnOnce(&mut T) + 'a>;

/// Loads a domain from a folder of `.meta` files or from a `ubConfig.json`.
#[must_use]
pub struct Loader<'a> {
    path: PathBuf,
    more_models: Vec<PathBuf>,
    mixins: Vec<Box<dyn Mixin + 'a>>,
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

/// The URL of each connection. `Debug` shows only the names, since a URL may hold a password.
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
            mixins: Vec::new(),
            overrides: Vec::new(),
            transforms: Vec::new(),
        }
    }

    /// Records a change of the settings. It is made after the config is read, and so overrules it.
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
    ///
    /// If `domain.json` lists languages, these come after those.
    pub fn languages(self, languages: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let languages: Vec<String> = languages.into_iter().map(Into::into).collect();
        self.set(move |settings| settings.set_languages(languages))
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

    /// Lists the codes of an enum group. If `domain.json` lists some, these come after those.
    pub fn enum_group(
        self,
        group: impl Into<String>,
        codes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let (group, codes) = (group.into(), codes.into_iter().map(Into::into).collect());
        self.set(move |settings| settings.set_enum_group(group, codes))
    }

    /// Adds the entities for users, roles and rights even if no mixin needs them.
    pub fn users(self) -> Self {
        self.set(|settings| settings.with_users = true)
    }

    /// Adds a mixin that is not built in, so that it can add to the entities that name it and check
    /// their settings. The app must still list the mixin's other half in `app!`.
    pub fn mixin(mut self, mixin: impl Mixin + 'a) -> Self {
        self.mixins.push(Box::new(mixin));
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
        self.load_checking(&mut |_, _, _| {})
    }

    /// Like [`Loader::load`], with further checks whose findings join the same list.
    #[doc(hidden)]
    pub fn load_checking(
        mut self,
        more: &mut dyn FnMut(&Domain, &Registry<'_>, &mut Report),
    ) -> Result<Loaded, Diagnostics> {
        let mut report = Report::default();
        let outside = std::mem::take(&mut self.mixins);
        let mixins = Registry::new(&outside, &mut report);
        let Some(Settings { domain, urls, .. }) = self.read_and_complete(&mixins, &mut report)
        else {
            return Err(Diagnostics(report.take_sorted()));
        };
        check::domain(&domain, &mixins, &mut report);
        report.release_deferred();
        more(&domain, &mixins, &mut report);
        if domain.strict {
            report.refuse_slips();
        }
        if report.has_errors() {
            return Err(Diagnostics(report.take_sorted()));
        }
        Ok(Loaded {
            domain,
            warnings: report.take_sorted(),
            inputs: report.inputs.into_iter().collect(),
            env_vars: report.env_vars.into_iter().collect(),
            connection_urls: Urls(urls),
        })
    }

    /// The settings, with the complete entities in their domain. `None` if the config is
    /// unreadable.
    fn read_and_complete(self, mixins: &Registry<'_>, report: &mut Report) -> Option<Settings> {
        let mut settings = config::read(&self.path, &keys::config(mixins.shape()), report)?;
        for folder in &self.more_models {
            settings.add_folder(folder, report);
        }
        settings.read_domain_files(report);
        for change in self.overrides {
            change(&mut settings);
        }

        let domain = &mut settings.domain;
        domain.checkpoints = checkpoints::read_into(&self.path, report);
        if domain.languages.is_empty() {
            domain.languages = languages_of_connections(domain);
        }
        domain.models = settings.models.iter().map(ModelFolder::to_model).collect();
        let meta_shape = &keys::meta(mixins.shape());
        domain.entities = read::entities(&settings.models, &domain.languages, meta_shape, report);
        for hook in self.transforms {
            hook(domain);
        }
        if domain.entities.is_empty() && report.unreadable.is_empty() {
            report
                .error_at(None, format!("found no .meta files through {}", self.path.display()))
                .help("an entity is a file `<name>.meta` in a model's folder");
        }

        complete::add_groups_of_values(domain);
        let declared = std::mem::take(&mut domain.entities);
        let entities = EntityList::default();
        let completion = Completion { settings: &settings, mixins, meta_shape, report, entities };
        settings.domain.entities = completion.run(declared);
        complete_models(&mut settings.domain);
        Some(settings)
    }
}

/// The default language, then each other language that a connection has columns for.
fn languages_of_connections(domain: &Domain) -> Vec<String> {
    let mut languages = vec![domain.default_lang.clone()];
    for lang in domain.connections.iter().flat_map(|connection| &connection.support_lang) {
        if !languages.contains(lang) {
            languages.push(lang.clone());
        }
    }
    languages
}

/// Lists the models that only added entities name, and drops the paths if nothing needs them.
fn complete_models(domain: &mut Domain) {
    // A path makes generated code differ from machine to machine.
    if !domain.entities.iter().any(|entity| entity.facts.uses_model_folders) {
        domain.models.iter_mut().for_each(|model| model.path = None);
    }
    for entity in &domain.entities {
        if !domain.models.iter().any(|model| model.name == entity.model) {
            domain.models.push(Model { name: entity.model.clone(), path: None });
        }
    }
}
