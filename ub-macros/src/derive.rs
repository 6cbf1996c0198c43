//! `#[derive(Entity)]` and `#[derive(FromRow)]`: structs of the user's own that rows are read into.

use crate::options::unknown;
use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::meta::ParseNestedMeta;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Attribute, Data, DeriveInput, Error, Expr, Field, Fields, Ident, Path, Result, Token};

const FIELD_OPTIONS: [&str; 6] = ["attr", "by", "where_", "order_by", "order_by_desc", "limit"];

/// Hands over each option of each `#[ub(…)]` with its name, which must be among `known`.
fn each_option(
    attributes: &[Attribute],
    known: &[&str],
    mut take: impl FnMut(&Ident, &ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    for attribute in attributes.iter().filter(|attribute| attribute.path().is_ident("ub")) {
        attribute.parse_nested_meta(|meta| match meta.path.require_ident()? {
            name if known.iter().any(|own| name == own) => take(name, &meta),
            other => Err(unknown(other.span(), "option", &other.to_string(), known)),
        })?;
    }
    Ok(())
}

fn named_fields<'a>(input: &'a DeriveInput, derive: &str) -> Result<&'a Fields> {
    match &input.data {
        Data::Struct(own)
            if matches!(own.fields, Fields::Named(_))
                && !own.fields.is_empty()
                && input.generics.params.is_empty() =>
        {
            Ok(&own.fields)
        }
        _ => Err(Error::new(
            input.ident.span(),
            format!("`{derive}` is derived for a struct with named fields and no generics"),
        )),
    }
}

/// What the options of a field say.
#[derive(Default)]
struct Options {
    attr: Option<TokenStream>,
    by: Option<TokenStream>,
    /// The calls on the query of its nested rows.
    calls: Vec<TokenStream>,
}

impl Options {
    fn of(field: &Field) -> Result<Self> {
        let mut options = Self::default();
        each_option(&field.attrs, &FIELD_OPTIONS, |name, meta| {
            let value = meta.value()?;
            let path = || {
                Punctuated::<Ident, Token![.]>::parse_separated_nonempty(value)
                    .map(ToTokens::into_token_stream)
            };
            match name.to_string().as_str() {
                "attr" => options.attr = Some(path()?),
                "by" => options.by = Some(path()?),
                "order_by" | "order_by_desc" => {
                    options.calls.push(path().map(|path| quote!(.#name(|row| row.#path)))?)
                }
                _ => options
                    .calls
                    .push(value.parse::<Expr>().map(|argument| quote!(.#name(#argument)))?),
            }
            match options.attr.is_some() && options.by.is_some() {
                true => Err(Error::new(name.span(), "a field has `attr` or `by`, and not both")),
                false => Ok(()),
            }
        })?;
        Ok(options)
    }
}

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let (fields, mut entity) = (named_fields(&input, "Entity")?, None);
    each_option(&input.attrs, &["entity"], |_, meta| {
        meta.value()?.parse::<Path>().map(|path| entity = Some(path))
    })?;
    let entity = entity.ok_or_else(|| {
        Error::new(input.ident.span(), "name the entity: `#[ub(entity = ShopOrder)]`")
    })?;
    let (root, row) =
        (Ident::new("attrs", Span::mixed_site()), Ident::new("row", Span::mixed_site()));
    let (mut reads, mut values) = (Vec::new(), Vec::new());
    for (at, field) in fields.iter().enumerate() {
        let (name, own_type, Options { attr, by, calls }) =
            (&field.ident, &field.ty, Options::of(field)?);
        let path = attr.unwrap_or_else(|| name.to_token_stream());
        // An error then points at the field, and not at the derive.
        let row = Ident::new("row", row.span().located_at(own_type.span()));
        let read = Ident::new(&format!("field{at}"), row.span());
        let private = quote_spanned!(own_type.span()=> ::ub_runtime::__private);
        let refine = quote!(|rows| rows #(#calls)*);
        reads.push(match by {
            Some(by) => quote_spanned! {own_type.span()=>
                let #read = #private::nested_by::<#own_type, #entity, _>(#row, |child| child.#by, #refine);
            },
            None if calls.is_empty() => quote_spanned! {own_type.span()=>
                let #read = #private::FieldOf::<#own_type>::read(#row, #root.#path);
            },
            None => quote_spanned! {own_type.span()=>
                let #read = #private::nested_along::<#own_type, _>(#row, #root.#path, #refine);
            },
        });
        values.push(quote_spanned!(own_type.span()=> #name: #private::FieldType::<#own_type>::into_field(#read?)));
    }
    let (name, visibility, private) = (&input.ident, &input.vis, quote!(::ub_runtime::__private));
    let from_row = from_row(name, fields, |own_type| quote!(#private::ColumnOf::<#own_type>::read));
    Ok(quote! {
        impl #name {
            /// Starts a query whose rows read as this struct.
            #[allow(dead_code)]
            #visibility fn repo() -> ::ub_runtime::Repository<#entity, Self> {
                #private::view::<Self>()
            }
        }

        impl #private::View for #name {
            type Of = #entity;

            #[allow(unused_imports, unused_variables)]
            fn __read_row(#row: &mut #private::Reader<'_>) -> ::core::option::Option<Self> {
                use ::ub_runtime::typed::ExpressionMethods as _;
                use #private::PlainField as _;
                let #root = <#entity as #private::Source>::markers();
                #(#reads)*
                ::core::option::Option::Some(Self { #(#values),* })
            }
        }

        #from_row
    })
}

pub(crate) fn expand_from_row(input: TokenStream) -> Result<TokenStream> {
    let input: DeriveInput = syn::parse2(input)?;
    let read = |own_type: &syn::Type| quote_spanned!(own_type.span()=> ::ub_runtime::__private::SqlRow::field::<#own_type>);
    Ok(from_row(&input.ident, named_fields(&input, "FromRow")?, read))
}

/// `read` gives the function that reads a field of a type, from a row and a column's name.
fn from_row(
    name: &Ident,
    fields: &Fields,
    read: impl Fn(&syn::Type) -> TokenStream,
) -> TokenStream {
    let row = Ident::new("row", Span::mixed_site());
    let values = fields.iter().map(|Field { ident, ty, .. }| {
        let (read, column) = (read(ty), ident.as_ref().map(|name| name.unraw().to_string()));
        quote!(#ident: #read(#row, #column)?)
    });
    quote! {
        impl ::ub_runtime::FromRow for #name {
            fn from_row(#row: &mut ::ub_runtime::__private::SqlRow<'_, '_>) -> ::ub_runtime::Result<Self> {
                #[allow(unused_imports)]
                use ::ub_runtime::__private::NoColumn as _;
                ::core::result::Result::Ok(Self { #(#values),* })
            }
        }
    }
}
