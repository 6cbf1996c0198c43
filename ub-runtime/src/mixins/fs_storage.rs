//! `fsStorage`: each row is a JSON file in its model's folder, and its documents lie beside it.

use super::documents::store::{MODEL_STORE, is_plain_name, measure};
use super::documents::{document_attrs, media_type, remove_after_commit, upload};
use super::storage::{check_required, check_values, fill_defaults};
use crate::schema::Values;
use crate::schema::{AttrId, EntityInfo};
use crate::value::coerce;
use crate::{AnyEntity, Call, Document, Error, ErrorKind, Result, Select, Setup, Tx, Value, mixin};
use serde_json::{Map, Value as Json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use ub_meta::mixins::FsStorage as Config;

pub(super) struct FsStorage {
    config: Config,
    key: AttrId,
    model: Option<AttrId>,
}

/// The folders that hold an entity's rows, each with its model's name, in load order.
fn folders<'a>(tx: &'a Tx, config: &Config) -> Vec<(&'a str, PathBuf)> {
    let root = &tx.db().0.files_root;
    if !config.model_based {
        return vec![("", root.join(&config.data_path))];
    }
    let models = tx
        .schema()
        .domain
        .models
        .iter()
        .filter_map(|model| Some((model.name.as_str(), model.path.as_ref()?)));
    models
        .map(|(name, path)| (name, root.join(path).join("public").join(&config.data_path)))
        .collect()
}

fn folder_of(tx: &Tx, config: &Config, model: &str) -> Result<PathBuf> {
    let known = folders(tx, config);
    let found = known
        .iter()
        .find(|(name, _)| *name == model || !config.model_based)
        .map(|(_, folder)| folder.clone());
    found.ok_or_else(|| Error::unknown("model", model, known.iter().map(|(name, _)| *name)))
}

/// A document's `relPath` is `<model>|<dataPath>`.
pub(super) fn document_path(tx: &Tx, entity: &EntityInfo, document: &Document) -> Result<PathBuf> {
    let model =
        document.folder.as_deref().unwrap_or_default().split('|').next().unwrap_or_default();
    match is_plain_name(&document.file_name) {
        true => {
            Ok(folder_of(tx, &entity.mixin().unwrap_or_default(), model)?.join(&document.file_name))
        }
        false => Err(Error::value("the document's description names a file outside its folder")),
    }
}

fn id_of(key: &str) -> i64 {
    crc32fast::hash(key.as_bytes()).into()
}

/// Replaces a file at once, and puts the old content back if the transaction fails.
fn replace(tx: &Tx, path: PathBuf, content: &[u8]) -> Result<()> {
    fn write(path: &Path, content: &[u8]) -> std::io::Result<()> {
        let partial = path.with_extension(format!(
            "{}-{:?}.part",
            std::process::id(),
            std::thread::current().id()
        ));
        path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
        std::fs::write(&partial, content)
            .and_then(|()| std::fs::rename(&partial, path))
            .inspect_err(|_| drop(std::fs::remove_file(&partial)))
    }
    let old = std::fs::read(&path).ok();
    write(&path, content).map_err(|error| Error::file(&path, error))?;
    tx.after_rollback(move || {
        drop(old.map_or_else(|| std::fs::remove_file(&path), |old| write(&path, &old)))
    });
    Ok(())
}

#[mixin(name = "fsStorage")]
impl FsStorage {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Config = setup.config()?;
        Ok(Self {
            key: setup.info.attr(&config.natural_key)?,
            model: setup.info.find("model").filter(|_| config.model_based),
            config,
        })
    }

    fn read(&self, info: &EntityInfo, path: &Path, model: &str, key: &str) -> Result<Values> {
        let text = std::fs::read_to_string(path).map_err(|error| Error::file(path, error))?;
        let unreadable = |problem: &dyn std::fmt::Display| {
            Error::value(format!("{}: {problem}", path.display())).in_entity(&info.name)
        };
        let stored: Map<String, Json> = serde_json::from_str(text.trim_start_matches('\u{FEFF}'))
            .map_err(|error| unreadable(&error))?;
        let mut values = Values::default();
        for (attr, json) in
            stored.into_iter().filter_map(|(name, json)| Some((info.find(&name)?, json)))
        {
            let value = coerce::to_type(Value::from_json(json), info.info(attr).data_type);
            values.set(
                attr,
                match value
                    .map_err(|problem| unreadable(&problem).in_attribute(&info.meta(attr).name))?
                {
                    Value::Document(own) => Document {
                        store: MODEL_STORE.into(),
                        folder: Some(format!("{model}|{}", self.config.data_path)),
                        ..*own
                    }
                    .into(),
                    other => other,
                },
            );
        }
        values.set(info.id_attr, id_of(key));
        values.set(self.key, key);
        self.model.into_iter().for_each(|attr| values.set(attr, model));
        Ok(values)
    }

    /// Every row with its model, by ID.
    fn rows<'a>(&self, tx: &'a Tx, info: &EntityInfo) -> Result<BTreeMap<i64, (&'a str, Values)>> {
        let mut rows = BTreeMap::new();
        for (model, folder) in
            folders(tx, &self.config).into_iter().filter(|(_, folder)| folder.is_dir())
        {
            for entry in folder.read_dir().map_err(|error| Error::file(&folder, error))? {
                let path = entry.map_err(|error| Error::file(&folder, error))?.path();
                let Some(key) =
                    path.file_name().and_then(|name| name.to_str()?.strip_suffix(".ubrow"))
                else {
                    continue;
                };
                let earlier = rows.insert(id_of(key), (model, self.read(info, &path, model, key)?));
                if let Some((other, _)) = earlier.filter(|_| !self.config.allow_override) {
                    let problem = format!(
                        "the models `{other}` and `{model}` both have `{key}`, and `allowOverride` is off"
                    );
                    return Err(Error::new(ErrorKind::Unique, problem).in_entity(&info.name));
                }
            }
        }
        Ok(rows)
    }

    #[method]
    fn select(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let rows = self.rows(ctx.tx, ctx.info())?;
        ctx.answer_values(rows.into_values().map(|(_, values)| Ok((None, values))))
    }

    #[method]
    fn addnew(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        fill_defaults(ctx);
        Ok(())
    }

    /// The row must be one that a select gives this session.
    #[on(update_before, prepend)]
    fn load_old_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let all = (0..ctx.info().attrs.len() as AttrId).map(crate::query::Node::attr);
        let row = ctx.tx.select(ctx.own_query().by_id(ctx.row_id()).selecting(all))?.pop();
        ctx.state.old = Some(row.ok_or_else(|| Error::not_found(&ctx.info().name, ctx.row_id()))?);
        Ok(())
    }

    #[method(name = "insert")]
    #[method(name = "update")]
    fn save(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (tx, info) = (ctx.tx, ctx.info());
        check_values(ctx)?;
        let mut others = self.rows(tx, info)?;
        let old = if ctx.method() == "update" { others.remove(&ctx.row_id()) } else { None };
        let (old_model, mut row) =
            old.map_or((None, Values::default()), |(model, row)| (Some(model), row));
        for entry in ctx
            .state
            .values
            .iter()
            .filter(|entry| info.info(entry.attr).data_type != ub_meta::DataType::Document)
        {
            if (entry.attr == self.key || Some(entry.attr) == self.model)
                && old_model.is_some()
                && row.get(entry.attr) != Some(&entry.value)
            {
                return Err(info.blame(
                    entry.attr,
                    Error::invalid("it says where the row's file is, and cannot be changed"),
                ));
            }
            row.set(entry.attr, entry.value.clone());
        }
        let key = row.get(self.key).map(Value::to_string).filter(|key| is_plain_name(key));
        let key = key.ok_or_else(|| {
            info.blame(
                self.key,
                Error::value("it names a file, so it must be letters, digits and `_-. `"),
            )
        })?;
        row.set(info.id_attr, id_of(&key));
        self.check_unique(info, &row, &others)?;
        let model = self
            .model
            .and_then(|attr| row.get(attr)?.as_str())
            .or(old_model)
            .unwrap_or(&info.model)
            .to_owned();
        let folder =
            folder_of(tx, &self.config, &model).map_err(|error| error.in_entity(&info.name))?;
        for attr in document_attrs(info) {
            if let Some(given) =
                ctx.state.values.get(attr).filter(|given| Some(*given) != row.get(attr))
            {
                let saved = save_document(ctx, attr, given, &folder, &key)
                    .map_err(|error| info.blame(attr, error))?;
                row.set(attr, saved);
            }
        }
        check_required(info, &row)?;

        let is_stored = |attr| attr != info.id_attr && attr != self.key && Some(attr) != self.model;
        let json = |value: &Value| {
            if let Value::Document(own) = value { own.to_json() } else { value.to_request_json() }
        };
        let stored: Json = row
            .iter()
            .filter(|entry| is_stored(entry.attr))
            .map(|entry| (entry.key(info), json(&entry.value)))
            .collect();
        replace(tx, folder.join(format!("{key}.ubrow")), format!("{stored:#}\n").as_bytes())?;
        ctx.state.query.id = Some(id_of(&key));
        Ok(())
    }

    fn check_unique(
        &self,
        info: &EntityInfo,
        row: &Values,
        others: &BTreeMap<i64, (&str, Values)>,
    ) -> Result<()> {
        let is_unique =
            |attr| attr == self.key || attr == info.id_attr || info.meta(attr).is_unique;
        let is_taken = |attr, value: &Value| {
            !value.is_null() && others.values().any(|(_, other)| other.get(attr) == Some(value))
        };
        match row.iter().find(|entry| is_unique(entry.attr) && is_taken(entry.attr, &entry.value)) {
            Some(entry) => Err(info.blame(
                entry.attr,
                Error::new(ErrorKind::Unique, "another row has the same value"),
            )),
            None => Ok(()),
        }
    }

    #[method]
    fn delete(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        Err(Error::invalid("its rows are files of a model; remove the file instead")
            .in_entity(&ctx.info().name))
    }
}

fn save_document(
    ctx: &Call<'_>,
    attr: AttrId,
    given: &Value,
    folder: &Path,
    key: &str,
) -> Result<Value> {
    let given = match given {
        Value::Document(given) if !given.deleting => given,
        _ => return Ok(Value::Null),
    };
    let name = &given.original_name;
    if !given.is_dirty
        || !name.starts_with(key)
        || !is_plain_name(name)
        || name.to_ascii_lowercase().ends_with(".ubrow")
    {
        return Err(Error::value(format!(
            "the value must be a new upload with a plain file name that starts with `{key}`"
        )));
    }
    let source = upload::waiting_file(ctx.tx, ctx.info(), attr, ctx.row_id(), given)?;
    let (size, md5) = measure(&source)?;
    replace(
        ctx.tx,
        folder.join(name),
        &std::fs::read(&source).map_err(|error| Error::file(&source, error))?,
    )?;
    remove_after_commit(ctx.tx, source);
    let content_type = media_type::of(name).to_owned();
    Ok(Document {
        store: MODEL_STORE.into(),
        file_name: name.clone(),
        original_name: name.clone(),
        content_type,
        size,
        md5,
        ..Document::default()
    }
    .into())
}
