//! A model as it once stood, which a migration goes through on its way to today's.

use crate::{Dialect, Domain};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// What one folder in `_migrations` holds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Checkpoint {
    /// The folder's name, such as `0002_split_name`.
    pub name: String,
    /// What its `checkpoint.json` says.
    pub settings: CheckpointSettings,
    /// The text of its `model.json`. It is large, so it is parsed only by a migration that needs it.
    pub model: String,
    /// The SQL of its data step, by [`Dialect::short_name`].
    pub data: BTreeMap<String, String>,
}

/// The content of `checkpoint.json`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields)]
pub struct CheckpointSettings {
    /// The version of the folder's files.
    pub format: u32,
    /// Whether a migration may lose data on its way to this model.
    pub allow_destructive: bool,
    /// Whether it has a data step in Rust, without which no migration may pass it.
    pub rust_step: bool,
}

impl Default for CheckpointSettings {
    fn default() -> Self {
        Self { format: Checkpoint::FORMAT, allow_destructive: false, rust_step: false }
    }
}

impl Checkpoint {
    /// The newest version of a checkpoint's files.
    pub const FORMAT: u32 = 1;
    /// The folder that holds the checkpoints.
    pub const FOLDER: &str = "_migrations";
    /// The file that holds [`Checkpoint::settings`].
    pub const SETTINGS_FILE: &str = "checkpoint.json";
    /// The file that holds [`Checkpoint::model`].
    pub const MODEL_FILE: &str = "model.json";

    /// The number and the label in a name such as `0002_split_name`.
    pub fn split_name(name: &str) -> Option<(u32, &str)> {
        let (digits, label) = name.split_once('_')?;
        let is_number = digits.bytes().all(|byte| byte.is_ascii_digit());
        Some((digits.parse().ok().filter(|_| is_number)?, label))
    }

    /// Its place in the order.
    pub fn number(&self) -> u32 {
        Self::split_name(&self.name).map_or(0, |(number, _)| number)
    }

    /// Its name without the number.
    pub fn label(&self) -> &str {
        Self::split_name(&self.name).map_or(&self.name, |(_, label)| label)
    }

    /// The SQL of its data step for that database.
    pub fn data_for(&self, dialect: Dialect) -> Option<&str> {
        self.data.get(dialect.short_name()).map(String::as_str)
    }

    /// Its model.
    ///
    /// # Errors
    /// If the file is damaged.
    pub fn domain(&self) -> Result<Domain, String> {
        serde_json::from_str(&self.model)
            .map_err(|error| format!("its {} cannot be read: {error}", Self::MODEL_FILE))
    }

    /// The text of `model.json` for a domain. Each entity has a line, so that it shows in a diff.
    /// Captions and free-form settings are left out, as they have no bearing on the tables.
    pub fn model_of(domain: &Domain) -> String {
        let mut domain = domain.clone();
        let mut lines = Vec::new();
        for mut entity in std::mem::take(&mut domain.entities) {
            entity.texts = Default::default();
            entity.translations.clear();
            entity.custom_settings.clear();
            entity.private_settings.clear();
            entity.attributes.iter_mut().for_each(|one| one.texts = Default::default());
            lines.extend(serde_json::to_string(&entity));
        }
        domain.connections.iter_mut().for_each(|one| one.execute_when_connected.clear());
        let rest = serde_json::to_string(&domain).unwrap_or_default();
        let entities = format!("\"entities\":[\n{}\n]", lines.join(",\n"));
        rest.replacen("\"entities\":[]", &entities, 1) + "\n"
    }
}
