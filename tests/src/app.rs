//! Handlers, methods, rules and a mixin. A test steers them with parameters of its call.

use crate::domain::{self, *};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use ub_runtime::prelude::*;
use ub_runtime::{DataName, Value};

ub_runtime::app! {
    domain: domain,
    handlers: [
        check_total, first_of_app, second_of_app, put_first, product_inserted, misbehave,
        order_proposed, customer_updating, customer_updated, customer_deleting, tag_inserting,
        tag_inserted, hide_secret_tags, delay_tags, shout_countries, approval_asked, approval_given,
        category_updated,
    ],
    methods: [approve, recent, relay, purge, planets, article_text],
    rules: [own_notes, is_auditor, home_city],
    mixins: [Slug],
}

thread_local! {
    static EVENTS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

fn note(event: impl Into<String>) {
    EVENTS.with_borrow_mut(|events| events.push(event.into()));
}

/// What the handlers on this thread noted since the last time.
pub fn events() -> Vec<String> {
    EVENTS.take()
}

fn is_asked<E>(ctx: &Call<E>, key: &str) -> bool {
    ctx.params().contains_key(key)
}

/// Configured by `"slug": {"from": "name"}`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Slug {
    from: String,
}

#[derive(Deserialize)]
pub struct SlugParams {
    text: String,
}

fn slugify(text: &str) -> String {
    text.to_lowercase().replace(' ', "-")
}

#[mixin(name = "slug")]
impl Slug {
    #[init_domain]
    fn check_domain(domain: &ub_meta::Domain) -> Result<()> {
        if domain.entity("slug_registry").is_some() {
            Err(Error::user("that name is taken"))
        } else {
            Ok(())
        }
    }

    #[init_entity]
    fn check_entity(&mut self, setup: &Setup) -> Result<()> {
        setup
            .entity()
            .attribute(&self.from)
            .map(drop)
            .ok_or_else(|| Error::user(format!("there is no attribute `{}`", self.from)))
    }

    #[on(insert_before)]
    fn appended(&self, _: &mut Insert<AnyEntity>) -> Result<()> {
        note("mixin");
        Ok(())
    }

    #[on(insert_before, prepend)]
    fn fill(&self, ctx: &mut Insert<AnyEntity>) -> Result<()> {
        note("mixin, prepended");
        let slug = ctx.get(&self.from)?.and_then(Value::as_str).map(slugify);
        ctx.set("slug", slug)
    }

    #[method]
    fn slug_of(&self, _: &mut Call<AnyEntity>, params: SlugParams) -> Result<String> {
        Ok(slugify(&params.text))
    }
}

#[on(insert_before)]
fn check_total(ctx: &mut Insert<ShopOrder>) -> Result<()> {
    if ctx.get(|o| o.total).is_some_and(|total| total.is_sign_negative()) {
        return Err(Error::user("the total cannot be negative"));
    }
    ctx.set(|o| o.source, "web");
    Ok(())
}

#[on(insert_before)]
fn first_of_app(ctx: &mut Insert<ShopProduct>) -> Result<()> {
    note(format!("first, with the slug {:?}", ctx.get(|p| p.slug).unwrap_or_default()));
    Ok(())
}

#[on(insert_before)]
fn second_of_app(_: &mut Call<ShopProduct>) -> Result<()> {
    note("second");
    Ok(())
}

#[on(insert_before, prepend)]
fn put_first(_: &mut Insert<ShopProduct>) -> Result<()> {
    note("app, prepended");
    Ok(())
}

#[on(insert_after)]
fn product_inserted(ctx: &mut Insert<ShopProduct>) -> Result<()> {
    let trail = ctx.tx().store::<ShopProduct>().trail(ctx.id())?;
    note(format!("after, with {} stored and {} audit row", ctx.stored()?.slug, trail.len()));
    Ok(())
}

/// Writes a row of its own, and then does the harm that the call's parameters ask for.
#[on(insert_after)]
fn misbehave(ctx: &mut Insert<ShopLine>) -> Result<()> {
    let Some(harm) = ctx.params().get("harm").and_then(|harm| harm.as_str()).map(str::to_owned)
    else {
        return Ok(());
    };
    let line = ctx.stored()?;
    ctx.tx()
        .store::<ShopCountry>()
        .insert(NewShopCountry { name: "written by a handler".into() })?;
    match harm.as_str() {
        "panic" => panic!("a handler panics"),
        "recurse" => {
            let again = NewShopLine { order: line.order, quantity: 1, price: line.price };
            ctx.tx().store::<ShopLine>().with_param("harm", "recurse").insert(again).map(drop)
        }
        "set late" => {
            ctx.set(|l| l.quantity, 2);
            Ok(())
        }
        "refuse 13" if line.quantity != 13 => Ok(()),
        _ => Err(Error::user("refused")),
    }
}

#[on(addnew_after)]
fn order_proposed(ctx: &mut AddNew<ShopOrder>) -> Result<()> {
    ctx.set(|o| o.source, "form");
    Ok(())
}

#[on(update_before)]
fn customer_updating(ctx: &mut Update<ShopCustomer>) -> Result<()> {
    if is_asked(ctx, "watch") {
        let table = ctx.dataset(DataName::BeforeUpdate)?;
        note(format!(
            "{} ({}) becomes {:?}, age {:?}",
            ctx.old()?.name,
            table.get("name")?,
            ctx.get(|c| c.name),
            ctx.get(|c| c.age)
        ));
        ctx.unset(|c| c.email);
        ctx.params_mut().insert("seen".into(), true.into());
    }
    Ok(())
}

#[on(update_after)]
fn customer_updated(ctx: &mut Update<ShopCustomer>) -> Result<()> {
    if is_asked(ctx, "watch") {
        note(format!(
            "{} is now {}",
            ctx.old_value(|c| c.name)?,
            ctx.dataset(DataName::AfterUpdate)?.get("name")?
        ));
    }
    Ok(())
}

#[on(delete_before)]
fn customer_deleting(ctx: &mut Delete<ShopCustomer>) -> Result<()> {
    if is_asked(ctx, "watch") {
        note(format!(
            "{} ({}) goes",
            ctx.old()?.name,
            ctx.dataset(DataName::BeforeDelete)?.get("name")?
        ));
    }
    if is_asked(ctx, "prevent") {
        ctx.prevent_default();
    }
    Ok(())
}

#[on(insert_before)]
fn tag_inserting(ctx: &mut Insert<ShopTag>) -> Result<()> {
    if is_asked(ctx, "count") {
        note(format!("{} before", ShopTag::repo().count(ctx.tx())?));
    }
    Ok(())
}

#[on(insert_after)]
fn tag_inserted(ctx: &mut Insert<ShopTag>) -> Result<()> {
    if is_asked(ctx, "count") {
        note(format!("{} is in", ctx.dataset(DataName::AfterInsert)?.get("name")?));
    }
    Ok(())
}

#[on(select_before)]
fn hide_secret_tags(ctx: &mut Select<ShopTag>) -> Result<()> {
    ctx.where_(|t| t.name.ne("secret"));
    Ok(())
}

#[on(select_before)]
fn delay_tags(ctx: &mut Select<ShopTag>) -> Result<()> {
    let number = |key| ctx.params().get(key).and_then(|value| value.as_u64());
    if let Some(milliseconds) = number("pause") {
        std::thread::sleep(std::time::Duration::from_millis(milliseconds));
    }
    if let Some(hold) = number("hold") {
        // The transaction takes its connection with its first statement.
        ShopCity::repo().count(ctx.tx())?;
        crate::Hold::stay(hold);
    }
    Ok(())
}

#[on(select_after)]
fn shout_countries(ctx: &mut Select<ShopCountry>) -> Result<()> {
    let is_wanted = is_asked(ctx, "shout");
    if let Some(rows) = ctx.result_mut().filter(|_| is_wanted) {
        for cell in rows.rows_mut().flatten() {
            if let Value::Text(text) = cell {
                *text = text.to_uppercase();
            }
        }
    }
    Ok(())
}

#[on(update_after)]
fn category_updated(ctx: &mut Update<MixCategory>) -> Result<()> {
    note(format!("{} updated", ctx.old_value(|c| c.name)?));
    Ok(())
}

#[derive(Serialize, Deserialize)]
pub struct Approval {
    pub order: Id<ShopOrder>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    pub paid: Decimal,
}

/// Marks an order as paid.
#[method]
pub fn approve(ctx: &mut Call<ShopOrder>, params: Approval) -> Result<Receipt> {
    note("approve");
    let change = ShopOrder::change().set(|o| o.status, OrderStatus::Paid);
    let paid =
        ctx.tx()
            .store::<ShopOrder>()
            .update_returning(params.order.skip_lock(), change, |o| o.total)?;
    if paid.is_zero() { Err(Error::user("there is nothing to pay")) } else { Ok(Receipt { paid }) }
}

#[on(approve_before)]
fn approval_asked(ctx: &mut Call<ShopOrder>) -> Result<()> {
    note(format!("asked, with {} parameter", ctx.params().len()));
    Ok(())
}

#[on(approve_after)]
fn approval_given(ctx: &mut Call<ShopOrder>) -> Result<()> {
    note(format!("given, with {}", ctx.output_mut().cloned().unwrap_or_default()));
    Ok(())
}

/// The caller's query, on the orders that are new.
#[method(name = "getRecent")]
fn recent(ctx: &mut Select<ShopOrder>) -> Result<()> {
    ctx.where_(|o| o.status.eq(OrderStatus::New));
    ctx.forward("select")
}

/// Runs its parameters as a select.
#[method]
fn relay(ctx: &mut Call<SecAccount>) -> Result<()> {
    ctx.forward("select")
}

#[method(private)]
pub fn purge(_: &mut Call<SecAccount>) -> Result<u32> {
    Ok(7)
}

#[method(name = "select")]
fn planets(ctx: &mut Select<KitPlanet>) -> Result<()> {
    let home = ShopCountry::repo().attrs(|c| c.id).select_scalar(ctx.tx())?;
    let planet = |name: &str, moons| NewKitPlanet { name: name.into(), moons }.into_draft();
    let found = NaiveDate::from_ymd_opt(1781, 3, 13);
    ctx.answer([
        planet("Earth", 1).set(|p| p.country, home),
        planet("Mars", 2),
        planet("Uranus", 28).set(|p| p.found_on, found).set(|p| p.rings, true),
    ])
}

#[derive(Deserialize)]
struct Row {
    #[serde(rename = "ID")]
    id: Id<MixArticle>,
}

#[method(name = "getFTSData", private)]
fn article_text(ctx: &mut Call<MixArticle>, row: Row) -> Result<String> {
    let title = MixArticle::repo().attrs(|a| a.title).select_by_id(ctx.tx(), row.id)?;
    Ok(format!("article {}", title.unwrap_or_default()))
}

#[rule]
fn own_notes(ctx: &Select<SecNote>) -> Result<Filter<SecNote>> {
    if ctx.session().is_admin() {
        return Ok(Filter::all());
    }
    // The condition goes through a path, so that the rule needs a join of its own.
    let login = ctx.session().login();
    Ok(SecNote::filter(|n| n.mi_owner.name.eq(login)))
}

#[rule]
fn is_auditor(ctx: &Select<SecDepot>) -> Result<bool> {
    Ok(ctx.session().has_role("Auditor"))
}

#[rule]
fn home_city(ctx: &Select<AnyEntity>) -> Result<Vec<i64>> {
    Ok(ctx.session().data().get("city").and_then(|city| city.as_i64()).into_iter().collect())
}
