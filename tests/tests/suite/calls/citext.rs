//! Values that PostgreSQL takes for equal, though they are spelt differently.

use super::*;
use ub_runtime::RowKey;
use ub_tests::logins::{self, *};

ub_runtime::app! { domain: logins, handlers: [] }

fn name(text: &str) -> RowKey<Login, String> {
    RowKey::new(text.into())
}

/// An extension is made once for each database, so the test has a whole one.
fn with_citext(test: impl FnOnce(&Tx) -> Result<()>) -> Result<()> {
    let env = Env::postgres_database("");
    env.script("CREATE EXTENSION citext");
    let db = DbOptions::new(&env.url).open::<App>()?;
    db.migrate()?;
    db.transaction(&Session::system(), test)
}

/// The database upserts logins by itself, while the trail needs each post.
#[test]
fn on_postgres_one_key_in_two_cases_is_refused_in_a_batch() -> Result<()> {
    with_citext(|tx| {
        let logins = |names: &[&str]| {
            let rows = names.iter().map(|own| NewLogin { name: name(own) }.set(|l| l.visits, 1));
            tx.store::<Login>().upsert_many(|l| l.name, rows)
        };
        let posts = |slugs: &[&str]| {
            let rows = slugs.iter().map(|&own| NewPost { slug: own.into() });
            tx.store::<Post>().upsert_many(|p| p.slug, rows)
        };
        let (ann, post) = (logins(&["Ann"])?, posts(&["Ann"])?);
        for twice in [["Bob", "Cy", "BOB"], ["ann", "Cy", "ANN"], ["Ann", "Cy", "ANN"]] {
            refused(logins(&twice), ErrorKind::Value, &["login.name", "rows 1 and 3"]);
            refused(posts(&twice), ErrorKind::Value, &["post.slug", "rows 1 and 3"]);
        }
        assert_eq!((logins(&["ANN"])?, posts(&["ANN"])?), (ann, post));
        assert_eq!((Login::repo().count(tx)?, Post::repo().count(tx)?), (1, 1));
        Ok(())
    })
}

#[test]
fn on_postgres_nested_rows_match_a_key_in_another_case() -> Result<()> {
    with_citext(|tx| {
        tx.store().insert(NewLogin { name: name("Ann") })?;
        for (slug, author) in [("a", "ann"), ("b", "ANN")] {
            tx.store().insert(NewPost { slug: slug.into() }.set(|p| p.author, name(author)))?;
        }
        let slugs = || Post::repo().attrs(|p| p.slug).order_by(|p| p.slug);
        let posts = Login::repo().attrs(|l| {
            let own = || slugs().correlation(|p| p.author, l.name);
            (own().list(), own().first())
        });
        assert_eq!(posts.select(tx)?, [(vec!["a".into(), "b".into()], Some("a".into()))]);
        let authors = Post::repo().attrs(|p| p.author.row()).select(tx)?;
        let authors = Vec::from_iter(authors.into_iter().map(|own| own.map(|login| login.name)));
        assert_eq!(authors, [Some(name("Ann")), Some(name("Ann"))]);
        Ok(())
    })
}
