//! The Rust enum of an enum group whose codes the build knows.

use super::docs::plain;
use crate::Options;
use crate::names::{Names, TypeNames};
use proc_macro2::TokenStream;
use quote::quote;

pub(super) fn items(
    group: &str,
    codes: &[String],
    names: &Names,
    options: &Options,
) -> TokenStream {
    let TypeNames { type_name: name, members: variants } = &names.enums[group];
    let serde = super::SERDE.parse::<TokenStream>().ok().filter(|_| options.serde);
    let doc = format!(" The codes of the enum group {}.", plain(group));
    let definitions = variants.iter().zip(codes).map(|(variant, code)| {
        let doc = format!(" {}", plain(code));
        let rename = options.serde.then(|| quote!(#[serde(rename = #code)]));
        quote!(#[doc = #doc] #rename #variant)
    });
    let first = &variants[0];
    quote! {
        #[doc = #doc]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #serde
        pub enum #name { #(#definitions),* }

        impl #name {
            /// Every variant, in the order of the codes.
            pub const ALL: &'static [Self] = &[#(Self::#variants),*];

            /// The code that is stored.
            pub const fn code(self) -> &'static str {
                match self { #(Self::#variants => #codes),* }
            }

            /// The variant that has this code.
            pub fn from_code(code: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|variant| variant.code() == code)
            }
        }

        impl ::core::fmt::Display for #name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.pad(self.code())
            }
        }

        impl ::core::convert::From<#name> for ub::Value {
            fn from(variant: #name) -> Self {
                variant.code().into()
            }
        }

        impl ub::AttrType for #name {
            const DATA_TYPE: Option<ub::DataType> = Some(ub::DataType::Enum);

            fn into_value(self) -> ub::Value {
                self.into()
            }

            fn from_value(value: ub::Value) -> Result<Self, ub::Value> {
                value.as_str().and_then(Self::from_code).ok_or(value)
            }

            }

        impl ub::ArrayItem for #name {}

        impl ub::Placeholder for #name {
            fn placeholder() -> Self {
                Self::#first
            }
        }
    }
}
