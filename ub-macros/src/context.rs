//! Reads the signature of a handler, method or rule.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{
    Error, FnArg, GenericArgument, Ident, PathArguments, Result, ReturnType, Signature, Type,
};

/// Each standard method with its context.
pub(crate) const STANDARD: [(&str, &str); 5] = [
    ("select", "Select"),
    ("addnew", "AddNew"),
    ("insert", "Insert"),
    ("update", "Update"),
    ("delete", "Delete"),
];

pub(crate) struct Context<'a> {
    /// `Insert`, `Call` and so on.
    pub shape: &'a Ident,
    /// The context's whole type.
    pub whole: &'a Type,
    pub entity: TokenStream,
    pub params: Option<&'a Type>,
    /// The return type.
    pub result: &'a Type,
    /// The `T` of `Result<T>`, unless it is `()`.
    pub output: Option<&'a Type>,
}

/// The last name of a type's path, and the first type in its angle brackets.
fn split(whole: &Type) -> Option<(&Ident, Option<&Type>)> {
    let last = match whole {
        Type::Group(group) => return split(&group.elem),
        Type::Path(path) => path.path.segments.last()?,
        _ => return None,
    };
    let PathArguments::AngleBracketed(brackets) = &last.arguments else {
        return Some((&last.ident, None));
    };
    Some((
        &last.ident,
        brackets.args.iter().find_map(|one| {
            if let GenericArgument::Type(inner) = one { Some(inner) } else { None }
        }),
    ))
}

impl<'a> Context<'a> {
    /// `example` is the signature to suggest.
    pub(crate) fn of(
        signature: &'a Signature,
        in_mixin: bool,
        takes_params: bool,
        example: &str,
    ) -> Result<Self> {
        let wrong = |tokens: &dyn quote::ToTokens, what: &str| {
            Error::new_spanned(tokens, format!("{what}; expected `{example}`"))
        };
        if let Some(word) = &signature.asyncness {
            return Err(wrong(word, "it runs inside a transaction, and cannot be async"));
        }
        if let Some(generic) = signature.generics.type_params().next() {
            return Err(wrong(
                generic,
                "it cannot be generic; `AnyEntity` stands for every entity",
            ));
        }
        let mut inputs = signature.inputs.iter().peekable();
        let receiver = inputs.next_if(|input| matches!(input, FnArg::Receiver(_)));
        match receiver {
            Some(FnArg::Receiver(own))
                if in_mixin && matches!(own.kind, syn::ReceiverKind::Reference(_, _, None)) => {}
            Some(other) if in_mixin => {
                return Err(wrong(other, "a mixin is shared between threads, so it takes `&self`"));
            }
            Some(other) => return Err(wrong(other, "`self` needs `#[mixin]` on the `impl` block")),
            None if in_mixin => return Err(wrong(&signature.ident, "`&self` must come first")),
            None => {}
        }
        let mut types = inputs.filter_map(|input| {
            if let FnArg::Typed(typed) = input { Some(&*typed.ty) } else { None }
        });
        let first =
            types.next().ok_or_else(|| wrong(&signature.ident, "the context is missing"))?;
        let Type::Reference(reference) = first else {
            return Err(wrong(first, "the context is passed by reference"));
        };
        let is_context = |(name, _): &(&Ident, _)| {
            *name == "Call" || STANDARD.iter().any(|(_, context)| *name == context)
        };
        let (shape, entity) = split(&reference.elem)
            .filter(is_context)
            .ok_or_else(|| wrong(&reference.elem, "this is not a context"))?;
        let params = if takes_params { types.next() } else { None };
        if let Some(extra) = types.next() {
            return Err(wrong(extra, "there is one argument too many"));
        }
        let ReturnType::Type(_, result) = &signature.output else {
            return Err(wrong(&signature.ident, "it must return a `Result`"));
        };
        let is_unit = |output: &&Type| matches!(output, Type::Tuple(unit) if unit.elems.is_empty());
        let (_, output) = split(result)
            .filter(|(name, _)| name.to_string().ends_with("Result"))
            .ok_or_else(|| wrong(result, "it must return a `Result`"))?;
        let entity = entity.map_or(quote!(::ub_runtime::AnyEntity), |entity| quote!(#entity));
        Ok(Self {
            shape,
            whole: &reference.elem,
            entity,
            params,
            result,
            output: output.filter(|output| !is_unit(output)),
        })
    }

    /// The entity's key, as a constant.
    pub(crate) fn key(&self) -> TokenStream {
        let entity = &self.entity;
        quote_spanned!(entity.span()=> <#entity as ::ub_runtime::__private::Keyed>::KEY)
    }

    /// Makes `ctx` of `call`.
    pub(crate) fn wrap(&self) -> TokenStream {
        let whole = self.whole;
        quote!(let mut ctx: #whole = ::ub_runtime::__private::Context::wrap(call);)
    }
}
