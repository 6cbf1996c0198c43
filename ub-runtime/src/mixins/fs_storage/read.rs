//! Reads an entity's rows from its files.

use super::{ENDING, FsStorage, folders, id_of};
use crate::extend::{EntityInfo, Values};
use crate::files::MODEL_STORE;
use crate::{Error, ErrorKind, Result, Tx, Value};
use serde_json::{Map, Value as Json};
use std::collections::BTreeMap;
use std::path::Path;

pub(super) struct Row<'a> {
    /// The model whose folder has the file.
    pub model: &'a str,
    pub values: Values,
}

impl FsStorage {
    /// Every row by its ID. A later model's row takes the place of an earlier one's with the same key.
    pub(super) fn rows<'a>(&self, tx: &'a Tx, info: &EntityInfo) -> Result<BTreeMap<i64, Row<'a>>> {
        let mut rows = BTreeMap::new();
        for (model, folder) in
            folders::all(tx, &self.config).into_iter().filter(|(_, folder)| folder.is_dir())
        {
            for entry in folder.read_dir().map_err(|error| Error::file(&folder, error))? {
                let path = entry.map_err(|error| Error::file(&folder, error))?.path();
                let Some(key) =
                    path.file_name().and_then(|name| name.to_str()?.strip_suffix(ENDING))
                else {
                    continue;
                };
                let row = Row { model, values: self.read_file(info, &path, model, key)? };
                if let Some(Row { model: other, .. }) = rows.insert(id_of(key), row)
                    && !self.config.allow_override
                {
                    let problem = format!(
                        "the models `{other}` and `{model}` both have `{key}`, and `allowOverride` is off"
                    );
                    return Err(Error::new(ErrorKind::Unique, problem).in_entity(&info.name));
                }
            }
        }
        Ok(rows)
    }

    fn read_file(&self, info: &EntityInfo, path: &Path, model: &str, key: &str) -> Result<Values> {
        let text = std::fs::read_to_string(path).map_err(|error| Error::file(path, error))?;
        let stored: Map<String, Json> =
            serde_json::from_str(text.trim_start_matches('\u{FEFF}'))
                .map_err(|error| unreadable(info, path, &error.to_string()))?;
        let mut values = Values::default();
        for (name, json) in stored {
            let Some(attr) = info.find(&name) else { continue };
            let converted = info.convert(attr, Value::from_json(json));
            let mut value = converted
                .map_err(|error| unreadable(info, path, error.message()).in_attribute(&name))?;
            if let Value::Document(document) = &mut value {
                document.store = MODEL_STORE.into();
                document.folder = Some(format!("{model}|{}", self.config.data_path));
            }
            values.set(attr, value);
        }
        // The file's place tells these.
        values.set(info.id_attr, id_of(key));
        values.set(self.key, key);
        if let Some(attr) = self.model {
            values.set(attr, model);
        }
        Ok(values)
    }
}

fn unreadable(info: &EntityInfo, path: &Path, problem: &str) -> Error {
    Error::value(format!("{}: {problem}", path.display())).in_entity(&info.name)
}
