//! UnityBase's own models, a database that its server wrote, and requests that it was sent.

mod city_portal;
mod fill;
mod requests;
mod tables;
mod typed;

use std::path::PathBuf;
use ub_runtime::prelude::*;
use ub_tests::Env;

/// The entities of UnityBase's platform models, and of a small application on them.
#[deny(warnings)]
mod platform {
    ub_runtime::include_domain!("platform");
}
use platform::*;

// The corpus leaves out its JavaScript; these stand in for it.
ub_runtime::app! {
    domain: platform,
    handlers: [caption_post],
    methods: [get_cached, schedulers, text_to_index],
    rules: [own_main_data, every_document, own_filters],
    mixins: [TestMixin],
}

#[derive(serde::Deserialize)]
struct TestMixin {}

#[mixin(name = "testMixin")]
impl TestMixin {}

#[rule(app = App)]
fn own_main_data(ctx: &Select<TstMaindata>) -> Result<Filter<TstMaindata>> {
    Ok(TstMaindata::filter(|row| {
        row.mi_owner.is_in([Id::new(ctx.session().user_id()), Id::new(7)])
    }))
}

#[rule(app = App)]
fn every_document(_: &Select<TstDocument>) -> Result<Filter<TstDocument>> {
    Ok(Filter::all())
}

#[rule(app = App)]
fn own_filters(ctx: &Select<UbsFilter>) -> Result<Filter<UbsFilter>> {
    Ok(UbsFilter::filter(|row| row.mi_owner.eq(Id::new(ctx.session().user_id()))))
}

#[on(insert_before, app = App)]
fn caption_post(ctx: &mut Insert<OrgStaffunit>) -> Result<()> {
    let name = ctx.get(|post| post.name).unwrap_or_default();
    ctx.set(|post| post.caption, name);
    Ok(())
}

#[method(name = "getCached", app = App)]
fn get_cached(ctx: &mut Select<UbsMessage>) -> Result<()> {
    ctx.forward("select")
}

#[method(name = "select", app = App)]
fn schedulers(ctx: &mut Select<UbqScheduler>) -> Result<()> {
    ctx.answer(Vec::<NewUbqScheduler>::new())
}

#[method(name = "getFTSData", app = App)]
fn text_to_index(_: &mut Call<TstFtsentity>) -> Result<String> {
    Ok("some text".into())
}

fn corpus(path: &str) -> PathBuf {
    ub_tests::corpus().expect("these tests are built only where the corpus is").join(path)
}

/// The platform's app on an empty database. Its files stay below the test's folder.
fn open(env: &Env) -> Result<Db> {
    let db =
        DbOptions::new(&env.url).files_root(env.folder().join("app/platform")).open::<App>()?;
    db.migrate()?;
    Ok(db)
}
