//! Generates typed entities from UnityBase `.meta` files, in a build script.
//!
//! ```no_run
//! // build.rs
//! ub_codegen::build("models");
//! ```
//!
//! The crate then includes them with `ub_runtime::include_domain!()`. [`Builder`] has the options.

mod cargo;
mod emit;
mod field;
mod mixin_code;
mod names;
mod options;

pub use ub_meta as meta;

use names::Names;
use options::Options;
use std::path::{Path, PathBuf};
use ub_meta::extend::Mixin;
use ub_meta::{Diagnostic, Diagnostics, Domain, Loader};

/// Generates the entities of a folder of `.meta` files, or of a `ubConfig.json`.
///
/// If the metadata has mistakes, it prints them all and fails the build.
pub fn build(path: impl AsRef<Path>) {
    Builder::new(path).build();
}

/// [`build`], with options.
#[must_use = "nothing is generated until `build` is called"]
pub struct Builder<'a> {
    loader: Loader<'a>,
    options: Options,
}

impl std::fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Builder").field("loader", &self.loader).finish_non_exhaustive()
    }
}

/// What [`Builder::generate`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Generated {
    /// The Rust code.
    pub code: String,
    /// The domain, as the text that the code includes from the file `data_file` beside it.
    #[doc(hidden)]
    pub data: String,
    /// The name of that file.
    #[doc(hidden)]
    pub data_file: String,
    /// The name and the text of the file that holds the checkpoints, if there are any.
    #[doc(hidden)]
    pub checkpoints: Option<(String, String)>,
    /// What the loader ignored.
    pub warnings: Vec<Diagnostic>,
    /// The files and folders that were read.
    pub inputs: Vec<PathBuf>,
    /// The environment variables that were read.
    pub env_vars: Vec<String>,
}

impl<'a> Builder<'a> {
    /// Starts from a folder of `.meta` files, or a `ubConfig.json`.
    pub fn new(path: impl AsRef<Path>) -> Self {
        Self {
            loader: Loader::new(path.as_ref()),
            options: Options { name: "domain".into(), ..Options::default() },
        }
    }

    fn loading(self, change: impl FnOnce(Loader<'a>) -> Loader<'a>) -> Self {
        Self { loader: change(self.loader), ..self }
    }

    fn with(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.options);
        self
    }

    /// Adds a model. Its files are merged over those of the earlier ones.
    pub fn model(self, folder: impl AsRef<Path>) -> Self {
        self.loading(|loader| loader.model(folder.as_ref()))
    }

    /// Sets the languages of multi-language attributes and of translations. The first is the
    /// default. If `domain.json` lists languages, these come after those.
    pub fn languages(self, languages: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.loading(|loader| loader.languages(languages))
    }

    /// Declares a further connection for entities to name in `connectionName`.
    pub fn connection(self, name: impl Into<String>) -> Self {
        self.loading(|loader| loader.connection(name))
    }

    /// Sets the mixins that every entity with a `mixins` key gets. The default is `audit`.
    pub fn implicit_mixins(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.loading(|loader| loader.implicit_mixins(names))
    }

    /// Gives every entity to tenants, unless it has `"multitenancy": {"enabled": false}`.
    pub fn multitenancy(self) -> Self {
        self.loading(Loader::multitenancy)
    }

    /// Adds the entities for users, roles and rights even if no mixin needs them.
    pub fn users(self) -> Self {
        self.loading(Loader::users)
    }

    /// Adds a mixin that is not built in, so that it can add to the entities that name it and check
    /// their settings. The app must still list the mixin's other half in `app!`.
    pub fn mixin(self, mixin: impl Mixin + 'a) -> Self {
        self.loading(|loader| loader.mixin(mixin))
    }

    /// Adds a metadata hook. It sees the entities as their files declare them, and what it leaves
    /// is completed and checked like any file's content.
    pub fn transform(self, hook: impl FnOnce(&mut Domain) + 'a) -> Self {
        self.loading(|loader| loader.transform(hook))
    }

    /// Lists the codes of an enum group. Its attributes then have a Rust enum, no other code can be
    /// written to them, and migration adds the codes to `ubm_enum`.
    ///
    /// If `domain.json` lists codes of the group, these come after those.
    pub fn enum_group(
        self,
        group: impl Into<String>,
        codes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        self.loading(|loader| loader.enum_group(group, codes))
    }

    /// Gives an entity, or an attribute written as `entity.attribute`, another name in Rust.
    pub fn rename(self, name: impl Into<String>, rust_name: impl Into<String>) -> Self {
        self.with(|options| drop(options.renames.insert(name.into(), rust_name.into())))
    }

    /// Gives an enum group, or a code written as `GROUP.code`, another name in Rust.
    pub fn rename_enum(self, name: impl Into<String>, rust_name: impl Into<String>) -> Self {
        self.with(|options| drop(options.enum_renames.insert(name.into(), rust_name.into())))
    }

    /// Leaves a required attribute, written as `entity.attribute`, out of the `New…` struct, as a
    /// handler or mixin fills it.
    pub fn filled_by_handler(self, attribute: impl Into<String>) -> Self {
        self.with(|options| options.filled.extend([attribute.into()]))
    }

    /// Derives a further trait, such as `PartialEq`, on the row and `New…` structs.
    pub fn derive(self, trait_path: impl Into<String>) -> Self {
        self.with(|options| options.derives.push(trait_path.into()))
    }

    /// Derives serde's traits on the structs and enums, with the names of the metadata, or in a
    /// strict domain those of the fields. It multiplies the time that they take to compile.
    pub fn serde(self) -> Self {
        self.with(|options| options.serde = true)
    }

    /// Names the domain, for a crate that has several: `include_domain!("name")`.
    pub fn name(self, name: impl Into<String>) -> Self {
        self.with(|options| options.name = name.into())
    }

    /// Makes the code, and writes nothing.
    ///
    /// # Errors
    /// Every mistake in the metadata and in these options.
    pub fn generate(self) -> Result<Generated, Diagnostics> {
        let mut names = Names::default();
        let mut mixin_code = Vec::new();
        let loaded = self.loader.load_checking(&mut |domain, mixins, report| {
            self.options.check(domain, report);
            names = Names::choose(domain, &self.options, report);
            if !report.has_errors() {
                mixin_code = mixin_code::gather(domain, mixins, report);
            }
        })?;
        let data_file = format!("ub_{}.json", self.options.name);
        let checkpoints = (!loaded.domain.checkpoints.is_empty()).then(|| {
            let text = serde_json::to_string(&loaded.domain.checkpoints).unwrap_or_default();
            (format!("ub_{}.checkpoints.json", self.options.name), text)
        });
        let files = (data_file.as_str(), checkpoints.as_ref().map(|(name, _)| name.as_str()));
        // A build script is not optimized, so the code and the data are written side by side.
        let (code, data) = std::thread::scope(|scope| {
            let data = scope.spawn(|| serde_json::to_string(&loaded.domain).unwrap_or_default());
            let code = emit::domain(&loaded.domain, &names, &mixin_code, &self.options, files);
            (code, data.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        Ok(Generated {
            code,
            data,
            data_file,
            checkpoints,
            warnings: loaded.warnings,
            inputs: loaded.inputs,
            env_vars: loaded.env_vars,
        })
    }

    /// Writes the code for `include_domain!`, and tells cargo when to run the build script again.
    ///
    /// If the metadata has mistakes, it prints them all and fails the build.
    pub fn build(self) {
        let code_file = format!("ub_{}.rs", self.options.name);
        let outcome = self.generate().map_err(|mistakes| mistakes.to_string());
        if let Err(problem) = outcome.and_then(|generated| cargo::deliver(&generated, &code_file)) {
            eprintln!("{problem}");
            std::process::exit(1);
        }
    }
}
