//! The options in an attribute's parentheses.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::Parser;
use syn::spanned::Spanned;
use syn::{Error, Ident, LitStr, Path, Result};

#[derive(Default)]
pub(crate) struct Options {
    /// The first word, where an event is expected.
    pub event: Option<Ident>,
    pub name: Option<LitStr>,
    pub app: Option<Path>,
    pub applies: Option<Path>,
    pub prepend: bool,
    pub library: bool,
    pub private: bool,
}

/// `message`, with the nearest of `known` if one is near, else with them all.
pub(crate) fn unknown(span: Span, what: &str, name: &str, known: &[&str]) -> Error {
    let nearest = known
        .iter()
        .map(|one| (strsim::osa_distance(name, one), one))
        .min()
        .filter(|(distance, _)| *distance <= name.len().div_ceil(3));
    let hint = match nearest {
        Some((_, nearest)) => format!("did you mean `{nearest}`?"),
        None => format!("expected one of `{}`", known.join("`, `")),
    };
    Error::new(span, format!("unknown {what} `{name}`; {hint}"))
}

impl Options {
    /// The statement that fails the build unless the app lists `item`.
    pub(crate) fn assert_listed(&self, item: &impl ToTokens) -> Option<TokenStream> {
        let app =
            self.app.as_ref().map_or(quote_spanned!(item.span()=> crate::App), |app| quote!(#app));
        (!self.library).then(|| quote_spanned!(item.span()=> ::ub_runtime::__private::assert_listed::<#app, #item>();))
    }

    /// `allowed` are the options that this attribute has; `event` among them stands for the first word.
    pub(crate) fn parse(tokens: TokenStream, allowed: &[&str]) -> Result<Self> {
        let mut options = Self::default();
        let parser = syn::meta::parser(|meta| {
            let key = meta.path.require_ident()?;
            match key.to_string().as_str() {
                _ if allowed.contains(&"event") && options.event.is_none() => {
                    options.event = Some(key.clone())
                }
                name if name == "event" || !allowed.contains(&name) => {
                    let known: Vec<&str> =
                        allowed.iter().copied().filter(|name| *name != "event").collect();
                    return Err(unknown(key.span(), "option", name, &known));
                }
                "name" => options.name = Some(meta.value()?.parse()?),
                "app" => options.app = Some(meta.value()?.parse()?),
                "applies" => options.applies = Some(meta.value()?.parse()?),
                "prepend" => options.prepend = true,
                "library" => options.library = true,
                _ => options.private = true,
            }
            Ok(())
        });
        parser.parse2(tokens)?;
        Ok(options)
    }
}
