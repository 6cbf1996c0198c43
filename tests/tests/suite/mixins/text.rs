//! fts, clobTruncate and SUFFIXES.

use crate::repository::order_numbers;
use crate::support::shop::*;
use crate::support::*;
use serde_json::json;
use ub_runtime::prelude::*;
use ub_tests::domain::*;

fn stock(tx: &Tx) -> Result<Vec<Id<ShopProduct>>> {
    let product = |name: &str, about| NewShopProduct { name: name.into() }.set(|p| p.about, about);
    tx.store().insert_many([
        product("Donut", "a sweet ring of dough with pink frosting")
            .set(|p| p.maker, USA)
            .set(|p| p.added_on, day("2020-01-01")),
        product("Bagel", "a ring, a ring and again a RING of boiled dough")
            .set(|p| p.added_on, day("2022-01-01")),
        product("Pie", "Солодкий пиріг з вишнями").set(|p| p.name.lang("uk"), "Пиріжок"),
    ])
}

fn find(tx: &Tx, text: &str) -> Result<String> {
    Ok(ShopProduct::repo()
        .attrs(|p| p.name)
        .matches(text)
        .order_by(|p| p.name)
        .select(tx)?
        .join(" "))
}

#[in_shop]
fn a_search_takes_words_phrases_prefixes_or_and_near(tx: &Tx) -> Result<()> {
    stock(tx)?;
    for (text, expected) in [
        ("RING", "Bagel Donut"),
        ("ring pink", "Donut"),
        ("pink OR boiled", "Bagel Donut"),
        ("\"ring of dough\"", "Donut"),
        ("frost*", "Donut"),
        ("frost", ""),
        ("sweet NEAR/2 dough", "Donut"),
        ("sweet NEAR/1 dough", ""),
        ("dough NEAR sweet", "Donut"),
        ("СОЛОДКИЙ", "Pie"),
        ("пиріжок", "Pie"),
        ("usa", "Donut"),
    ] {
        assert_eq!(find(tx, text)?, expected, "{text}");
    }
    Ok(())
}

#[in_shop]
fn no_text_is_a_syntax_error(tx: &Tx) -> Result<()> {
    stock(tx)?;
    for (text, expected) in [
        ("", ""),
        ("\"", ""),
        ("*", ""),
        ("OR", ""),
        ("pink OR", "Donut"),
        ("(pink", "Donut"),
        ("\"pink", "Donut"),
        ("pink:", "Donut"),
        ("-pink & | !", "Donut"),
        ("'; DROP TABLE x --", ""),
        ("NEAR/", ""),
        ("\\", ""),
        ("^pink {", "Donut"),
    ] {
        assert_eq!(find(tx, text)?, expected, "{text}");
    }
    Ok(())
}

#[in_shop]
fn the_index_follows_writes_in_their_transaction(tx: &Tx) -> Result<()> {
    let ids = stock(tx)?;
    tx.store().update(ids[0], ShopProduct::change().set(|p| p.about, "glazed"))?;
    tx.store().delete(ids[1])?;
    let undone = tx.savepoint(|tx| tx.store().delete(ids[0]).and(Err::<(), _>(Error::user("no"))));
    assert!(undone.is_err());
    assert_eq!([find(tx, "ring")?, find(tx, "glazed donut")?], ["", "Donut"]);
    tx.store::<ShopProduct>().exec_sql("UPDATE shop_product SET about = 'raw'", ())?;
    tx.store::<ShopProduct>().fts_reindex()?;
    assert_eq!([find(tx, "glazed")?, find(tx, "raw")?], ["", "Donut Pie"]);
    Ok(())
}

#[in_shop]
fn hits_are_ranked_and_have_snippets(tx: &Tx) -> Result<()> {
    stock(tx)?;
    let ranked = ShopProduct::repo().attrs(|p| p.name).matches("ring").order_by_rank("ring");
    assert_eq!(ranked.select(tx)?, ["Bagel", "Donut"]);
    let hits = ShopProduct::repo().where_(|p| p.maker.eq(USA)).search(tx, "ring")?;
    assert_eq!(
        (hits.len(), &*hits[0].description, hits[0].date),
        (1, "Donut", Some(at("2020-01-01")))
    );
    mentions(&hits[0].snippet, &["sweet", "ring"]);
    Ok(())
}

#[in_shop]
fn one_search_covers_every_indexed_entity(tx: &Tx) -> Result<()> {
    stock(tx)?;
    let article = tx.store().insert(NewMixArticle { title: "The ring".into() })?;
    tx.store().insert(NewSecNote { title: "ring back".into() })?;
    let mut entities: Vec<_> = tx.search("ring", 10)?.into_iter().map(|hit| hit.entity).collect();
    entities.sort();
    assert_eq!(entities, ["mix_article", "sec_note", "shop_product", "shop_product"]);
    assert_eq!(MixArticle::repo().matches("article").count(tx)?, 1);
    tx.store().delete(article)?;
    assert_eq!((tx.search("article", 10)?.len(), tx.search("ring", 2)?.len()), (0, 2));
    Ok(())
}

#[in_shop]
fn a_client_can_search_through_ubql(tx: &Tx) -> Result<()> {
    stock(tx)?;
    let clause = json!({"condition": "match", "value": "boiled"});
    let request = json!({
        "entity": "fts_ftsDefault",
        "method": "fts",
        "fieldList": ["entity", "entitydescr"],
        "whereList": {"match": clause},
    });
    assert_eq!(data(tx.ubql_from_client(request)?), json!([["shop_product", "Bagel"]]));
    let request = json!({
        "entity": "shop_product",
        "method": "select",
        "fieldList": ["name"],
        "whereList": {"match": clause},
    });
    assert_eq!(data(tx.ubql_from_client(request)?), json!([["Bagel"]]));
    Ok(())
}

#[in_shop]
fn clob_truncate_keeps_a_plain_start(tx: &Tx) -> Result<()> {
    let id = stock(tx)?[0];
    for (text, start) in [
        (Some("\u{FEFF}<p>Їж&nbsp;&lt;це&gt; &amp;lt; і ще багато</p>"), Some("Їж <це> &lt;")),
        (Some("<br/>"), None),
        (None, None),
    ] {
        let change = ShopProduct::change().set(|p| p.about, text.map(String::from));
        assert_eq!(tx.store().update_returning(id, change, |p| p.mi_tr_about)?.as_deref(), start);
    }
    Ok(())
}

#[in_shop]
fn a_suffixes_index_matches_from_split_characters_on(tx: &Tx) -> Result<()> {
    let number = |order: usize, text| {
        tx.store().update(ORDERS[order].skip_lock(), ShopOrder::change().set(|o| o.number, text))
    };
    number(0, "2014-01-01")?;
    number(1, "Ab/01-02")?;
    let find = |text| order_numbers(tx, ShopOrder::repo().where_(|o| o.number.contains(text)));
    assert_eq!(
        [find("01-0")?, find("1-01")?, find("aB/")?, find("02")?],
        [vec![1, 2], vec![], vec![2], vec![]]
    );
    number(0, "7")?;
    assert_eq!([find("01-0")?, find("7")?], [vec![2], vec![1]]);
    Ok(())
}
