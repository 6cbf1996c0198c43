//! The mixin of `examples/position`, which is in a crate of its own.

use ::position::Positions;
use boards::*;
use serde_json::json;
use ub_runtime::meta::{Diagnostic, Loader};
use ub_runtime::prelude::*;
use ub_tests::{Env, on_both};

/// The entities of `boards/`, which have the mixin alone and beside the built-in ones.
#[allow(dead_code, reason = "the tests use only a part of the generated code")]
mod boards {
    ub_runtime::include_domain!("boards");
}

ub_runtime::app! { domain: boards, mixins: [::position::Position] }

const LIST: Id<BoardList> = Id::new(1);
const OTHER_LIST: Id<BoardList> = Id::new(2);

fn open(env: &Env) -> Result<Db> {
    let db = DbOptions::new(&env.url).open::<App>()?;
    db.migrate()?;
    Ok(db)
}

/// Runs `work` on two lists. The first has the cards a, b and c, with the IDs 11, 12 and 13.
fn with_cards(env: &Env, work: impl FnOnce(&Tx) -> Result<()>) -> Result<()> {
    open(env)?.transaction(&Session::system(), |tx| {
        tx.store().insert_many(
            [LIST, OTHER_LIST].map(|id| NewBoardList { title: "list".into() }.with_id(id)),
        )?;
        let cards = ["a", "b", "c"].into_iter().zip(11..).map(|(title, id)| {
            NewBoardCard { title: title.into() }.with_id(Id::new(id)).set(|c| c.list, LIST)
        });
        tx.store().insert_many(cards)?;
        work(tx)
    })
}

/// The title and position of each card in a list, such as `a1 b2`.
fn cards(tx: &Tx, list: Id<BoardList>) -> Result<String> {
    let rows = BoardCard::repo()
        .attrs(|c| (c.title, c.position))
        .where_(|c| c.list.eq(list))
        .order_by(|c| c.position);
    Ok(spelt(rows.select(tx)?))
}

fn spelt(rows: Vec<(String, i32)>) -> String {
    rows.iter().map(|(title, position)| format!("{title}{position}")).collect::<Vec<_>>().join(" ")
}

#[on_both]
fn a_new_row_goes_to_the_end_of_its_own_list(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        tx.store().insert(NewBoardCard { title: "x".into() }.set(|c| c.list, OTHER_LIST))?;
        assert_eq!([cards(tx, LIST)?, cards(tx, OTHER_LIST)?], ["a1 b2 c3", "x1"]);
        Ok(())
    })
}

#[on_both]
fn a_row_whose_parent_changes_goes_to_the_end_of_the_new_list(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        for id in [13, 11] {
            tx.store().update(Id::new(id), BoardCard::change().set(|c| c.list, OTHER_LIST))?;
        }
        assert_eq!(cards(tx, OTHER_LIST)?, "c1 a2");
        Ok(())
    })
}

#[on_both]
fn a_move_numbers_the_list_anew(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        tx.store::<BoardCard>().move_to(Id::new(13), 1)?;
        assert_eq!(cards(tx, LIST)?, "c1 a2 b3");
        tx.ubql(json!({"entity": "board_card", "method": "moveTo", "ID": 13, "place": 2}))?;
        assert_eq!(cards(tx, LIST)?, "a1 c2 b3");
        Ok(())
    })
}

#[on_both]
fn a_move_past_the_end_is_refused(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        let error = tx.store::<BoardCard>().move_to(Id::new(11), 4).unwrap_err();
        assert_eq!(error.to_string(), "board_card.position: the place must be from 1 to 3");
        assert_eq!(cards(tx, LIST)?, "a1 b2 c3");
        Ok(())
    })
}

#[on_both]
fn a_move_without_a_place_is_refused(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        let error =
            tx.ubql(json!({"entity": "board_card", "method": "moveTo", "ID": 12})).unwrap_err();
        assert!(error.message().contains("`place`"), "{error}");
        Ok(())
    })
}

#[on_both]
fn a_negative_position_is_refused(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        let error = tx
            .store()
            .insert(NewBoardCard { title: "x".into() }.set(|c| c.position, -4))
            .unwrap_err();
        assert_eq!(error.to_string(), "board_card.position: it cannot be negative");
        Ok(())
    })
}

#[on_both]
fn a_row_that_was_taken_out_is_found_only_by_its_id(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        let (store, b) = (tx.store::<BoardCard>(), Id::new(12));
        store.take_out(b)?;
        assert_eq!(cards(tx, LIST)?, "a1 c3");
        assert_eq!(BoardCard::repo().where_(|c| c.title.eq("b") | c.title.eq("c")).count(tx)?, 1);
        assert_eq!(BoardCard::repo().attrs(|c| c.position).select_by_id(tx, b)?, Some(0));
        store.move_to(b, 3)?;
        assert_eq!(cards(tx, LIST)?, "a1 c2 b3");
        Ok(())
    })
}

#[on_both]
fn a_cascade_reaches_a_row_that_was_taken_out(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        tx.store::<BoardCard>().take_out(Id::new(12))?;
        tx.store().delete(LIST)?;
        assert!(BoardCard::repo().select_by_id(tx, Id::new(12))?.is_none());
        Ok(())
    })
}

#[on_both]
fn the_trail_shows_the_move_of_a_row_that_made_room(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        tx.store::<BoardCard>().move_to(Id::new(12), 1)?;
        let trail = tx.store::<BoardCard>().trail(Id::new(11))?;
        assert_eq!(
            trail.iter().map(|entry| entry.after(|c| c.position)).collect::<Vec<_>>(),
            [Some(1), Some(2)]
        );
        Ok(())
    })
}

#[on_both]
fn each_tenant_has_its_own_list_of_rows_without_a_parent(env: &Env) -> Result<()> {
    let db = open(env)?;
    for tenant in [1, 2] {
        let positions = db.transaction(&Session::system().with_tenant(tenant), |tx| {
            tx.store().insert(NewBoardCard { title: "loose".into() })?;
            BoardCard::repo().attrs(|c| c.position).select(tx)
        })?;
        assert_eq!(positions, [1]);
    }
    Ok(())
}

#[on_both]
fn a_new_version_keeps_its_place(env: &Env) -> Result<()> {
    with_cards(env, |tx| {
        let [then, since] = [30, 10].map(|days| Utc::now() - ub_runtime::chrono::Days::new(days));
        let rules = ["a", "b"].map(|title| {
            NewBoardRule { title: title.into() }.set(|r| r.list, LIST).set(|r| r.mi_date_from, then)
        });
        let ids = tx.store().insert_many(rules)?;
        tx.store().newversion(
            ids[0].skip_lock(),
            since,
            BoardRule::change().set(|r| r.title, "z"),
        )?;
        let rows = BoardRule::repo().attrs(|r| (r.title, r.position)).order_by(|r| r.position);
        assert_eq!(spelt(rows.select(tx)?), "z1 b2");
        Ok(())
    })
}

/// The entity is a tree and a unity child, and has soft deletion, a row rule, locks and a search.
#[on_both]
fn a_move_needs_the_lock_of_its_own_row_only(env: &Env) -> Result<()> {
    open(env)?.transaction(&Session::system(), |tx| {
        let store = tx.store::<BoardStep>();
        let root = store.insert(NewBoardStep { title: "root".into() })?;
        let ids = store.insert_many(
            ["a", "b", "c"]
                .map(|title| NewBoardStep { title: title.into() }.set(|s| s.parent, root)),
        )?;
        store.delete(ids[1])?;
        assert_eq!(store.move_to(ids[2], 1).unwrap_err().kind(), ErrorKind::Locked);
        store.lock(ids[2], LockType::Temp)?;
        store.move_to(ids[2], 1)?;
        let below = BoardStep::repo()
            .attrs(|s| (s.title, s.rank))
            .subtree_of(root)
            .where_(|s| s.id.ne(root));
        assert_eq!(spelt(below.order_by(|s| s.rank).select(tx)?), "c1 a2");
        Ok(())
    })
}

#[on_both]
fn a_migration_numbers_the_rows_that_are_there(env: &Env) -> Result<()> {
    let card = std::fs::read_to_string("boards/board_card.meta")?
        .replace(r#"{"within": "list"}"#, r#"{"enabled": false}"#);
    let list = std::fs::read_to_string("boards/board_list.meta")?;
    let before = env.open(
        Loader::new(env.write(&[("board_card.meta", &card), ("board_list.meta", &list)]))
            .multitenancy(),
    );
    before.migrate()?;
    before.transaction(&Session::system(), |tx| {
        for id in [1, 2] {
            tx.store_named("board_list")?
                .insert_named([("ID", id.into()), ("title", "list".into())])?;
        }
        for (id, title, list) in [(13, "c", 1), (11, "a", 1), (12, "x", 2)] {
            tx.store_named("board_card")?.insert_named([
                ("ID", id.into()),
                ("title", title.into()),
                ("list", list.into()),
            ])?;
        }
        Ok(())
    })?;

    let db = open(env)?;
    assert_eq!(
        db.read(&Session::system(), |tx| Ok([cards(tx, LIST)?, cards(tx, OTHER_LIST)?]))?,
        ["a1 c2", "x1"]
    );
    assert!(db.migrate()?.steps.is_empty());
    Ok(())
}

#[on_both]
fn a_migration_makes_the_index_on_the_parent_and_the_position(env: &Env) -> Result<()> {
    let steps = DbOptions::new(&env.url).open::<App>()?.migrate()?.steps;
    let sql: String =
        steps.iter().map(|step| step.sql.to_lowercase().replace(['"', ' '], "")).collect();
    assert!(sql.contains("idx_board_step_positiononboard_step(parent,rank)"), "{sql}");
    Ok(())
}

/// The one error that these settings cause, and the text of the line that it points at.
fn mistake(settings: serde_json::Value) -> (String, String) {
    let attributes = json!([{"name": "title", "dataType": "Text"}, {"name": "size", "dataType": "Int"}, {"name": "up", "dataType": "Entity", "associatedEntity": "card"}]);
    let meta = format!(
        "{:#}",
        json!({"caption": "Card", "attributes": attributes, "mixins": {"mStorage": {"simpleAudit": true}, "position": settings}})
    );
    let env = Env::sqlite();
    let errors = Loader::new(env.write(&[("card.meta", &meta)]))
        .mixin(::position::Model)
        .load()
        .unwrap_err();
    let [Diagnostic { message, location: Some(place), .. }] = &errors[..] else {
        panic!("{errors}")
    };
    (message.clone(), meta.lines().nth(place.line - 1).unwrap().trim().to_owned())
}

#[test]
fn a_parent_that_is_no_reference_is_reported_at_its_place() {
    let (message, line) = mistake(json!({"within": "title"}));
    assert_eq!([message, line], ["`title` cannot name a row's parent", r#""within": "title""#]);
}

#[test]
fn an_unknown_parent_is_reported_at_its_place() {
    let (message, line) = mistake(json!({"within": "pu"}));
    assert!(message.contains("`pu`"), "{message}");
    assert_eq!(line, r#""within": "pu""#);
}

#[test]
fn a_missing_parent_is_reported_at_the_mixin() {
    let (message, line) = mistake(json!({}));
    assert!(message.contains("`within`"), "{message}");
    assert_eq!(line, r#""position": {}"#);
}

#[test]
fn a_parent_that_another_mixin_fills_is_refused() {
    assert_eq!(mistake(json!({"within": "mi_owner"})).0, "`mi_owner` cannot name a row's parent");
}

#[test]
fn it_does_not_take_a_declared_attribute_over() {
    let (message, line) = mistake(json!({"within": "up", "attribute": "size"}));
    assert_eq!(
        [message, line],
        ["the entity has an attribute `size` already", r#""attribute": "size""#]
    );
}

#[test]
fn a_name_that_no_attribute_can_have_is_reported_at_the_mixin() {
    for name in ["bad name", "ID", "id", "Title", "mi_owner"] {
        let (message, line) = mistake(json!({"within": "up", "attribute": name}));
        assert!(message.contains(&format!("`{name}`")), "{message}");
        assert_eq!(line, r#""position": {"#, "{message}");
    }
}
