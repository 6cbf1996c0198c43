//! `#[mixin]` on an `impl` block.
//!
//! The macro removes the attributes `#[on]`, `#[method]`, `#[init_domain]` and `#[init_entity]` from
//! the block's functions, and describes those functions in one constant, which `app!` lists.

use crate::hook::Hook;
use crate::options::Options;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error, ImplItem, ItemImpl, Meta, Result, Signature, Type};

const OPTIONS: &[&str] = &["name", "applies", "app", "library"];
const ROLES: [&str; 4] = ["on", "method", "init_domain", "init_entity"];

/// A function of the block with one of the attributes that give it a role.
struct Role {
    name: &'static str,
    attribute: Attribute,
    signature: Signature,
    conditions: Vec<Attribute>,
}

pub(crate) fn expand(options: TokenStream, item: TokenStream) -> proc_macro::TokenStream {
    let Ok(mut block) = syn::parse2::<ItemImpl>(item.clone()) else {
        return crate::finish::finish(
            Err(Error::new(
                Span::call_site(),
                "`#[mixin]` belongs on the `impl` block of the mixin's type",
            )),
            || item,
        );
    };
    let roles = take_roles(&mut block);
    let expanded = entry(options.clone(), &block, &roles).map(|entry| {
        let is_mixin = implement_is_mixin(&block, &entry);
        quote! {
            #[allow(clippy::unnecessary_wraps, clippy::unused_self, clippy::needless_pass_by_value)]
            #block
            #is_mixin
        }
    });
    crate::finish::finish(expanded, || stand_in(options, &block))
}

fn implement_is_mixin(block: &ItemImpl, entry: &TokenStream) -> TokenStream {
    let (own, private) = (&block.self_ty, quote!(::ub_runtime::__private));
    quote!(impl #private::IsMixin for #own { const MIXIN: #private::MixinEntry = #entry; })
}

/// What is emitted beside an error, so that the uses of the mixin cause no further errors.
fn stand_in(options: TokenStream, block: &ItemImpl) -> TokenStream {
    let name = match Options::parse(options, OPTIONS) {
        Ok(Options { name: Some(name), .. }) => name.value(),
        _ => String::new(),
    };
    let entry = quote!(::ub_runtime::__private::MixinEntry::stand_in(#name));
    let is_mixin = implement_is_mixin(block, &entry);
    quote!(#[allow(dead_code)] #block #is_mixin)
}

/// Removes the attributes that give a role from the block's functions, and returns those roles.
fn take_roles(block: &mut ItemImpl) -> Vec<Role> {
    let mut roles = Vec::new();
    for item in &mut block.items {
        let ImplItem::Fn(function) = item else { continue };
        let conditions: Vec<Attribute> = function
            .attrs
            .iter()
            .filter(|attribute| attribute.path().is_ident("cfg"))
            .cloned()
            .collect();
        for attribute in std::mem::take(&mut function.attrs) {
            match role_name(&attribute) {
                Some(name) => roles.push(Role {
                    name,
                    attribute,
                    signature: function.sig.clone(),
                    conditions: conditions.clone(),
                }),
                None => function.attrs.push(attribute),
            }
        }
    }
    roles
}

fn role_name(attribute: &Attribute) -> Option<&'static str> {
    let last = attribute.path().segments.last()?;
    ROLES.into_iter().find(|name| last.ident == name)
}

impl Role {
    /// The path of its function in the type `mixin`.
    fn function(&self, mixin: &Type) -> TokenStream {
        let function = &self.signature.ident;
        quote_spanned!(self.signature.span()=> <#mixin>::#function)
    }

    /// The constant that describes an `#[on]` or a `#[method]` function.
    fn hook(&self, mixin: &Type) -> Result<TokenStream> {
        let tokens = match &self.attribute.meta {
            Meta::List(list) => list.tokens.clone(),
            _ => TokenStream::new(),
        };
        let hook = if self.name == "on" {
            Hook::handler(&Options::parse(tokens, &["event", "prepend"])?, &self.signature, true)?
        } else {
            Hook::method(&Options::parse(tokens, &["name", "private"])?, &self.signature, true)?
        };
        let constant = hook.constant(Some(mixin));
        let conditions = &self.conditions;
        Ok(quote!(#(#conditions)* #constant))
    }

    /// Puts an `init_…` role in `slot`, which must still be empty.
    fn fill<'a>(&'a self, slot: &mut Option<&'a Role>) -> Result<()> {
        let name = self.name;
        if let Some(condition) = self.conditions.first() {
            let message =
                format!("`#[{name}]` cannot be conditional; put the `cfg` inside the function");
            return Err(Error::new_spanned(condition, message));
        }
        if slot.replace(self).is_some() {
            let message = format!("a mixin has one `#[{name}]` function");
            return Err(Error::new_spanned(&self.attribute, message));
        }
        Ok(())
    }
}

/// The statements that make the variable `mixin` for one entity. It is read from the entity's
/// configuration, unless an `#[init_entity]` function without `self` makes it.
fn create_mixin(own: &Type, init_entity: Option<&Role>) -> TokenStream {
    let read_config = quote_spanned!(own.span()=> ::ub_runtime::Setup::config::<#own>);
    let Some(role) = init_entity else { return quote!(let mixin = #read_config(setup)?;) };
    let function = role.function(own);
    if role.signature.receiver().is_none() {
        return quote!(let mixin: #own = #function(setup)?;);
    }
    quote! {
        let mut mixin = #read_config(setup)?;
        let (): () = #function(&mut mixin, setup)?;
    }
}

/// An expression of type `Option`.
fn option(value: Option<impl ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}

/// The `MixinEntry` that describes the block.
fn entry(options: TokenStream, block: &ItemImpl, roles: &[Role]) -> Result<TokenStream> {
    let options = Options::parse(options, OPTIONS)?;
    let name = options.name.clone().ok_or_else(|| {
        Error::new(Span::call_site(), "name the mixin as metas do: `#[mixin(name = \"slug\")]`")
    })?;
    if block.trait_.is_some() || !block.generics.params.is_empty() {
        return Err(Error::new_spanned(
            &block.self_ty,
            "a mixin is a plain `impl` block of a type without generics",
        ));
    }
    let (own, private) = (&*block.self_ty, quote!(::ub_runtime::__private));
    let (mut hooks, mut init_domain, mut init_entity) = (Vec::new(), None, None);
    for role in roles {
        match role.name {
            "init_domain" => role.fill(&mut init_domain)?,
            "init_entity" => role.fill(&mut init_entity)?,
            _ => hooks.push(role.hook(own)?),
        }
    }
    let init_domain = option(init_domain.map(|role| role.function(own)));
    let create = create_mixin(own, init_entity);
    // No meta names a mixin that has `applies`, so only this check notices if the app leaves it out.
    let listed = options.applies.as_ref().map(|_| options.assert_listed(own));
    let applies = option(options.applies);
    Ok(quote! {{
        #listed
        #private::MixinEntry {
            name: #name,
            init_domain: #init_domain,
            applies: #applies,
            create: |setup| {
                #create
                ::core::result::Result::Ok(::std::boxed::Box::new(mixin))
            },
            hooks: &[#(#hooks),*],
            extension: {
                #[allow(unused_imports)]
                use #private::NoExtension as _;
                #private::ExtensionOf::<#own>::ENTRY
            },
        }
    }})
}
