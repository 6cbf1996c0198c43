//! Keys, types and the app's own users in the typed API.

use super::*;
use crate::support::http::{Client, Running};
use crate::support::money;
use std::io::Read;
use ub_runtime::chrono::NaiveTime;
use ub_runtime::typed::EntityType;
use ub_runtime::uuid::Uuid;
use ub_runtime::{RowKey, SkipLock, Value};
use ub_tests::library::{self, *};
use ub_tests::own_types::*;

type Isbn = RowKey<Book, String>;

#[on(insert_before, app = App)]
fn drop_dashes(ctx: &mut Insert<Book>) -> Result<()> {
    if let Some(isbn) = ctx.key() {
        ctx.set_key(Isbn::new(isbn.get().replace('-', "")));
    }
    Ok(())
}

ub_runtime::app! { domain: library, handlers: [drop_dashes] }

struct Library {
    db: Db,
    ann: RowKey<Member, Uuid>,
}

fn email(name: &str) -> Email {
    Email(format!("{name}@example.com"))
}

fn isbn(text: &str) -> Isbn {
    Isbn::new(text.into())
}

fn book(number: &str) -> NewBook {
    NewBook { isbn: isbn(number), title: format!("Title {number}") }
}

impl Library {
    fn open(env: &Env) -> Result<Self> {
        let db = DbOptions::new(&env.url).files_root(env.folder()).open::<App>()?;
        db.migrate()?;
        assert!(db.migrate()?.steps.is_empty());
        let new = NewMember { email: email("ann") };
        let ann = db.transaction(&Session::system(), |tx| tx.store().insert(new))?;
        Ok(Self { db, ann })
    }

    fn run<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        self.db.transaction(&Session::of(self.ann, "ann"), work)
    }
}

#[on_both]
fn a_row_is_named_by_its_key(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    assert_eq!(library.ann.get().get_version_num(), 7);
    library.run(|tx| {
        let key = tx.store().insert(book("1-1"))?;
        assert_eq!(key, isbn("11"), "a handler can give another key");
        let row = Book::repo().select_by_id(tx, key.clone())?.unwrap();
        tx.store().update(&row, Book::change().set(|b| b.title, "Emma"))?;
        let stale = tx.store().update((key.clone(), row.mi_modify_date), Book::change());
        refused(stale, ErrorKind::Conflict, &["book"]);
        tx.store().update(key.clone().skip_lock(), Book::change().set(|b| b.rating, Stars(4)))?;
        assert_eq!(tx.store().trail(key.clone())?.len(), 3);
        assert!(tx.store().attribute_rights(key.clone())?["title"].update);
        refused(tx.store().insert(book("11")), ErrorKind::Unique, &["isbn"]);
        tx.store().delete(key.clone())?;
        refused(tx.store().delete(key), ErrorKind::NotFound, &["the key `11`"]);
        Ok(())
    })
}

#[on_both]
fn a_composite_key_names_one_row_and_can_be_referred_to(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    library.run(|tx| {
        tx.store().insert_many([book("1"), book("2")])?;
        let keys = [("1", 1), ("1", 2), ("2", 1)].map(|(book, number)| (isbn(book), number));
        let new = keys.clone().map(|(book, number)| NewVolume { book, number });
        assert_eq!(tx.store().insert_many(new)?, keys);
        let on = |shelf| Volume::change().set(|v| v.shelf, shelf);
        tx.store().update(keys[1].clone(), on("A"))?;
        tx.store().update(SkipLock::new(keys[2].clone()), on("B"))?;
        let loan = |book, number| NewLoan { member: library.ann, book: isbn(book), number };
        tx.store().insert_many([loan("1", 2), loan("2", 1)])?;
        refused(tx.store().insert(loan("2", 2)), ErrorKind::Reference, &["loan.volume"]);
        let shelves =
            || Loan::repo().attrs(|l| (l.volume.shelf, l.volume.book.title)).order_by(|l| l.id);
        let shelved = |shelf: &str, title: &str| (Some(shelf.to_owned()), title.to_owned());
        assert_eq!(shelves().select(tx)?, [shelved("A", "Title 1"), shelved("B", "Title 2")]);

        tx.store().delete(keys[1].clone())?;
        assert_eq!(shelves().select(tx)?, [shelved("B", "Title 2")]);
        assert_eq!(Volume::repo().select_by_id(tx, keys[0].clone())?.unwrap().shelf, None);
        Ok(())
    })
}

#[on_both]
fn rows_without_a_key_can_be_twins(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    let visit = || NewVisit { door: "north".into() };
    library.run(|tx| {
        let bob = tx.store().insert(NewMember { email: email("bob") })?;
        tx.store().insert_many([visit().set(|v| v.member, bob), visit().set(|v| v.member, bob)])?;
        assert_eq!(tx.store().insert_as_object(visit())?.door, "north");
        assert_eq!(Visit::repo().where_(|v| v.member.email.eq(email("bob"))).count(tx)?, 2);
        let by_row =
            json!({"entity": "visit", "method": "delete", "execParams": {"door": "north"}});
        refused(tx.ubql(by_row), ErrorKind::Invalid, &["visit", "no key"]);
        tx.store().delete(bob)?;
        assert_eq!(Visit::repo().limit(5).select(tx)?.len(), 1);
        Ok(())
    })
}

#[on_both]
fn each_key_of_a_batch_belongs_to_its_row(env: &Env) -> Result<()> {
    Library::open(env)?.run(|tx| {
        let address = |number: usize| email(&format!("z{number:05}"));
        let keys =
            tx.store().insert_many((0..20_000).map(|at| NewMember { email: address(at) }))?;
        let stored = Member::repo().attrs(|m| m.id).order_by(|m| m.email).select(tx)?;
        assert_eq!(keys, stored[1..]);
        Ok(())
    })
}

#[derive(Debug, PartialEq, Entity)]
#[ub(entity = Book)]
struct Label {
    isbn: Isbn,
    rating: Option<Stars>,
    #[ub(attr = mi_owner.email)]
    owner: Option<Email>,
}

fn values_go_there_and_back(db: &Db, session: &Session) -> Result<()> {
    let price = money("12345678901234567890.12345678");
    let new = book("1")
        .set(|b| b.price, price)
        .set(|b| b.format, BookFormat::HardCover)
        .set(|b| b.tags, vec!["a,\"b\"".to_owned(), "NULL".into()])
        .set(|b| b.rating, Stars(5));
    db.transaction(session, |tx| {
        let key = tx.store().insert(new)?;
        let row = Book::repo().select_by_id(tx, key)?.unwrap();
        tx.store().update(&row, Book::change().set(|b| b.title, "Emma"))?;
        let found = Book::repo()
            .where_(|b| {
                b.price.eq(price) & b.format.gt(BookFormat::Pocket) & b.isbn.starts_with("1")
            })
            .where_(|b| b.tags.contains("NULL") & b.tags.not_contains("a") & b.rating.ge(Stars(5)));
        let row = found.select_single(tx)?.unwrap();
        assert_eq!((row.price, &*row.title), (Some(price), "Emma"));
        assert_eq!(row.tags.unwrap(), ["a,\"b\"", "NULL"]);
        Ok(())
    })
}

#[on_both]
fn attributes_have_their_rust_types(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    values_go_there_and_back(&library.db, &Session::of(library.ann, "ann"))?;
    library.run(|tx| {
        let label = Label { isbn: isbn("1"), rating: Some(Stars(5)), owner: Some(email("ann")) };
        assert_eq!(Label::repo().select(tx)?, [label]);
assert_eq!(Book::repo().attrs(|b| b.rating.sum()).select(tx)?, [Some(5)]);
        let settings = Settings { theme: "dark".into() };
        tx.store().update(library.ann, Member::change().set(|m| m.settings, settings.clone()))?;
        let ann = Member::repo().where_(|m| m.settings.at("theme").cast::<String>().eq("dark") & m.email.contains(".com")).select_single(tx)?.unwrap();
        assert_eq!((&ann.settings, ann.wants_news), (&Some(settings), None));
        let as_json = json!({
            "id": library.ann.to_string(), "email": "ann@example.com", "settings": {"theme": "dark"},
            "wants_news": null,
        });
        assert_eq!(json!(ann), as_json);

        tx.store().insert(NewVolume { book: isbn("1"), number: 1 })?;
        let due: NaiveTime = "23:59:59.9999996".parse().unwrap();
        let loan = NewLoan { member: library.ann, book: isbn("1"), number: 1 };
        tx.store().insert(loan.set(|l| l.due_at, due))?;
        let stored = Loan::repo().attrs(|l| l.due_at).where_(|l| l.due_at.eq(due)).select(tx)?;
        assert_eq!(stored, ["23:59:59.999999".parse().ok()]);
        Ok(())
    })
}

#[on_both]
fn a_value_that_the_rust_type_refuses_is_an_error_that_names_it(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    library.run(|tx| tx.store().insert(book("1")))?;
    env.execute(&["UPDATE book SET rating = 9", "UPDATE member SET settings = '[]'"]);
    refused(library.run(|tx| Book::repo().select(tx)), ErrorKind::Value, &["book.rating", "Stars"]);
    refused(library.run(|tx| Label::repo().select(tx)), ErrorKind::Value, &["book.rating"]);
    refused(library.run(|tx| Member::repo().select(tx)), ErrorKind::Value, &["member.settings"]);
    let mend = Book::change().set(|b| b.rating, None);
    library.run(|tx| tx.store().update(isbn("1").skip_lock(), mend))
}

#[on_both]
fn stamps_and_the_trail_name_the_app_s_users(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    let names: Vec<_> = library.db.domain().entities.iter().map(|own| own.name.as_str()).collect();
    assert!(
        !names.iter().any(|name| ["uba_user", "uba_role", "uba_els"].contains(name)),
        "{names:?}"
    );
    library.db.transaction(&Session::system(), |tx| tx.store().insert(book("1")))?;
    library.run(|tx| {
        for number in 0..300 {
            let change = Book::change().set(|b| b.title, number.to_string());
            tx.store().skip_rls().update(isbn("1").skip_lock(), change)?;
        }
        let row = Book::repo().select_single(tx)?.unwrap();
        assert_eq!((row.mi_create_user, row.mi_modify_user), (None, Some(library.ann)));
        assert!(row.mi_modify_date <= Utc::now());
        let trail = tx.store().trail(row.isbn)?;
        assert_eq!([&trail[0].user_key, &trail[1].user_key], [&Value::Null, &library.ann.into()]);
        assert_eq!(trail[1].row_key.as_ref().and_then(|key| key.to()), Some(isbn("1")));
        assert_eq!((trail[1].row_id, trail[1].user_id), (0, 0));
        Ok(())
    })?;
    assert!(!Session::of(10, "admin").is_admin());
    let stranger =
        library.db.transaction(&Session::new(5, "eve"), |tx| tx.store().insert(book("2")));
    refused(stranger, ErrorKind::Value, &["the session's user"]);
    Ok(())
}

#[on_both]
fn documents_and_search_find_rows_by_their_keys(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    let key = isbn("../a,b");
    library.run(|tx| {
        let books = tx.store::<Book>();
        let cover = books.put_document(|b| b.cover, "front.txt", &b"blue"[..])?;
        books.insert(
            NewBook { isbn: key.clone(), title: "Persuasion".into() }.set(|b| b.cover, cover),
        )
    })?;
    library.run(|tx| {
        let mut text = String::new();
        tx.store()
            .open_document(|b: &BookAttrs<_>| b.cover, key.clone())?
            .unwrap()
            .read_to_string(&mut text)?;
        assert_eq!(text, "blue");
        let hits = Book::repo().search(tx, "persuasion")?;
        assert_eq!((hits[0].id, hits[0].key.to()), (0, Some(key.clone())));
        Ok(())
    })
}

#[on_both]
fn callers_over_http_reach_only_what_a_rule_allows(env: &Env) -> Result<()> {
    let Library { db, ann } = Library::open(env)?;
    let select = |entity: &str| json!([{"entity": entity, "method": "select", "fieldList": ["*"]}]);
    let closed = Running::start(ub_server::Server::new(db.clone()).router());
    assert_eq!(Client::new(&closed.url).ubql(select("book")).status, 401);
    let sign_in = Client::new(&closed.url).nonce("admin");
    assert_ne!(sign_in.status, 200, "{sign_in:?}");

    let as_ann =
        move |_: &ub_server::axum::http::request::Parts, _: &Db| Ok(Some(Session::of(ann, "ann")));
    let server = Running::start(ub_server::Server::new(db).authenticator(as_ann).router());
    let remote = ub_server::Remote::new(&server.url).open::<App>()?;
    values_go_there_and_back(&remote, &Session::system())?;
    let client = Client::new(&server.url);
    for entity in ["member", "uba_auditTrail"] {
        assert_eq!(client.ubql(select(entity)).json()["kind"], "denied");
    }
    let info = client.get("/getDomainInfo?v=4").json();
    assert_eq!(info["domain"]["book"]["key"], json!(["isbn"]));
    Ok(())
}

fn take<E: Entity>(tx: &Tx, id: Id<E>) -> Result<Option<E>> {
    let row = E::repo().select_by_id(tx, id)?;
    tx.store().delete(id).map(|()| row)
}

fn add<N: NewRow>(tx: &Tx, row: N) -> Result<Id<N::Entity>> {
    tx.store().insert(row.into_draft())
}

fn count<E: EntityType>(tx: &Tx) -> Result<(&'static str, u64)> {
    Ok((E::NAME, E::repo().count(tx)?))
}

#[on_both]
fn generic_code_can_ask_for_an_id_or_take_any_key(env: &Env) -> Result<()> {
    let library = Library::open(env)?;
    library.run(|tx| {
        let book = tx.store().insert(book("1"))?;
        tx.store().insert(NewVolume { book: book.clone(), number: 1 })?;
        let id = add(tx, NewLoan { member: library.ann, book, number: 1 })?;
        assert_eq!([count::<Loan>(tx)?, count::<Volume>(tx)?], [("loan", 1), ("volume", 1)]);
        assert_eq!(take(tx, id)?.unwrap().id, id);
        refused(tx.store::<Loan>().delete("1".parse().unwrap()), ErrorKind::NotFound, &["ID 1"]);
        Ok(())
    })
}
