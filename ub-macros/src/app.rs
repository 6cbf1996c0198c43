//! `app!`: the dispatch table, and the checks that nothing is left out of it.

use crate::options::unknown;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::{Parse, ParseStream};
use syn::spanned::Spanned;
use syn::{Error, Ident, Path, Result, Token};

const KEYS: [&str; 7] = ["domain", "handlers", "methods", "rules", "mixins", "unwired", "name"];

#[derive(Default)]
struct App {
    domain: Option<Path>,
    name: Option<Ident>,
    handlers: Vec<Path>,
    methods: Vec<Path>,
    rules: Vec<Path>,
    mixins: Vec<Path>,
    denies_unwired: bool,
}

fn list(input: ParseStream<'_>) -> Result<Vec<Path>> {
    let items;
    syn::bracketed!(items in input);
    let paths: Vec<Path> = items.parse_terminated(Path::parse, Token![,])?.into_iter().collect();
    let mut seen = std::collections::HashSet::new();
    match paths.iter().find(|path| !seen.insert(path.to_token_stream().to_string())) {
        Some(again) => Err(Error::new_spanned(again, "this is listed twice")),
        None => Ok(paths),
    }
}

impl Parse for App {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let (mut app, mut seen) = (App::default(), Vec::new());
        while !input.is_empty() {
            let key: Ident = input.parse()?;
            if seen.contains(&key) {
                return Err(Error::new(key.span(), format!("`{key}` is given twice")));
            }
            input.parse::<Token![:]>()?;
            match key.to_string().as_str() {
                "domain" => app.domain = Some(input.parse()?),
                "name" => app.name = Some(input.parse()?),
                "handlers" => app.handlers = list(input)?,
                "methods" => app.methods = list(input)?,
                "rules" => app.rules = list(input)?,
                "mixins" => app.mixins = list(input)?,
                "unwired" => match input.parse::<Ident>()? {
                    word if word == "deny" => app.denies_unwired = true,
                    word => {
                        return Err(Error::new(word.span(), "the one choice is `unwired: deny`"));
                    }
                },
                other => return Err(unknown(key.span(), "key", other, &KEYS)),
            }
            seen.push(key);
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(app)
    }
}

/// Fails the build at `span` if `check` gives a message.
fn assertion(span: Span, check: TokenStream) -> TokenStream {
    quote_spanned! {span=>
        const _: () = if let ::core::option::Option::Some(message) = #check {
            ::core::panic!("{}", message)
        };
    }
}

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let App { domain, name, handlers, methods, rules, mixins, denies_unwired } =
        syn::parse2(input)?;
    let domain = domain.ok_or_else(|| {
        Error::new(
            Span::call_site(),
            "name the module that has `include_domain!()`: `domain: domain`",
        )
    })?;
    let name = name.unwrap_or_else(|| Ident::new("App", Span::call_site()));
    let private = quote!(::ub_runtime::__private);
    let handler_hooks = descriptions(&handlers, quote!(IsHandler), quote!(HOOK));
    let method_hooks = descriptions(&methods, quote!(IsMethod), quote!(HOOK));
    let rule_entries = descriptions(&rules, quote!(IsRule), quote!(RULE));
    let mixin_entries = descriptions(&mixins, quote!(IsMixin), quote!(MIXIN));
    let listed = handlers.iter().chain(&methods).chain(&rules).chain(&mixins);

    let table = quote!(<#name as ::ub_runtime::Application>::TABLE);
    let needs = assertion(domain.span(), quote!(#table.unmet(#domain::__NEEDS)));
    let own_events = handlers
        .iter()
        .zip(&handler_hooks)
        .map(|(path, hook)| assertion(path.span(), quote!(#table.unknown_event(&[#hook]))));
    let mixin_events = mixins
        .iter()
        .zip(&mixin_entries)
        .map(|(path, entry)| assertion(path.span(), quote!(#table.unknown_event(#entry.hooks))));
    Ok(quote! {
        /// The application: its domain, with its handlers, methods, rules and mixins.
        #[allow(unreachable_pub)]
        #[derive(Clone, Copy, Debug)]
        pub struct #name;

        impl ::ub_runtime::Application for #name {
            const TABLE: #private::AppTable = #private::AppTable {
                domain: #domain::__domain,
                hooks: &[#(#handler_hooks,)* #(#method_hooks,)*],
                mixins: &[#(#mixin_entries),*],
                rules: &[#(#rule_entries),*],
                denies_unwired: #denies_unwired,
            };
        }

        #(#[diagnostic::do_not_recommend] impl #private::Lists<#listed> for #name {})*
        #needs
        #(#own_events)*
        #(#mixin_events)*
    })
}

/// `<path as Trait>::CONSTANT` for each of `paths`, spanned so that an error points at the path.
fn descriptions(paths: &[Path], of_trait: TokenStream, constant: TokenStream) -> Vec<TokenStream> {
    let member = quote!(#of_trait>::#constant);
    paths
        .iter()
        .map(|path| quote_spanned!(path.span()=> <#path as ::ub_runtime::__private::#member))
        .collect()
}
