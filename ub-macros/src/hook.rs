//! The constant that describes a handler or a method, in a mixin or on its own.

use crate::context::{Context, STANDARD};
use crate::options::{Options, unknown};
use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Error, Result, Signature, Type};

pub(crate) struct Hook<'a> {
    pub method: String,
    phase: &'static str,
    pub context: Context<'a>,
    signature: &'a Signature,
    prepend: bool,
    is_public: bool,
    if_unknown: String,
}

fn standard_context(method: &str) -> Option<&'static str> {
    STANDARD.iter().find(|(name, _)| *name == method).map(|(_, context)| *context)
}

fn check_context(context: &Context<'_>, method: &str, what: &str) -> Result<()> {
    match standard_context(method)
        .filter(|wanted| context.shape != wanted && context.shape != "Call")
    {
        Some(wanted) => Err(Error::new_spanned(
            context.whole,
            format!("`{what}` takes the context `{wanted}<…>`, not `{}<…>`", context.shape),
        )),
        None => Ok(()),
    }
}

impl<'a> Hook<'a> {
    pub(crate) fn handler(
        options: &Options,
        signature: &'a Signature,
        in_mixin: bool,
    ) -> Result<Self> {
        let event = options.event.as_ref().ok_or_else(|| {
            Error::new(Span::call_site(), "name the event, as in `#[on(insert_before)]`")
        })?;
        let name = event.unraw().to_string();
        let events: Vec<String> = STANDARD
            .iter()
            .flat_map(|(method, _)| [format!("{method}_before"), format!("{method}_after")])
            .chain(["join".into()])
            .collect();
        let unknown = unknown(
            event.span(),
            "event",
            &name,
            &events.iter().map(String::as_str).collect::<Vec<_>>(),
        );
        let (method, phase) = match name.rsplit_once('_') {
            _ if name == "join" => ("join", "Join"),
            Some((method, "before")) => (method, "Before"),
            Some((method, "after")) => (method, "After"),
            _ => return Err(unknown),
        };
        let shape = standard_context(if phase == "Join" { "select" } else { method });
        let example = format!(
            "fn {}({}ctx: &mut {}<MyEntity>) -> Result<()>",
            signature.ident,
            if in_mixin { "&self, " } else { "" },
            shape.unwrap_or("Call")
        );
        let context = Context::of(signature, in_mixin, false, &example)?;
        // A slip in a standard name is known here. Any other name is checked against the app.
        let is_slip = |(standard, own): &(&str, &str)| {
            context.shape == own && strsim::osa_distance(standard, method) == 1
        };
        if shape.is_none() && STANDARD.iter().any(is_slip) {
            return Err(unknown);
        }
        check_context(&context, if phase == "Join" { "select" } else { method }, &name)?;
        if let Some(output) = context.output {
            return Err(Error::new_spanned(
                output,
                format!("a handler returns nothing; expected `{example}`"),
            ));
        }
        let if_unknown = format!(
            "unknown event `{name}` on the handler `{}`: its entity has no method `{method}`",
            signature.ident
        );
        Ok(Self {
            method: method.to_owned(),
            phase,
            context,
            signature,
            prepend: options.prepend,
            is_public: true,
            if_unknown,
        })
    }

    pub(crate) fn method(
        options: &Options,
        signature: &'a Signature,
        in_mixin: bool,
    ) -> Result<Self> {
        let method = options
            .name
            .as_ref()
            .map_or_else(|| signature.ident.unraw().to_string(), syn::LitStr::value);
        let (receiver, shape) =
            (if in_mixin { "&self, " } else { "" }, standard_context(&method).unwrap_or("Call"));
        let context = Context::of(
            signature,
            in_mixin,
            true,
            &format!(
                "fn {}({receiver}ctx: &mut {shape}<MyEntity>, params: P) -> Result<T>",
                signature.ident
            ),
        )?;
        check_context(&context, &method, &method)?;
        Ok(Self {
            method,
            phase: "Body",
            context,
            signature,
            prepend: false,
            is_public: !options.private,
            if_unknown: String::new(),
        })
    }

    /// `mixin` is the type whose function it is.
    pub(crate) fn constant(&self, mixin: Option<&Type>) -> TokenStream {
        let Hook { method, prepend, is_public, if_unknown, context, .. } = self;
        let (function, private) = (&self.signature.ident, quote!(::ub_runtime::__private));
        let (label, phase, shape) = (
            function.unraw().to_string(),
            format_ident!("{}", self.phase),
            format_ident!("{}", context.shape.to_string()),
        );
        let (key, wrap) = (context.key(), context.wrap());
        let read_params = context.params.map(|params| {
            let read = quote_spanned!(params.span()=> ::ub_runtime::__private::params::<#params>);
            quote!(let params = #read(&call)?;)
        });
        let params = context.params.map(|_| quote!(params));
        let invocation = match mixin {
            Some(mixin) => {
                quote!(<#mixin>::#function(#private::instance(_instance)?, &mut ctx, #params))
            }
            None => quote!(#function(&mut ctx, #params)),
        };
        let result = quote_spanned!(context.result.span()=> { let result: ::ub_runtime::Result<_> = #invocation; result });
        let finish = match context.output {
            Some(output) => {
                let keep = quote_spanned!(output.span()=> ::ub_runtime::__private::keep_output);
                quote!({ let output = #result?; #keep(&mut ctx, output) })
            }
            None => result,
        };
        quote! {
            #private::Hook {
                function: #label,
                entity: #key,
                method: #method,
                phase: #private::Phase::#phase,
                prepend: #prepend,
                shape: #private::Shape::#shape,
                is_public: #is_public,
                if_unknown: #if_unknown,
                run: |_instance, call| {
                    #read_params
                    #wrap
                    #finish
                },
            }
        }
    }
}
