//! Reads the signature of a handler, method or rule.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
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

/// An error in a signature, which suggests the `example`.
fn wrong(tokens: &dyn ToTokens, what: &str, example: &str) -> Error {
    Error::new_spanned(tokens, format!("{what}; expected `{example}`"))
}

fn check_plain_function(signature: &Signature, example: &str) -> Result<()> {
    if let Some(word) = &signature.asyncness {
        return Err(wrong(word, "it runs inside a transaction, and cannot be async", example));
    }
    if let Some(generic) = signature.generics.type_params().next() {
        let what = "it cannot be generic; `AnyEntity` stands for every entity";
        return Err(wrong(generic, what, example));
    }
    Ok(())
}

/// A function of a mixin takes `&self`, and a free function takes no `self`.
fn check_receiver(signature: &Signature, in_mixin: bool, example: &str) -> Result<()> {
    match signature.inputs.first() {
        Some(input @ FnArg::Receiver(receiver)) => {
            if !in_mixin {
                return Err(wrong(input, "`self` needs `#[mixin]` on the `impl` block", example));
            }
            if !matches!(receiver.kind, syn::ReceiverKind::Reference(_, _, None)) {
                let what = "a mixin is shared between threads, so it takes `&self`";
                return Err(wrong(input, what, example));
            }
            Ok(())
        }
        _ if in_mixin => Err(wrong(&signature.ident, "`&self` must come first", example)),
        _ => Ok(()),
    }
}

fn is_context(name: &Ident) -> bool {
    name == "Call" || STANDARD.iter().any(|(_, context)| name == context)
}

/// The return type, and the `T` of its `Result<T>` unless that is `()`.
fn result_and_output<'a>(
    signature: &'a Signature,
    example: &str,
) -> Result<(&'a Type, Option<&'a Type>)> {
    let ReturnType::Type(_, result) = &signature.output else {
        return Err(wrong(&signature.ident, "it must return a `Result`", example));
    };
    let output = match split(result) {
        Some((name, output)) if name.to_string().ends_with("Result") => output,
        _ => return Err(wrong(result, "it must return a `Result`", example)),
    };
    match output {
        Some(Type::Tuple(unit)) if unit.elems.is_empty() => Ok((result, None)),
        _ => Ok((result, output)),
    }
}

impl<'a> Context<'a> {
    /// `example` is the signature to suggest.
    pub(crate) fn of(
        signature: &'a Signature,
        in_mixin: bool,
        takes_params: bool,
        example: &str,
    ) -> Result<Self> {
        check_plain_function(signature, example)?;
        check_receiver(signature, in_mixin, example)?;
        let mut types = signature.inputs.iter().filter_map(|input| match input {
            FnArg::Typed(typed) => Some(&*typed.ty),
            FnArg::Receiver(_) => None,
        });
        let whole = match types.next() {
            Some(Type::Reference(reference)) => &*reference.elem,
            Some(other) => return Err(wrong(other, "the context is passed by reference", example)),
            None => return Err(wrong(&signature.ident, "the context is missing", example)),
        };
        let Some((shape, entity)) = split(whole).filter(|(name, _)| is_context(name)) else {
            return Err(wrong(whole, "this is not a context", example));
        };
        let params = if takes_params { types.next() } else { None };
        if let Some(extra) = types.next() {
            return Err(wrong(extra, "there is one argument too many", example));
        }
        let (result, output) = result_and_output(signature, example)?;
        let entity = entity.map_or(quote!(::ub_runtime::AnyEntity), |entity| quote!(#entity));
        Ok(Self { shape, whole, entity, params, result, output })
    }

    /// The entity's key, as a constant.
    pub(crate) fn key(&self) -> TokenStream {
        let entity = &self.entity;
        quote_spanned!(entity.span()=> <#entity as ::ub_runtime::__private::Keyed>::KEY)
    }

    /// The statement that wraps the untyped `call` in the context's type, as `ctx`.
    pub(crate) fn wrap(&self) -> TokenStream {
        let whole = self.whole;
        quote!(let mut ctx: #whole = ::ub_runtime::__private::Context::wrap(call);)
    }
}
