//! The calls on entities with every kind of key.

use super::*;
use ub_runtime::RowKey;
use ub_tests::library::{self, *};
use ub_tests::own_types::*;

#[on(insert_before, app = App)]
fn lower_email(ctx: &mut Insert<Member>) -> Result<()> {
    if let Some(Email(email)) = ctx.get(|m| m.email) {
        ctx.set(|m| m.email, Email(email.to_lowercase()));
    }
    Ok(())
}

ub_runtime::app! { domain: library, handlers: [lower_email] }

fn member(email: &str) -> NewMember {
    NewMember { email: Email(email.into()) }
}

fn isbn(text: &str) -> RowKey<Book, String> {
    RowKey::new(text.into())
}

/// Runs a test as a member, who has one book with three volumes.
fn in_library(
    env: &Env,
    test: impl FnOnce(&Tx, RowKey<Member, ub_runtime::uuid::Uuid>) -> Result<()>,
) -> Result<()> {
    let db = DbOptions::new(&env.url).files_root(env.folder()).open::<App>()?;
    db.migrate()?;
    let ann = db.transaction(&Session::system(), |tx| tx.store().insert(member("ann")))?;
    db.transaction(&Session::of(ann, "ann"), |tx| {
        tx.store()
            .insert(NewBook { isbn: isbn("1"), title: "One".into() }.set(|b| b.rating, Stars(4)))?;
        tx.store().insert_many((1..=3).map(|number| NewVolume { book: isbn("1"), number }))?;
        test(tx, ann)
    })
}

#[on_both]
fn rows_with_any_key_are_upserted(env: &Env) -> Result<()> {
    in_library(env, |tx, ann| {
        let members = tx.store::<Member>();
        assert_eq!(members.upsert(|m| m.email, member("ANN").set(|m| m.wants_news, true))?, ann);
        assert_eq!(Member::repo().attrs(|m| m.wants_news).select(tx)?, [Some(true)]);
        assert_eq!(members.upsert_many(|m| m.email, [member("bob"), member("Ann")])?[1], ann);
        refused(
            members.upsert_many(|m| m.email, [member("x"), member("X")]),
            ErrorKind::Value,
            &["rows 1 and 2"],
        );
        assert_eq!(members.upsert(|m| m.id, member("anne").with_id(ann))?, ann);
        assert_eq!(
            tx.store::<Book>()
                .upsert(|b| b.isbn, NewBook { isbn: isbn("1"), title: "Uno".into() })?,
            isbn("1")
        );
        let shelved = (2..=2100).map(|number| {
            NewVolume { book: isbn("1"), number }.set(|v| v.shelf, number.to_string())
        });
        assert_eq!(
            tx.store::<Volume>().upsert_many(|v| (v.number, v.book), shelved)?[0],
            (isbn("1"), 2)
        );
        assert_eq!(
            Volume::repo().attrs(|v| v.shelf).limit(3).select(tx)?,
            [None, Some("2".into()), Some("3".into())]
        );
        Ok(())
    })
}

#[on_both]
fn rows_with_any_key_are_written_by_filter_and_come_back(env: &Env) -> Result<()> {
    in_library(env, |tx, ann| {
        let (books, volumes, visits) =
            (tx.store::<Book>(), tx.store::<Volume>(), tx.store::<Visit>());
        assert_eq!(
            books.update_where(
                |b| b.title.eq("One"),
                Book::change().set_with(|b| b.rating, |b| b.rating + 1)
            )?,
            1
        );
        assert_eq!(
            volumes.update_where(
                |v| v.number.gt(1),
                Volume::change().set_with(|v| v.shelf, |v| v.book.title)
            )?,
            2
        );
        assert_eq!(volumes.delete_where(|v| v.shelf.is_null())?, 1);
        assert_eq!(books.delete_where(|b| b.rating.eq(Stars(5)))?, 1);
        books.undelete(isbn("1"))?;
        assert_eq!(Book::repo().matches("one").count(tx)?, 1);

        visits.insert(NewVisit { door: "a".into() }.set(|v| v.member, ann))?;
        // Its trail needs each row, and no row can be named.
        refused(visits.delete_where(|_| Filter::all()), ErrorKind::Invalid, &["no key"]);
        refused(Visit::repo().page(tx, 1, None), ErrorKind::Invalid, &["no key"]);
        Ok(())
    })
}

#[on_both]
fn rows_without_a_key_are_written_in_one_statement(env: &Env) -> Result<()> {
    let attributes = [
        with(attribute("code", "String"), "isUnique"),
        attribute("n", "Int"),
        reference("user", "uba_user"),
    ];
    let office = Office::new(
        env,
        json!({"x_log.meta": merged(meta(attributes, bare()), json!({"key": []}))}),
    )?;
    for row in [
        json!({"user": ANN}),
        json!({"user": ANN}),
        json!({"code": "a", "n": 1}),
        json!({"code": "a", "n": 2}),
    ] {
        office.write("x_log", "upsert", row, json!({"conflictKey": "code"}))?;
    }
    assert_eq!(
        office.write(
            "x_log",
            "updateWhere",
            json!({"n": 7}),
            filter("[user.name]", "equal", "ann")
        )?["rowsAffected"],
        2
    );
    assert_eq!(env.column("SELECT n FROM x_log ORDER BY n"), ["2", "7", "7"]);
    assert_eq!(
        office.write("x_log", "deleteWhere", json!({}), filter("[n]", "equal", 7))?["rowsAffected"],
        2
    );
    Ok(())
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = Volume)]
struct Shelved {
    number: i32,
    #[ub(by = volume, limit = 1)]
    loans: Vec<Lent>,
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = Loan)]
struct Lent {
    member: Visitor,
    volume: Option<Volume>,
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = Member)]
struct Visitor {
    #[ub(by = member, limit = 2, order_by_desc = door)]
    visits: Vec<Visit>,
}

#[on_both]
fn rows_with_any_key_are_nested_and_paged(env: &Env) -> Result<()> {
    in_library(env, |tx, ann| {
        tx.store().insert_many(
            ["a", "b", "c"].map(|door| NewVisit { door: door.into() }.set(|v| v.member, ann)),
        )?;
        tx.store().insert_many([2, 2].map(|number| NewLoan {
            member: ann,
            book: isbn("1"),
            number,
        }))?;
        let first = Shelved::repo().page(tx, 1, None)?;
        let second = Shelved::repo().page(tx, 1, first.next.as_ref())?;
        let visits = ["c", "b"].map(|door| Visit { member: Some(ann), door: door.into() }).into();
        let lent = Lent {
            member: Visitor { visits },
            volume: Some(Volume { book: isbn("1"), number: 2, shelf: None }),
        };
        assert_eq!(
            [first.rows, second.rows],
            [[Shelved { number: 1, loans: vec![] }], [Shelved { number: 2, loans: vec![lent] }]]
        );
        Ok(())
    })
}

#[test]
fn json_has_the_rust_names_in_a_strict_domain_and_checks_the_app_s_types() -> Result<()> {
    let patch = |body| Member::change_from_json(body, |m| (m.wants_news, m.settings));
    let body = json!({"wants_news": true, "settings": {"theme": "dark"}});
    assert_eq!(json!(patch(body.clone())?), body);
    refused(patch(json!({"settings": {"colour": 1}})), ErrorKind::Value, &["member.settings"]);
    refused(
        Book::change_from_json(json!({"rating": 6}), |b| b.rating),
        ErrorKind::Value,
        &["book.rating"],
    );
    Ok(())
}

/// Each database has its own way to store one key in several spellings.
#[on_both]
fn a_key_in_another_spelling_is_the_same_key(env: &Env) -> Result<()> {
    let key = "0123abcd-0000-0000-0000-00000000000f";
    let (data_type, column_type, other) = match env.is_postgres() {
        true => ("String", "macaddr8", "08-00-2B-01-02-03-04-05"),
        false => ("Uuid", "text", "0123ABCD00000000000000000000000F"),
    };
    let key = if env.is_postgres() { "08:00:2b:01:02:03:04:05" } else { key };
    let code = merged(attribute("code", data_type), json!({"columnType": column_type}));
    let pot = json!({"name": "pot", "dataType": "Entity", "associatedEntity": "x_pot", "generateFK": false, "columnType": column_type});
    let files = json!({"x_pot.meta": merged(meta([code, attribute("n", "Int")], bare()), json!({"key": ["code"]})), "x_lid.meta": meta([pot], bare())});
    let office = Office::new(env, files)?;
    env.execute(&[
        &format!("INSERT INTO x_pot (code) VALUES ('{key}')"),
        &format!("INSERT INTO x_lid (ID, pot) VALUES (1, '{other}')"),
    ]);
    let response = office.write(
        "x_pot",
        "upsert",
        json!({"code": other, "n": 1}),
        json!({"conflictKey": "code"}),
    )?;
    assert_eq!(response["execParams"]["code"], key);
    let lids = office.db.repo("x_lid")?.attrs(|l| l.attr("ID"));
    let pots = office
        .db
        .repo("x_pot")?
        .attrs(|p| (p.attr("n"), lids.correlation(|l| l.attr("pot"), p.attr("code")).list()));
    assert_eq!(
        office.db.read(&office.session, |tx| pots.select(tx))?,
        [(Value::Int(1), vec![Value::Int(1)])]
    );
    Ok(())
}

/// SQLite looks the first children up by their rowids, which not every table has.
#[on_both]
fn the_first_children_are_found_in_any_kind_of_table(env: &Env) -> Result<()> {
    let pot = json!({"name": "pot", "dataType": "Entity", "associatedEntity": "x_pot"});
    let lid = meta([pot, attribute("n", "Int")], bare());
    let files = json!({"x_pot.meta": meta([attribute("n", "Int")], bare()), "x_lid.meta": lid});
    let columns = "ID bigint PRIMARY KEY, pot bigint, n int";
    let without_rowid = if env.is_postgres() { "" } else { "WITHOUT ROWID" };
    for (table, definition) in [
        ("x_lid", format!("CREATE TABLE x_lid ({columns}) {without_rowid}")),
        ("x_lid", format!("CREATE TABLE x_lid ({columns}, _rowid_ int)")),
        ("lids", format!("CREATE TABLE lids ({columns}); CREATE VIEW x_lid AS SELECT * FROM lids")),
    ] {
        let env = env.another();
        let office = Office::new(&env, files.clone())?;
        env.script(&format!(
            "DROP TABLE x_lid; {definition}; INSERT INTO x_pot (ID) VALUES (1), (2);
             INSERT INTO {table} (ID, pot, n) VALUES (1, 1, 5), (2, 1, 7), (3, 2, 6), (4, 2, 4)"
        ));
        let largest =
            office.db.repo("x_lid")?.attrs(|l| l.attr("n")).order_by_desc(|l| l.attr("n"));
        let pots = office.db.repo("x_pot")?.order_by(|p| p.attr("ID"));
        let pots =
            pots.attrs(|p| largest.limit(1).correlation(|l| l.attr("pot"), p.attr("ID")).list());
        let found = office.db.read(&office.session, |tx| pots.select(tx))?;
        assert_eq!(found, [[Value::Int(7)], [Value::Int(6)]], "{definition}");
    }
    Ok(())
}

#[on_both]
fn a_link_to_a_deleted_row_goes_only_when_it_is_named(env: &Env) -> Result<()> {
    in_library(env, |tx, _| {
        let topics = tx.store::<Topic>();
        let [own, named, other] = topics.insert_many([NewTopic {}, NewTopic {}, NewTopic {}])?[..]
        else {
            panic!()
        };
        topics.link(own, |t| t.related, [named, other])?;
        topics.delete_where(|t| t.id.ne(own))?;
        topics.unlink(own, |t| t.related, [named])?;
        topics.undelete(named)?;
        topics.undelete(other)?;
        assert_eq!(Topic::repo().attrs(|t| t.related).select_by_id(tx, own)?, Some(vec![other]));
        Ok(())
    })
}

#[on_both]
fn raw_sql_finds_exact_numbers_and_times_as_they_are_stored(env: &Env) -> Result<()> {
    use ub_runtime::{ExactDecimal, Timestamp, sql};
    in_library(env, |tx, _| {
        let price = || Book::repo().attrs(|b| b.price).select_single(tx).map(Option::flatten);
        let long = money("1234567890123456.0001");
        sql!("UPDATE book SET price = {long}").execute(tx)?;
        assert_eq!(price()?, Some(long));
        tx.store()
            .update_where(|_| Filter::all(), Book::change().set(|b| b.price, money("10.50")))?;
        let short = ExactDecimal::new(money("10.50"));
        let found = sql!("SELECT count(*) FROM book WHERE price = {short} AND price IN {[short]}");
        assert_eq!(found.fetch::<i64>(tx)?, [1]);

        let noon = at("2024-01-01T12:00:00Z");
        let stamp = Timestamp::new(noon);
        sql!("UPDATE book SET mi_createDate = {stamp}").execute(tx)?;
        assert_eq!(Book::repo().where_(|b| b.mi_create_date.eq(noon)).count(tx)?, 1);
        let found = sql!("SELECT count(*) FROM book WHERE mi_createDate IN {[stamp]}");
        assert_eq!(found.fetch::<i64>(tx)?, [1]);
        Ok(())
    })
}
