//! Writes a row's file, and its documents beside it.

use super::read::Row;
use super::{ENDING, FsStorage, folders, id_of};
use crate::extend::{AttrId, EntityInfo, Values};
use crate::files::{self, MODEL_STORE, is_plain_name};
use crate::{Call, Error, ErrorKind, Result, Value};
use serde_json::Value as Json;
use std::collections::BTreeMap;
use std::path::Path;
use ub_meta::DataType;

impl FsStorage {
    pub(super) fn write(&self, ctx: &mut Call<'_>) -> Result<()> {
        ctx.check_values()?;
        let (tx, info) = (ctx.tx(), ctx.info());
        let mut others = self.rows(tx, info)?;
        let old = if ctx.method() == "update" { others.remove(&ctx.row_id()) } else { None };
        let old_model = old.as_ref().map(|old| old.model);
        let mut row = self.changed(ctx, old)?;

        let Some(key) = row.get(self.key).map(Value::to_string).filter(|key| is_plain_name(key))
        else {
            return Err(info.blame(
                self.key,
                Error::value("it names a file, so it must be letters, digits and `_-. `"),
            ));
        };
        row.set(info.id_attr, id_of(&key));
        self.check_unique(info, &row, &others)?;
        let model = self
            .model
            .and_then(|attr| row.get(attr)?.as_str())
            .or(old_model)
            .unwrap_or(&info.model);
        let folder = folders::of_model(tx, &self.config, model)
            .map_err(|error| error.in_entity(&info.name))?;
        for attr in files::document_attrs(info) {
            if let Some(given) =
                ctx.state().values.get(attr).filter(|&given| Some(given) != row.get(attr))
            {
                let saved = check_name_is_free(ctx, attr, &row, &others, &folder, &key)
                    .and_then(|()| save_document(ctx, attr, given, &folder, &key));
                row.set(attr, saved.map_err(|error| info.blame(attr, error))?);
            }
        }
        info.check_required(&row)?;
        let path = folder.join(format!("{key}{ENDING}"));
        // Where the file system ignores letter case, another key can have this file.
        if old_model.is_none() && path.exists() {
            let error = Error::new(ErrorKind::Unique, "another row has the same value");
            return Err(info.blame(self.key, error));
        }
        folders::replace(tx, path, self.file_text(info, &row).as_bytes())?;
        ctx.state_mut().query.key = Some(id_of(&key).into());
        Ok(())
    }

    /// Whether the place of a row's file tells the attribute's value.
    fn is_in_path(&self, attr: AttrId) -> bool {
        attr == self.key || Some(attr) == self.model
    }

    /// The old row, if there is one, with the call's values other than documents.
    fn changed(&self, ctx: &Call<'_>, old: Option<Row<'_>>) -> Result<Values> {
        let (info, is_update) = (ctx.info(), old.is_some());
        let mut row = old.map(|old| old.values).unwrap_or_default();
        for entry in ctx
            .state()
            .values
            .iter()
            .filter(|entry| info.info(entry.attr).data_type != DataType::Document)
        {
            if is_update && self.is_in_path(entry.attr) && row.get(entry.attr) != Some(&entry.value)
            {
                let error =
                    Error::invalid("it says where the row's file is, and cannot be changed");
                return Err(info.blame(entry.attr, error));
            }
            row.set(entry.attr, entry.value.clone());
        }
        Ok(row)
    }

    fn check_unique(
        &self,
        info: &EntityInfo,
        row: &Values,
        others: &BTreeMap<i64, Row<'_>>,
    ) -> Result<()> {
        for entry in row.iter().filter(|entry| !entry.value.is_null()) {
            let is_unique = entry.attr == self.key
                || entry.attr == info.id_attr
                || info.meta(entry.attr).is_unique;
            if is_unique
                && others.values().any(|other| other.values.get(entry.attr) == Some(&entry.value))
            {
                return Err(info.blame(
                    entry.attr,
                    Error::new(ErrorKind::Unique, "another row has the same value"),
                ));
            }
        }
        Ok(())
    }

    fn file_text(&self, info: &EntityInfo, row: &Values) -> String {
        let stored =
            row.iter().filter(|entry| entry.attr != info.id_attr && !self.is_in_path(entry.attr));
        let object: Json =
            stored.map(|entry| (entry.key(info), stored_json(&entry.value))).collect();
        format!("{object:#}\n")
    }
}

fn stored_json(value: &Value) -> Json {
    match value {
        Value::Document(document) => document.to_json(),
        other => other.to_request_json(),
    }
}

/// A key can be the start of another row's key, so a name that starts with it can still be the name of
/// another row's file, or of a file that the model brought.
fn check_name_is_free(
    ctx: &Call<'_>,
    attr: AttrId,
    row: &Values,
    others: &BTreeMap<i64, Row<'_>>,
    folder: &Path,
    key: &str,
) -> Result<()> {
    let name = match ctx.state().values.get(attr) {
        Some(Value::Document(given)) if !given.is_deleting() => &given.original_name,
        _ => return Ok(()),
    };
    let has_name = |value: &Value| matches!(value, Value::Document(own) if own.file_name.to_lowercase() == name.to_lowercase());
    if row.get(attr).is_some_and(has_name) {
        return Ok(());
    }
    let mut all_values = others.values().flat_map(|other| other.values.iter()).chain(row.iter());
    // A file that no row names may be one that this row had before.
    let is_after_key = name.strip_prefix(key).is_some_and(|rest| rest.starts_with(['.', '-']));
    let may_replace = is_after_key || !ctx.is_from_client();
    if all_values.any(|entry| has_name(&entry.value))
        || (!may_replace && is_plain_name(name) && folder.join(name).exists())
    {
        return Err(Error::new(ErrorKind::Unique, "another document has a file of that name"));
    }
    Ok(())
}

/// Copies an upload into `folder` under its own name, and gives its lasting description.
fn save_document(
    ctx: &Call<'_>,
    attr: AttrId,
    given: &Value,
    folder: &Path,
    key: &str,
) -> Result<Value> {
    let given = match given {
        Value::Document(given) if !given.is_deleting() => given,
        _ => return Ok(Value::Null),
    };
    // The name must not be able to lead out of the folder, or to make a row.
    let name = &given.original_name;
    let is_own_name = name.starts_with(key)
        && is_plain_name(name)
        && !name.to_ascii_lowercase().ends_with(ENDING);
    if !given.is_dirty || !is_own_name {
        let problem = format!(
            "the value must be a new upload with a plain file name that starts with `{key}`"
        );
        return Err(Error::value(problem));
    }
    let source = files::take_upload(ctx, attr, given)?;
    let mut document = files::describe(name);
    document.store = MODEL_STORE.into();
    document.file_name.clone_from(name);
    files::measure(&source, &mut document)?;
    let content = std::fs::read(&source).map_err(|error| Error::file(&source, error))?;
    folders::replace(ctx.tx(), folder.join(name), &content)?;
    Ok(document.into())
}
