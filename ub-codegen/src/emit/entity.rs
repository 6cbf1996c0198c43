//! An entity's row struct, `New…` struct, markers and trait impls.

use super::docs::{comment, paragraphs, summary};
use crate::Options;
use crate::names::Names;
use crate::shape::{self, Field};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use ub_meta::mixins::{MStorage, Unity};
use ub_meta::{Domain, Entity};

pub(super) fn items(
    entity: &Entity,
    index: usize,
    domain: &Domain,
    names: &Names,
    options: &Options,
) -> TokenStream {
    let name = &names.entities[&entity.name].0;
    let fields = shape::fields(entity, names, options);
    let (new, attrs) = (format_ident!("New{name}"), format_ident!("{name}Attrs"));
    let (serde, serde_name) = super::serde(options);
    let derives = options.derives.iter().filter_map(|path| syn::parse_str::<syn::Path>(path).ok());
    let derive = quote!(#[derive(Clone, Debug #(, #derives)*)] #serde);
    let declare = |field: &Field<'_>, doc: TokenStream| {
        let (name, value_type, rename) =
            (field.name, &field.value_type, serde_name(&field.attribute.name));
        let whole = if field.attribute.allow_null {
            quote!(Option<#value_type>)
        } else {
            quote!(#value_type)
        };
        quote!(#doc #rename pub #name: #whole)
    };
    let brief = |field: &Field<'_>| comment(&[summary(field.attribute)]);
    let full = |field: &Field<'_>| {
        let mut texts = paragraphs(&field.attribute.texts);
        texts[0] = summary(field.attribute);
        comment(&texts)
    };

    let in_row = || fields.iter().filter(|field| field.is_in_row);
    let row_doc = comment(
        &[paragraphs(&entity.texts), vec![format!("A row of `{}`.", entity.name)]].concat(),
    );
    let row_fields = in_row().map(|field| declare(field, full(field)));
    let reads = in_row().map(|Field { name, attribute, .. }| {
        if attribute.allow_null { quote!(#name: row.opt()) } else { quote!(#name: row.get()) }
    });

    let required: Vec<&Field<'_>> = fields.iter().filter(|field| field.is_required).collect();
    let new_doc =
        comment(&[format!("The attributes that a new [`{name}`] must have. `set` adds others.")]);
    let new_fields = required.iter().map(|field| declare(field, brief(field)));
    let writes =
        required.iter().map(|Field { name, index, .. }| quote!(values.push(#index, self.#name);));
    let values = if required.is_empty() { quote!(_) } else { quote!(values) };

    let attrs_doc = comment(&[format!(
        "The attributes of [`{name}`], as closures such as `|o| o.id` get them."
    )]);
    let marker_fields = fields.iter().map(|field| {
        let (doc, name, marker) = (brief(field), field.name, &field.marker_type);
        quote!(#doc pub #name: #marker)
    });
    let markers =
        fields.iter().map(|Field { name, marker_kind, .. }| quote!(#name: #marker_kind::NEW));

    let (label, index, mixins, key) = (
        &entity.name,
        Literal::usize_unsuffixed(index),
        entity.mixins.keys(),
        key(entity, &fields),
    );
    let capabilities = capabilities(entity, name, domain, names);
    quote! {
        #row_doc
        #derive
        pub struct #name { #(#row_fields),* }

        #new_doc
        #derive
        pub struct #new { #(#new_fields),* }

        #attrs_doc
        pub struct #attrs<P> { #(#marker_fields),* }

        impl ub::Entity for #name {
            const NAME: &'static str = #label;
            const INDEX: usize = #index;
            const MIXINS: &'static [&'static str] = &[#(#mixins),*];
            type Attrs<P: 'static> = #attrs<P>;

            fn domain() -> &'static ub::EmbeddedDomain {
                __domain()
            }

            fn attrs<P: 'static>() -> &'static #attrs<P> {
                &#attrs { #(#markers),* }
            }

            fn read(row: &mut ub::Reader<'_>) -> Self {
                Self { #(#reads),* }
            }

            fn key(&self) -> (Option<i64>, Option<ub::DateTime>) {
                #key
            }
        }

        impl ub::NewRow for #new {
            type Entity = #name;

            fn write(self, #values: &mut ub::Values) {
                #(#writes)*
            }
        }

        #capabilities
    }
}

fn key(entity: &Entity, fields: &[Field<'_>]) -> TokenStream {
    let find = |name: &str| fields.iter().find(|field| field.attribute.name == name);
    let id = find("ID")
        .filter(|id| id.attribute.data_type.is_integer())
        .map_or(quote!(None), |Field { name, .. }| quote!(Some(self.#name.get())));
    let has_lock = entity.mixin::<MStorage>().is_some_and(|storage| storage.simple_audit);
    let stamp = find("mi_modifyDate")
        .filter(|_| has_lock)
        .map_or(quote!(None), |Field { name, .. }| quote!(Some(self.#name)));
    quote!((#id, #stamp))
}

/// The empty impls that let a mixin's calls compile for this entity.
fn capabilities(entity: &Entity, name: &Ident, domain: &Domain, names: &Names) -> TokenStream {
    let storage = entity.mixin::<MStorage>().unwrap_or_default();
    let of_storage = [
        (true, if storage.simple_audit { "OptimisticLock" } else { "NoOptimisticLock" }),
        (storage.safe_delete, "SafeDelete"),
    ];
    let of_mixins = [
        ("audit", "Audit"),
        ("dataHistory", "DataHistory"),
        ("tree", "Tree"),
        ("softLock", "SoftLock"),
        ("fts", "Fts"),
        ("aclRls", "AclRls"),
        ("als", "Als"),
    ];
    let all = of_storage
        .into_iter()
        .chain(of_mixins.map(|(mixin, capability)| (entity.has_mixin(mixin), capability)));
    let own = all.filter(|(has, _)| *has).map(|(_, capability)| format_ident!("{capability}"));
    let parent = |child: &&Entity| domain.entity(&child.mixin::<Unity>()?.entity);
    let ancestors = std::iter::successors(Some(entity), parent)
        .skip(1)
        .map(|ancestor| &names.entities[&ancestor.name].0);
    quote! {
        #(impl ub::has::#own for #name {})*
        #(impl ub::has::UnityAncestor<#ancestors> for #name {})*
    }
}
