//! Document attributes, and rows that are files.

use crate::support::*;
use serde_json::json;
use std::io::Read;
use std::time::Duration;
use ub_runtime::prelude::*;
use ub_runtime::{Document, DocumentFile};
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

fn text(file: Option<DocumentFile>) -> Option<String> {
    let mut text = String::new();
    file?.read_to_string(&mut text).unwrap();
    Some(text)
}

fn product(tx: &Tx) -> Result<Id<ShopProduct>> {
    tx.store().insert(NewShopProduct { name: "p".into() })
}

fn set_manual(tx: &Tx, id: Id<ShopProduct>, content: &str) -> Result<Document> {
    let manual =
        tx.store::<ShopProduct>().put_document(|p| p.manual, "Manual.pdf", content.as_bytes())?;
    Ok(tx
        .store()
        .update_returning(id, ShopProduct::change().set(|p| p.manual, manual), |p| p.manual)?
        .unwrap())
}

fn stored(env: &Env) -> Vec<String> {
    files(&env.folder().join("stores")).into_iter().filter(|path| !path.contains("_temp")).collect()
}

#[on_both]
fn files_lie_in_unitybase_s_layout(env: &Env) -> Result<()> {
    let id = env.run(product)?;
    let manual = env.run(|tx| set_manual(tx, id, "abc"))?;
    assert_eq!(
        (manual.size, &*manual.md5, &*manual.content_type, manual.revision),
        (3, "900150983cd24fb0d6963f7d28e17f72", "application/pdf", Some(1))
    );
    assert_eq!(stored(env), [format!("files/{}/{}", manual.folder.unwrap(), manual.file_name)]);
    let column: serde_json::Value =
        serde_json::from_str(&env.column("SELECT manual FROM shop_product")[0]).unwrap();
    let keys: Vec<_> = column.as_object().unwrap().keys().collect();
    assert_eq!(
        keys,
        ["v", "store", "fName", "origName", "relPath", "ct", "size", "md5", "revision"]
    );
    assert_eq!(files(&env.folder().join("stores")).len(), 1);
    Ok(())
}

#[on_both]
fn revisions_are_kept_to_the_store_s_depth(env: &Env) -> Result<()> {
    let id = env.run(product)?;
    for content in ["one", "two", "three"] {
        env.run(|tx| set_manual(tx, id, content))?;
    }
    env.run(|tx| {
        let store = tx.store::<ShopProduct>();
        let numbers: Vec<_> =
            store.revisions(|p| p.manual, id)?.iter().map(|file| file.revision).collect();
        assert_eq!(numbers, [Some(3), Some(2)]);
        assert_eq!(text(store.open_document(|p| p.manual, id)?).as_deref(), Some("three"));
        assert_eq!(
            [1, 2].map(|n| text(store.open_revision(|p| p.manual, id, n).unwrap())),
            [None, Some("two".into())]
        );
        assert!(store.open_document(|p| p.photo, id)?.is_none());
        Ok(())
    })?;
    assert_eq!(stored(env).len(), 2);
    env.run(|tx| tx.store().delete(id))?;
    assert_eq!(stored(env), [""; 0]);
    Ok(())
}

#[on_both]
fn a_rollback_keeps_the_old_file_and_drops_the_new(env: &Env) -> Result<()> {
    let id = env.run(product)?;
    env.run(|tx| set_manual(tx, id, "kept"))?;
    let before = stored(env);
    let undone = env.run(|tx| {
        set_manual(tx, id, "lost")?;
        set_manual(tx, id, "lost too")?;
        tx.store().delete(id).and(Err::<(), _>(Error::user("no")))
    });
    refused(undone, ErrorKind::User, &[]);
    assert_eq!(stored(env), before);
    assert_eq!(
        text(env.run(|tx| tx.store::<ShopProduct>().open_document(|p| p.manual, id))?).as_deref(),
        Some("kept")
    );
    env.db().remove_stale_uploads(Duration::ZERO)?;
    assert_eq!(files(&env.folder().join("stores")), before);
    Ok(())
}

#[on_both]
fn versions_of_a_record_do_not_lose_each_other_s_file(env: &Env) -> Result<()> {
    let (first, second) = env.run(|tx| {
        let scan = tx.store::<MixPrice>().put_document(|p| p.scan, "a.txt", &b"old"[..])?;
        let first = tx
            .store()
            .insert(NewMixPrice { code: "a".into(), amount: 1.into() }.set(|p| p.scan, scan))?;
        Ok((first, tx.store().newversion(first.skip_lock(), at("2999-01-01"), MixPrice::change())?))
    })?;
    for _ in 0..3 {
        env.run(|tx| {
            let scan = tx.store::<MixPrice>().put_document(|p| p.scan, "b.txt", &b"new"[..])?;
            tx.store().update(second.skip_lock(), MixPrice::change().set(|p| p.scan, scan))
        })?;
    }
    assert_eq!(
        text(env.run(|tx| tx.store::<MixPrice>().open_document(|p| p.scan, first))?).as_deref(),
        Some("old")
    );
    Ok(())
}

#[on_both]
fn no_file_name_or_stored_path_leaves_its_store(env: &Env) -> Result<()> {
    let names = [
        "plain.png",
        "plain.png",
        "../../out.png",
        "/etc/out",
        "..\\out",
        "C:out.png",
        "..",
        "a.p/../../ng",
        "фото.png",
    ];
    env.run(|tx| {
        names.iter().try_for_each(|name| {
            let photo =
                tx.store::<ShopProduct>().put_document(|p| p.photo, name, name.as_bytes())?;
            let id =
                tx.store().insert(NewShopProduct { name: "p".into() }.set(|p| p.photo, photo))?;
            assert_eq!(
                text(tx.store::<ShopProduct>().open_document(|p| p.photo, id)?).as_deref(),
                Some(*name)
            );
            Ok(())
        })
    })?;
    let stored = stored(env);
    assert!(
        stored.len() == names.len() && stored.iter().all(|path| path.matches('/').count() == 1),
        "{stored:?}"
    );
    assert!(stored.contains(&"photos/plain.png".into()));

    let forged = json!({
        "v": 1,
        "store": "photos",
        "fName": "archive.db",
        "relPath": "../..",
        "isDirty": true,
    });
    let id = env.run(product)?;
    refused(
        env.run(|tx| {
            tx.ubql(json!({
                "entity": "shop_product",
                "method": "update",
                "execParams": {"ID": id, "photo": forged.to_string()},
            }))
        }),
        ErrorKind::Value,
        &[],
    );
    env.execute(&[&format!("UPDATE shop_product SET photo = '{forged}'")]);
    refused(
        env.run(|tx| tx.store::<ShopProduct>().open_document(|p| p.photo, id)),
        ErrorKind::Value,
        &["outside"],
    );
    Ok(())
}

#[on_both]
fn the_deleting_flag_clears_a_document_and_removes_its_file(env: &Env) -> Result<()> {
    let id = env.run(|tx| {
        let photo = tx.store::<ShopProduct>().put_document(
            |p| p.photo,
            "a.png",
            std::io::repeat(7).take(3 << 20),
        )?;
        tx.store().insert(NewShopProduct { name: "p".into() }.set(|p| p.photo, photo))
    })?;
    let request = json!({
        "entity": "shop_product",
        "method": "update",
        "fieldList": ["photo"],
        "execParams": {"ID": id, "photo": r#"{"deleting": true}"#},
    });
    assert_eq!(data(env.run(|tx| tx.ubql_from_client(request))?), json!([[null]]));
    assert_eq!(stored(env), [""; 0]);
    Ok(())
}

#[on_both]
fn an_entity_can_keep_its_rows_as_files(env: &Env) -> Result<()> {
    let form = |code: &str| NewKitForm { code: code.into(), model: "kit".into() };
    let id = env.run(|tx| {
        let store = tx.store::<KitForm>();
        let source = store.put_document(|f| f.source, "main.vue", &b"<template/>"[..])?;
        let id = store.insert(form("main").set(|f| f.caption, "Main").set(|f| f.source, source))?;
        store.insert(form("other").set(|f| f.is_default, true))?;
        store.update(id, KitForm::change().set(|f| f.caption, "First"))?;
        refused(store.insert(form("main")), ErrorKind::Unique, &["code"]);
        refused(
            store.insert(form("third").set(|f| f.caption, "First")),
            ErrorKind::Unique,
            &["caption"],
        );
        refused(store.insert(form("../up")), ErrorKind::Value, &["code"]);
        refused(
            store.update(id, KitForm::change().set(|f| f.model, "shop")),
            ErrorKind::Invalid,
            &["model"],
        );
        refused(store.delete(id), ErrorKind::Invalid, &[]);
        Ok(id)
    })?;
    assert_eq!(id.get(), i64::from(crc32fast::hash(b"main")));
    assert!(
        env.run(|tx| tx.store().insert(form("undone")).and(Err::<(), _>(Error::user("no"))))
            .is_err()
    );
    assert_eq!(
        files(&env.folder().join("kit/public/forms")),
        ["main.ubrow", "main.vue", "other.ubrow"]
    );
    env.run(|tx| {
        let captions =
            KitForm::repo().attrs(|f| (f.code, f.caption)).where_(|f| f.is_default.is_false());
        assert_eq!(captions.select(tx)?, [("main".into(), Some("First".into()))]);
        assert_eq!(
            text(tx.store::<KitForm>().open_document(|f| f.source, id)?).as_deref(),
            Some("<template/>")
        );
        Ok(())
    })?;
    Ok(())
}

mod committing {
    use super::*;
    use ub_tests::domain;

    ub_runtime::app! { domain: domain, handlers: [name_after_file], unwired: deny }

    #[on(insert_before, app = App)]
    fn name_after_file(ctx: &mut Insert<KitTypes>) -> Result<()> {
        let had_any = ctx.commit_blob_stores()?;
        let name = ctx.get(|t| t.document).flatten().map(|file| file.file_name);
        ctx.set(|t| t.text, name);
        ctx.set(|t| t.boolean, had_any);
        Ok(())
    }

    #[on_both]
    fn a_handler_can_commit_blob_stores(env: &Env) -> Result<()> {
        env.db();
        env.options().open::<App>()?.transaction(&Session::system(), |tx| {
            let file = tx.store::<KitTypes>().put_document(|t| t.document, "a.txt", &b"a"[..])?;
            let row = tx.store().insert_as_object(NewKitTypes {}.set(|t| t.document, file))?;
            assert_eq!((row.boolean, row.text), (true, row.document.map(|file| file.file_name)));
            assert!(!tx.store().insert_as_object(NewKitTypes {})?.boolean);
            Ok(())
        })?;
        assert_eq!(stored(env).len(), 1);
        Ok(())
    }
}
