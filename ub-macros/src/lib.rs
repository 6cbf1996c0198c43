//! The macros of `ub-runtime`, which re-exports them. `docs/handlers.md` has examples of each.

mod app;
mod context;
mod derive;
mod expr;
mod finish;
mod function;
mod hook;
mod mixin;
mod newtype;
mod options;
mod sql;

use finish::finish;
use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;

/// Makes a function a handler: `#[on(insert_before)] fn check(ctx: &mut Insert<ShopOrder>) -> Result<()>`.
///
/// The event is a method's name with `_before` or `_after`, or `join`. The context is `Select`,
/// `AddNew`, `Insert`, `Update` or `Delete`, or `Call` for any method; with `AnyEntity`, the handler
/// runs for every entity. The function must be listed under `handlers` in [`app!`].
///
/// | Option | Meaning |
/// |---|---|
/// | `prepend` | Runs before the app's other handlers; in a mixin, before all of the app's |
/// | `app = path::App` | The app that must list it, if not `crate::App` |
/// | `library` | No app in this crate lists it |
#[proc_macro_attribute]
pub fn on(options: TokenStream, item: TokenStream) -> TokenStream {
    function::expand(function::Kind::Handler, options.into(), item.into())
}

/// Makes a function a method of an entity:
/// `#[method] fn approve(ctx: &mut Call<ShopOrder>, params: Approval) -> Result<Receipt>`.
///
/// The parameters and the result may be left out. A method named `select`, `insert` and so on runs
/// before the mixins' own, which is how code serves a virtual entity. The function must be listed
/// under `methods` in [`app!`].
///
/// | Option | Meaning |
/// |---|---|
/// | `name = "getCached"` | Its name in UBQL and in events, if not the function's |
/// | `private` | Untrusted callers cannot call it, whatever their rights |
/// | `app = path::App`, `library` | As for [`macro@on`] |
#[proc_macro_attribute]
pub fn method(options: TokenStream, item: TokenStream) -> TokenStream {
    function::expand(function::Kind::Method, options.into(), item.into())
}

/// Makes a function a row rule:
/// `#[rule] fn own_orders(ctx: &Select<ShopOrder>) -> Result<Filter<ShopOrder>>`.
///
/// A meta names it in `rls.func`. One that returns `bool` or `Vec<i64>` serves `aclRls.skipIfFn` or
/// `aclRls.subjectIDsFn`. It takes the options `name`, `app` and `library`, and must be listed under
/// `rules` in [`app!`].
#[proc_macro_attribute]
pub fn rule(options: TokenStream, item: TokenStream) -> TokenStream {
    function::expand(function::Kind::Rule, options.into(), item.into())
}

/// Makes a type a mixin, on its `impl` block: `#[mixin(name = "slug")] impl Slug { … }`.
///
/// Each entity whose meta names the mixin gets an instance, deserialized from its settings.
///
/// | On a function | Meaning |
/// |---|---|
/// | `#[on(…)]`, `#[method]` | A handler or method, with `&self` first. A function may have several |
/// | `#[init_domain]` | `fn(domain: &Domain) -> Result<()>`, run once when a database is opened |
/// | `#[init_entity]` | `fn(&mut self, setup: &Setup) -> Result<()>`, run for each entity; or `fn(setup: &Setup) -> Result<Self>`, which makes the instance itself |
///
/// A mixin that also takes part in queries or migrations implements `extend::Extension`.
///
/// With `applies = function`, a `fn(&Setup) -> bool` picks the entities in place of their metas.
/// Such a mixin must be listed in [`app!`], and takes `app` and `library` as [`macro@on`] does.
#[proc_macro_attribute]
pub fn mixin(options: TokenStream, item: TokenStream) -> TokenStream {
    mixin::expand(options.into(), item.into())
}

/// Defines `App`: `app! { domain: domain, handlers: [check_total], mixins: [Slug] }`.
///
/// | Key | Meaning |
/// |---|---|
/// | `domain` | The module that has `include_domain!()` |
/// | `handlers`, `methods`, `rules`, `mixins` | What is wired; handlers run in the order listed |
/// | `unwired: deny` | Compiles although the metas name code that is missing; the calls that need it are refused |
/// | `name` | The type's name, if not `App` |
#[proc_macro]
pub fn app(input: TokenStream) -> TokenStream {
    finish(app::expand(input.into()), Tokens::new)
}

/// Gives a struct a `repo()` that selects its fields from an entity, each checked against the
/// metadata.
///
/// `#[ub(entity = ShopOrder)]` on the struct names the entity. A field reads the attribute of its
/// own name, or the one at `#[ub(attr = customer.name)]`.
///
/// A field whose type is an entity or another derived struct, alone or in a `Vec` or an `Option`, holds
/// nested rows. Its attribute is a reference or a Many attribute.
///
/// | For nested rows | Meaning |
/// |---|---|
/// | `by = author` | They are the rows whose attribute `author` leads to this one |
/// | `where_ = \|b\| b.pages.gt(100)` | A filter for them |
/// | `order_by = title`, `order_by_desc = pages` | Their order; there can be several |
/// | `limit = 3` | The most for each row |
///
/// The struct also gets [`FromRow`](macro@FromRow).
#[proc_macro_derive(Entity, attributes(ub))]
pub fn derive_entity(input: TokenStream) -> TokenStream {
    finish(derive::expand(input.into()), Tokens::new)
}

/// Lets `sql!` read rows into a struct. Each field takes the column of its name, whatever the letter case
/// and the underscores.
#[proc_macro_derive(FromRow)]
pub fn derive_from_row(input: TokenStream) -> TokenStream {
    finish(derive::expand_from_row(input.into()), Tokens::new)
}

/// SQL whose `{values}` are bound, as a `SqlQuery`:
/// `sql!("SELECT title FROM book WHERE pages > {least} AND id IN {ids}").fetch(tx)`.
///
/// Braces hold a variable, or an expression such as `{book.id}`. It is borrowed. A `Vec`, a slice, an array
/// or a set is a list of any length, for `IN`. `{{` and `}}` are the braces themselves.
///
/// SQLite keeps Timestamp and Decimal attributes as text. For such a column, give the value as
/// `Timestamp::new(time)` or `ExactDecimal::new(number)`, which are spelt in the same way. SQLite compares
/// a Decimal column as text, so only `=` and `IN` are right for it.
#[proc_macro]
pub fn sql(input: TokenStream) -> TokenStream {
    finish(sql::expand(input.into()), Tokens::new)
}

/// Lets a struct with one field be an attribute's `rustType`: `#[derive(Clone, Debug, Newtype)] struct Email(String);`.
///
/// The field has the type that the attribute would have without it.
#[proc_macro_derive(Newtype)]
pub fn derive_newtype(input: TokenStream) -> TokenStream {
    finish(newtype::expand(input.into()), Tokens::new)
}

/// SQL in UnityBase's bracket syntax, as the closure that `where_`, `attrs` and the others take.
///
/// `[customer.name]` is an attribute, checked at compile time. `{value}` and `"text"` are bound.
///
/// | Form | Gives |
/// |---|---|
/// | `expr!([age] - 10 > {limit})` | A closure that gives a filter |
/// | `expr!(i64: [age] - 10)` | A closure that gives a value of that type; `Option<i64>` if it can be null |
/// | `expr!(o => [age] > 3)`, `expr!(o => i64: [age] - 10)` | The filter or value itself, inside a closure whose argument is `o` |
#[proc_macro]
pub fn expr(input: TokenStream) -> TokenStream {
    finish(expr::expand(input.into()), Tokens::new)
}
