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
    /// The compile error to give if the app turns out to have no such method.
    if_unknown: String,
}

fn standard_context(method: &str) -> Option<&'static str> {
    STANDARD.iter().find(|(name, _)| *name == method).map(|(_, context)| *context)
}

/// A standard method takes its own context, or the general `Call`.
fn check_context(context: &Context<'_>, method: &str, what: &str) -> Result<()> {
    let Some(wanted) = standard_context(method) else { return Ok(()) };
    if context.shape == wanted || context.shape == "Call" {
        return Ok(());
    }
    Err(Error::new_spanned(
        context.whole,
        format!("`{what}` takes the context `{wanted}<…>`, not `{}<…>`", context.shape),
    ))
}

fn unknown_event(span: Span, name: &str) -> Error {
    let mut events = Vec::new();
    for (method, _) in STANDARD {
        events.extend([format!("{method}_before"), format!("{method}_after")]);
    }
    events.push("join".into());
    unknown(span, "event", name, &events.iter().map(String::as_str).collect::<Vec<_>>())
}

/// Whether `method` is one typing error away from the standard method that takes this context.
fn is_misspelt_standard(method: &str, context: &Context<'_>) -> bool {
    STANDARD.iter().any(|(standard, shape)| {
        context.shape == shape && strsim::osa_distance(standard, method) == 1
    })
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
        let (method, phase) = match name.rsplit_once('_') {
            _ if name == "join" => ("join", "Join"),
            Some((method, "before")) => (method, "Before"),
            Some((method, "after")) => (method, "After"),
            _ => return Err(unknown_event(event.span(), &name)),
        };
        // A join handler filters rows as a select handler does, and takes the same context.
        let context_method = if phase == "Join" { "select" } else { method };
        let shape = standard_context(context_method);
        let example = format!(
            "fn {}({}ctx: &mut {}<MyEntity>) -> Result<()>",
            signature.ident,
            if in_mixin { "&self, " } else { "" },
            shape.unwrap_or("Call")
        );
        let context = Context::of(signature, in_mixin, false, &example)?;
        // Any other unknown name may be a method of the app, so `app!` checks it.
        if shape.is_none() && is_misspelt_standard(method, &context) {
            return Err(unknown_event(event.span(), &name));
        }
        check_context(&context, context_method, &name)?;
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
        let receiver = if in_mixin { "&self, " } else { "" };
        let shape = standard_context(&method).unwrap_or("Call");
        let function = &signature.ident;
        let example =
            format!("fn {function}({receiver}ctx: &mut {shape}<MyEntity>, params: P) -> Result<T>");
        let context = Context::of(signature, in_mixin, true, &example)?;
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
        let label = function.unraw().to_string();
        let phase = format_ident!("{}", self.phase);
        let shape = format_ident!("{}", context.shape.to_string());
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
