//! `#[on]`, `#[method]` and `#[rule]` on a free function.
//!
//! The macro adds an empty struct with the function's name, which Rust allows because types and values
//! have separate namespaces. `app!` finds the function's description through a trait of that struct,
//! and one `use` imports both.

use crate::context::Context;
use crate::hook::Hook;
use crate::options::Options;
use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{Error, ItemFn, Result};

#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Handler,
    Method,
    Rule,
}

pub(crate) fn expand(
    kind: Kind,
    options: TokenStream,
    item: TokenStream,
) -> proc_macro::TokenStream {
    let function: ItemFn = match syn::parse2(item.clone()) {
        Ok(function) => function,
        Err(error) => {
            return crate::finish::finish(
                Err(Error::new(error.span(), "this attribute belongs on a function")),
                || item,
            );
        }
    };
    let (name, visibility) = (&function.sig.ident, &function.vis);
    let conditions: Vec<_> =
        function.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg")).collect();
    let twin = quote! {
        #[doc(hidden)]
        #[allow(non_camel_case_types, dead_code, unreachable_pub)]
        #[derive(Clone, Copy, Debug)]
        #visibility struct #name {}
    };
    let expanded = describe(kind, options, &function).map(|description| {
        quote! {
            #[allow(clippy::unnecessary_wraps, clippy::needless_pass_by_ref_mut, clippy::needless_pass_by_value)]
            #item
            #(#conditions)* #twin
            #(#conditions)* const _: () = { #description };
        }
    });
    crate::finish::finish(expanded, || stand_in(kind, &function, &item, &twin))
}

/// What is emitted beside an error, so that the uses of the function cause no further errors.
fn stand_in(kind: Kind, function: &ItemFn, item: &TokenStream, twin: &TokenStream) -> TokenStream {
    // A function with `self` is inside an `impl` block, where no struct can be declared.
    if function.sig.receiver().is_some() {
        return quote!(#[allow(dead_code)] #item);
    }
    let name = &function.sig.ident;
    let private = quote!(::ub_runtime::__private);
    let hook = quote!(const HOOK: #private::Hook = #private::Hook::STAND_IN;);
    let rule = quote!(const RULE: #private::RuleEntry = #private::RuleEntry::STAND_IN;);
    let description = match kind {
        Kind::Handler => quote!(impl #private::IsHandler for #name { #hook }),
        Kind::Method => quote!(impl #private::IsMethod for #name { #hook }),
        Kind::Rule => quote!(impl #private::IsRule for #name { #rule }),
    };
    quote!(#[allow(dead_code)] #item #twin #description)
}

fn describe(kind: Kind, options: TokenStream, function: &ItemFn) -> Result<TokenStream> {
    let signature = &function.sig;
    let name = &signature.ident;
    let private = quote!(::ub_runtime::__private);
    let known: &[&str] = match kind {
        Kind::Handler => &["event", "prepend", "app", "library"],
        Kind::Method => &["name", "private", "app", "library"],
        Kind::Rule => &["name", "app", "library"],
    };
    let options = Options::parse(options, known)?;
    let description = match kind {
        Kind::Handler => {
            let hook = Hook::handler(&options, signature, false)?.constant(None);
            quote!(impl #private::IsHandler for #name { const HOOK: #private::Hook = #hook; })
        }
        Kind::Method => {
            let hook = Hook::method(&options, signature, false)?;
            let (constant, method, entity) =
                (hook.constant(None), &hook.method, &hook.context.entity);
            let [params, output] = [hook.context.params, hook.context.output]
                .map(|own| own.map_or(quote!(()), |own| quote!(#own)));
            quote! {
                impl #private::IsMethod for #name { const HOOK: #private::Hook = #constant; }
                impl ::ub_runtime::Method for #name {
                    type Entity = #entity;
                    type Params = #params;
                    type Output = #output;
                    const NAME: &'static str = #method;
                }
            }
        }
        Kind::Rule => rule(&options, function)?,
    };
    let listed = options.assert_listed(name);
    Ok(quote!(#description #listed))
}

fn rule(options: &Options, function: &ItemFn) -> Result<TokenStream> {
    let (name, private) = (&function.sig.ident, quote!(::ub_runtime::__private));
    let example = format!("fn {name}(ctx: &Select<MyEntity>) -> Result<Filter<MyEntity>>");
    let context = Context::of(&function.sig, false, false, &example)?;
    let output = match context.output {
        Some(output) if context.shape == "Select" => output,
        _ => return Err(Error::new_spanned(&function.sig, format!("expected `{example}`"))),
    };
    let label = options.name.as_ref().map_or_else(|| name.unraw().to_string(), syn::LitStr::value);
    let (key, wrap, entity) = (context.key(), context.wrap(), &context.entity);
    Ok(quote! {
        impl #private::IsRule for #name {
            const RULE: #private::RuleEntry = #private::RuleEntry {
                name: #label,
                entity: #key,
                is_filter: <#output as #private::RuleOutput<#entity>>::IS_FILTER,
                run: |call| {
                    #wrap
                    #name(&mut ctx).map(#private::RuleOutput::<#entity>::into_verdict)
                },
            };
        }
    })
}
