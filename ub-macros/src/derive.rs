//! `#[derive(Entity)]`: a struct of the user's own over an entity.

use crate::options::unknown;
use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::parse::Parse;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Fields, Ident, Path, Result, Token};

/// The value of `#[ub(key = …)]`.
fn setting<T>(
    attributes: &[Attribute],
    key: &str,
    parse: fn(syn::parse::ParseStream<'_>) -> Result<T>,
) -> Result<Option<T>> {
    let mut value = None;
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("ub")) {
        attribute.parse_nested_meta(|meta| match meta.path.require_ident()? {
            own if own == key => parse(meta.value()?).map(|given| value = Some(given)),
            other => Err(unknown(other.span(), "option", &other.to_string(), &[key])),
        })?;
    }
    Ok(value)
}

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let fields = match &input.data {
        Data::Struct(own)
            if matches!(own.fields, Fields::Named(_))
                && !own.fields.is_empty()
                && input.generics.params.is_empty() =>
        {
            &own.fields
        }
        _ => {
            return Err(Error::new(
                input.ident.span(),
                "`Entity` is derived for a struct with named fields and no generics",
            ));
        }
    };
    let entity = setting(&input.attrs, "entity", Path::parse)?;
    let entity = entity.ok_or_else(|| {
        Error::new(input.ident.span(), "name the entity: `#[ub(entity = ShopOrder)]`")
    })?;
    let (root, row) =
        (Ident::new("attrs", Span::mixed_site()), Ident::new("row", Span::mixed_site()));
    let (mut reads, mut values) = (Vec::new(), Vec::new());
    for (at, field) in fields.iter().enumerate() {
        let (name, own_type) = (&field.ident, &field.ty);
        let path = setting(
            &field.attrs,
            "attr",
            Punctuated::<Ident, Token![.]>::parse_separated_nonempty,
        )?;
        let path = path.map_or(quote!(#name), |path| quote!(#path));
        // An error then points at the field, and not at the derive.
        let row = Ident::new("row", row.span().located_at(own_type.span()));
        let read = Ident::new(&format!("field{at}"), row.span());
        reads.push(quote_spanned!(own_type.span()=> let #read = #row.field(#root.#path);));
        values.push(quote_spanned! {own_type.span()=>
            #name: ::ub_runtime::__private::FieldType::<#own_type>::into_field(#read?)
        });
    }
    let (name, visibility, private) = (&input.ident, &input.vis, quote!(::ub_runtime::__private));
    Ok(quote! {
        impl #name {
            /// Starts a query whose rows read as this struct.
            #[allow(dead_code)]
            #visibility fn repo() -> ::ub_runtime::Repository<#entity, Self> {
                #private::view(|#row| {
                    let #root = <#entity as #private::Source>::markers();
                    #(#reads)*
                    ::core::option::Option::Some(Self { #(#values),* })
                })
            }
        }
    })
}
