//! `#[derive(Newtype)]`: a struct with one field, for an attribute's `rustType`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Data, DeriveInput, Error, Result};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let fields = match &input.data {
        Data::Struct(own) if input.generics.params.is_empty() => {
            own.fields.iter().zip(own.fields.members()).collect()
        }
        _ => Vec::new(),
    };
    let [(field, member)] = &fields[..] else {
        let message = "`Newtype` is derived for a struct with one field and no generics";
        return Err(Error::new(input.ident.span(), message));
    };
    let (name, base) = (&input.ident, &field.ty);
    Ok(quote! {
        impl ::ub_runtime::Newtype for #name {
            type Base = #base;

            fn from_base(base: #base) -> ::core::option::Option<Self> {
                ::core::option::Option::Some(Self { #member: base })
            }

            fn into_base(self) -> #base {
                self.#member
            }
        }
    })
}
