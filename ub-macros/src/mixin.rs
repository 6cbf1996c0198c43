//! `#[mixin]` on an `impl` block.

use crate::hook::Hook;
use crate::options::Options;
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Error, ImplItem, ItemImpl, Meta, Result, Signature};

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
    let (own, private) = (&block.self_ty, quote!(::ub_runtime::__private));
    let name = Options::parse(options.clone(), OPTIONS)
        .ok()
        .and_then(|options| options.name)
        .map(|name| name.value())
        .unwrap_or_default();
    let implement = |entry: TokenStream| quote!(impl #private::IsMixin for #own { const MIXIN: #private::MixinEntry = #entry; });
    let stand_in = || {
        let entry = implement(quote!(#private::MixinEntry::stand_in(#name)));
        quote!(#[allow(dead_code)] #block #entry)
    };
    let expanded = entry(options, &block, &roles).map(implement);
    crate::finish::finish(expanded.map(|entry| quote!(#[allow(clippy::unnecessary_wraps, clippy::unused_self, clippy::needless_pass_by_value)] #block #entry)), stand_in)
}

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
        function.attrs.retain(|attribute| {
            let name = ROLES.into_iter().find(|name| {
                attribute.path().segments.last().is_some_and(|last| last.ident == name)
            });
            roles.extend(name.map(|name| Role {
                name,
                attribute: attribute.clone(),
                signature: function.sig.clone(),
                conditions: conditions.clone(),
            }));
            name.is_none()
        });
    }
    roles
}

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
    let read_config = quote_spanned!(own.span()=> ::ub_runtime::Setup::config::<#own>);
    let (mut hooks, mut init_domain, mut create) = (Vec::new(), None, None);
    for Role { name, attribute, signature, conditions } in roles {
        let tokens = if let Meta::List(list) = &attribute.meta {
            list.tokens.clone()
        } else {
            TokenStream::new()
        };
        if let Some(condition) = conditions.first().filter(|_| name.starts_with("init")) {
            return Err(Error::new_spanned(
                condition,
                format!("`#[{name}]` cannot be conditional; put the `cfg` inside the function"),
            ));
        }
        let function = &signature.ident;
        let function = quote_spanned!(signature.span()=> <#own>::#function);
        let earlier = match *name {
            "init_domain" => init_domain.replace(quote!(::core::option::Option::Some(#function))),
            "init_entity" if signature.receiver().is_none() => create.replace(quote!(let mixin: #own = #function(setup)?;)),
            "init_entity" => create.replace(quote!(let mut mixin = #read_config(setup)?; let (): () = #function(&mut mixin, setup)?;)),
            role => {
                let hook = match role {
                    "on" => Hook::handler(&Options::parse(tokens, &["event", "prepend"])?, signature, true)?,
                    _ => Hook::method(&Options::parse(tokens, &["name", "private"])?, signature, true)?,
                };
                let constant = hook.constant(Some(own));
                hooks.push(quote!(#(#conditions)* #constant));
                None
            }
        };
        if earlier.is_some() {
            return Err(Error::new_spanned(
                attribute,
                format!("a mixin has one `#[{name}]` function"),
            ));
        }
    }
    let none = || quote!(::core::option::Option::None);
    let (init_domain, create) = (
        init_domain.unwrap_or_else(none),
        create.unwrap_or(quote!(let mixin = #read_config(setup)?;)),
    );
    // No meta names such a mixin, so nothing else would miss it.
    let listed = options.applies.as_ref().map(|_| options.assert_listed(own));
    let applies =
        options.applies.map_or_else(none, |applies| quote!(::core::option::Option::Some(#applies)));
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
