//! An entity's row struct, `New…` struct, markers and trait impls.
//!
//! They are written as text. A build script is not optimized, and there tokens and a pretty printer
//! cost six seconds for a thousand entities.

use super::docs::{comment_lines, paragraphs, summary};
use super::impls;
use super::markers::Aliases;
use crate::Options;
use crate::names::Names;
use crate::shape::{self, Field};
use proc_macro2::Ident;
use ub_meta::mixins::{MStorage, Unity};
use ub_meta::{Domain, Entity};

pub(super) fn items(
    entity: &Entity,
    index: usize,
    domain: &Domain,
    names: &Names,
    options: &Options,
    aliases: &mut Aliases,
) -> String {
    let name = &names.entities[&entity.name].0;
    let fields = shape::fields(entity, names, options);
    let [mut row, mut reads, mut new, mut attrs, mut markers] = [const { String::new() }; 5];
    for field in &fields {
        let Field { name, attribute, value_type, marker_kind, .. } = field;
        let marker_type = aliases.type_of(field);
        let (summary, mut texts) = (summary(attribute), paragraphs(&attribute.texts));
        let rename = if options.serde {
            format!("    #[serde(rename = {:?})]\n", attribute.name)
        } else {
            String::new()
        };
        let (declaration, read) = match attribute.allow_null {
            true => (format!("{rename}    pub {name}: Option<{value_type}>,\n"), "opt"),
            false => (format!("{rename}    pub {name}: {value_type},\n"), "get"),
        };
        attrs += &format!("    /// {summary}\n    pub {name}: {marker_type},\n");
        markers += &format!("            {name}: ub::{marker_kind:?}Marker,\n");
        if field.is_required {
            new += &format!("    /// {summary}\n{declaration}");
        }
        if field.is_in_row {
            texts[0] = summary;
            row += &(comment_lines("    ", &texts) + &declaration);
            reads += &format!("            {name}: row.{read}(),\n");
        }
    }
    let (label, mixins) = (&entity.name, entity.mixins.keys().collect::<Vec<_>>());
    let row_doc = comment_lines(
        "",
        &[paragraphs(&entity.texts), vec![format!("A row of `{label}`.")]].concat(),
    );
    let mut derives: String =
        options.derives.iter().map(|path| format!("#[derive({path})]\n")).collect();
    derives += if options.serde { super::SERDE } else { "" };
    // It has the required attributes only, and must not drop the others in silence.
    let is_strict = if options.serde { "#[serde(deny_unknown_fields)]\n" } else { "" };
    let in_row: Vec<&Field> = fields.iter().filter(|field| field.is_in_row).collect();
    let required: Vec<&Field> = fields.iter().filter(|field| field.is_required).collect();
    let row_impls = impls::of_row(&name.to_string(), &in_row);
    let new_impls = impls::of_new_row(&format!("New{name}"), &required);
    let (write, key) = (impls::write(&required), key(entity, &fields));
    let capabilities = capabilities(entity, name, domain, names);
    format!(
        "{row_doc}{derives}pub struct {name} {{
{row}}}

/// The attributes that a new [`{name}`] must have. `set` adds others.
{derives}{is_strict}pub struct New{name} {{
{new}}}

/// The attributes of [`{name}`], as closures such as `|o| o.id` get them.
pub struct {name}Attrs<P> {{
{attrs}}}

impl ub::Entity for {name} {{
    const __KEY: ub::EntityKey =
        ub::EntityKey {{ domain: __domain, index: {index}, name: {label:?}, mixins: &{mixins:?} }};
    type Attrs<P: 'static> = {name}Attrs<P>;
    fn __attrs<P: 'static>() -> &'static {name}Attrs<P> {{
        &{name}Attrs {{
{markers}        }}
    }}
    #[inline]
    fn __read(row: &mut ub::Reader<'_>) -> Self {{
        Self {{
{reads}        }}
    }}
    #[inline]
    fn __key(&self) -> (Option<i64>, Option<ub::DateTime>) {{
        {key}
    }}
}}

impl ub::NewRow for New{name} {{
    type Entity = {name};
{write}}}

{row_impls}{new_impls}{capabilities}"
    )
}

fn key(entity: &Entity, fields: &[Field<'_>]) -> String {
    let find = |name: &str| fields.iter().find(|field| field.attribute.name == name);
    let id = find("ID")
        .filter(|id| id.attribute.data_type.is_integer())
        .map_or("None".into(), |id| format!("Some(self.{}.get())", id.name));
    let has_lock = entity.mixin::<MStorage>().is_some_and(|storage| storage.simple_audit);
    let stamp = find("mi_modifyDate")
        .filter(|_| has_lock)
        .map_or("None".into(), |stamp| format!("Some(self.{})", stamp.name));
    format!("({id}, {stamp})")
}

/// The empty impls that let a mixin's calls compile for this entity.
fn capabilities(entity: &Entity, name: &Ident, domain: &Domain, names: &Names) -> String {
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
    let own = all.filter(|(has, _)| *has).map(|(_, capability)| capability.to_owned());
    let parent = |child: &&Entity| domain.entity(&child.mixin::<Unity>()?.entity);
    let ancestors = std::iter::successors(Some(entity), parent)
        .skip(1)
        .map(|ancestor| format!("UnityAncestor<{}>", names.entities[&ancestor.name].0));
    own.chain(ancestors)
        .map(|capability| format!("impl ub::has::{capability} for {name} {{}}\n"))
        .collect()
}
