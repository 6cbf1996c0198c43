//! `fsStorage`: each row is a JSON file in its model's folder, and its documents lie beside it.
//!
//! A file is named after the row's natural key, and the row's ID is a checksum of that key. Nothing
//! is cached, so each call reads all of the entity's files.

mod folders;
mod read;
mod write;

use crate::extend::{AttrId, Extension, Node};
use crate::files::{MODEL_STORE, is_plain_name};
use crate::{AnyEntity, Call, Document, Error, Result, Select, Setup, Tx, mixin};
use std::path::PathBuf;
use ub_meta::mixins::FsStorage as Config;

/// The ending of a row's file.
const ENDING: &str = ".ubrow";

pub(super) struct FsStorage {
    config: Config,
    key: AttrId,
    /// The attribute that names a row's model, if the rows are in several models' folders.
    model: Option<AttrId>,
}

fn id_of(key: &str) -> i64 {
    crc32fast::hash(key.as_bytes()).into()
}

#[mixin(name = "fsStorage")]
impl FsStorage {
    #[init_entity]
    fn new(setup: &Setup<'_>) -> Result<Self> {
        let config: Config = setup.config()?;
        Ok(Self {
            key: setup.info().attr(&config.natural_key)?,
            model: setup.info().find("model").filter(|_| config.model_based),
            config,
        })
    }

    #[method]
    fn select(&self, ctx: &mut Select<'_, AnyEntity>) -> Result<()> {
        let rows = self.rows(ctx.tx(), ctx.info())?;
        ctx.answer_values(rows.into_values().map(|row| Ok((None, row.values))))
    }

    #[method]
    fn addnew(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        ctx.fill_defaults();
        Ok(())
    }

    /// The row must be one that a select gives this session.
    #[on(update_before, prepend)]
    fn load_old_row(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        let (info, id) = (ctx.info(), ctx.row_id());
        let row = ctx
            .tx()
            .select(ctx.own_query().by_id(id).selecting(info.attr_ids().map(Node::attr)))?
            .pop();
        ctx.state_mut().old = Some(row.ok_or_else(|| Error::not_found(&info.name, id))?);
        Ok(())
    }

    #[method(name = "insert")]
    #[method(name = "update")]
    fn save(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        self.write(ctx)
    }

    #[method]
    fn delete(&self, ctx: &mut Call<'_, AnyEntity>) -> Result<()> {
        Err(Error::invalid("its rows are files of a model; remove the file instead")
            .in_entity(&ctx.info().name))
    }
}

impl Extension for FsStorage {
    /// UnityBase's clients expect a number here.
    fn cache_version(&self, rows: &str) -> Option<serde_json::Value> {
        Some(crc32fast::hash(rows.as_bytes()).into())
    }

    fn document_path(&self, tx: &Tx, document: &Document) -> Result<Option<PathBuf>> {
        if document.store != MODEL_STORE {
            return Ok(None);
        }
        if !is_plain_name(&document.file_name) {
            return Err(Error::value("the document's description names a file outside its folder"));
        }
        // The folder is given as `<model>|<dataPath>`.
        let model = document
            .folder
            .as_deref()
            .and_then(|folder| folder.split('|').next())
            .unwrap_or_default();
        Ok(Some(folders::of_model(tx, &self.config, model)?.join(&document.file_name)))
    }
}
