//! An entity's row struct, `New…` struct, markers and trait impls.
//!
//! They are written as text. A build script is not optimized, and there tokens and a pretty printer
//! cost six seconds for a thousand entities.

use super::docs::{comment_lines, paragraphs, summary};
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
) -> String {
    let name = &names.entities[&entity.name].0;
    let fields = shape::fields(entity, names, options);
    let derives: String = options.derives.iter().map(|path| format!(", {path}")).collect();
    let serde = if options.serde { super::SERDE } else { "" };

    let [mut row, mut reads, mut new, mut writes, mut attrs, mut markers] =
        [const { String::new() }; 6];
    for field in &fields {
        let Field { name, index, attribute, value_type, marker_kind, marker_type, .. } = field;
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
        markers += &format!("            {name}: {marker_kind}Marker,\n");
        if field.is_required {
            new += &format!("    /// {summary}\n{declaration}");
            writes += &format!("        values.push({index}, self.{name});\n");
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
    let values = if writes.is_empty() { "_" } else { "values" };
    let (key, capabilities) = (key(entity, &fields), capabilities(entity, name, domain, names));
    format!(
        "{row_doc}#[derive(Clone, Debug{derives})]
{serde}pub struct {name} {{
{row}}}

/// The attributes that a new [`{name}`] must have. `set` adds others.
#[derive(Clone{derives})]
{serde}pub struct New{name} {{
{new}}}

/// The attributes of [`{name}`], as closures such as `|o| o.id` get them.
pub struct {name}Attrs<P> {{
{attrs}}}

impl ub::Entity for {name} {{
    const NAME: &'static str = {label:?};
    const INDEX: usize = {index};
    const MIXINS: &'static [&'static str] = &{mixins:?};
    type Attrs<P: 'static> = {name}Attrs<P>;
    fn domain() -> &'static ub::EmbeddedDomain {{
        __domain()
    }}
    fn attrs<P: 'static>() -> &'static {name}Attrs<P> {{
        &{name}Attrs {{
{markers}        }}
    }}
    fn read(row: &mut ub::Reader<'_>) -> Self {{
        Self {{
{reads}        }}
    }}
    fn key(&self) -> (Option<i64>, Option<ub::DateTime>) {{
        {key}
    }}
}}

impl ub::NewRow for New{name} {{
    type Entity = {name};
    fn write(self, {values}: &mut ub::Values) {{
{writes}    }}
}}

impl ::core::fmt::Debug for New{name} {{
    fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {{
        ub::show_new(self, f)
    }}
}}

{capabilities}"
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
