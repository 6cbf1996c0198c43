//! An entity's row struct, `New…` struct, markers and trait impls.
//!
//! They are written as text. A build script is not optimized, and there tokens and a pretty printer
//! cost six seconds for a thousand entities.

use super::docs::{comment_lines, paragraphs, summary};
use super::impls;
use super::markers::Aliases;
use crate::Options;
use crate::field::{self, Field};
use crate::mixin_code::RUNTIME_MARKERS;
use crate::names::Names;
use proc_macro2::Ident;
use ub_meta::extend::Capability;
use ub_meta::{Domain, Entity};

/// The lines that the attributes add to each of an entity's items.
#[derive(Default)]
struct Lines {
    /// The fields of the row struct.
    row: String,
    /// The fields of the `New…` struct.
    new: String,
    /// The fields of the `…Attrs` struct.
    attrs: String,
    /// The values of the `…Attrs` struct.
    markers: String,
    /// The values of the row struct, as they are read from a result.
    reads: String,
}

impl Lines {
    fn add(
        &mut self,
        field: &Field<'_>,
        options: &Options,
        domain: &Domain,
        aliases: &mut Aliases,
    ) {
        let Field { name, attribute, marker, .. } = field;
        let summary = summary(attribute);
        let declaration = declaration(field, options.serde && !domain.strict);
        self.attrs += &format!("    /// {summary}\n    pub {name}: {},\n", aliases.type_of(field));
        self.markers += &format!("            {name}: ub::{:?}Marker,\n", marker.kind);
        if field.is_required {
            self.new += &format!("    /// {summary}\n{declaration}");
        }
        if field.is_in_row {
            // The summary takes the place of the first paragraph, which is the caption.
            let mut doc = paragraphs(&attribute.texts);
            doc[0] = summary;
            self.row += &comment_lines("    ", &doc);
            self.row += &declaration;
            let read = match (attribute.allow_null, field.value_type.has_placeholder) {
                (true, _) => "opt()",
                (false, true) => "get()",
                (false, false) => "try_get()?",
            };
            self.reads += &format!("            {name}: row.{read},\n");
        }
    }
}

/// `index` is the entity's position in its domain.
pub(super) fn items(
    domain: &Domain,
    index: usize,
    names: &Names,
    options: &Options,
    aliases: &mut Aliases,
) -> String {
    let entity = &domain.entities[index];
    let name = names.of_entity(&entity.name);
    let fields = field::fields(entity, domain, names, options);
    let mut lines = Lines::default();
    for field in &fields {
        lines.add(field, options, domain, aliases);
    }
    let Lines { row, new, attrs, markers, reads } = lines;

    let meta_name = &entity.name;
    let mixins: Vec<&String> = entity.mixins.keys().collect();
    let mut doc = paragraphs(&entity.texts);
    doc.push(format!("A row of `{meta_name}`."));
    let row_doc = comment_lines("", &doc);
    let derives = derives(options);
    // `New…` has only the required attributes, and serde must not drop the others in silence.
    let deny_unknown = if options.serde { "#[serde(deny_unknown_fields)]\n" } else { "" };

    let in_row: Vec<&Field> = fields.iter().filter(|field| field.is_in_row).collect();
    let required: Vec<&Field> = fields.iter().filter(|field| field.is_required).collect();
    let field_names: Vec<String> =
        names.entities[meta_name].members.iter().map(Ident::to_string).collect();
    let field_names = field_names.join(" ").replace("r#", "");
    let row_impls = impls::of_row(&name.to_string(), &in_row);
    let new_impls = impls::of_new_row(&format!("New{name}"), &required);
    let write = impls::write(&required);
    let key = key_and_stamp(entity, &fields);
    let key_type = field::key_type(entity, domain, names).text;
    let key_impls = key_impls(entity, name, &key_type);
    format!(
        "{row_doc}{derives}pub struct {name} {{
{row}}}

/// The attributes that a new [`{name}`] must have. `set` adds others.
{derives}{deny_unknown}pub struct New{name} {{
{new}}}

/// The attributes of [`{name}`], as closures such as `|o| o.id` get them.
pub struct {name}Attrs<P> {{
{attrs}}}

impl {name}Attrs<ub::Root<{name}>> {{
    /// The whole row, to select beside other values.
    pub fn row(&self) -> ub::WholeRow<{name}> {{ ub::WholeRow::NEW }}
}}

impl ub::EntityType for {name} {{
    type EntityKey = {key_type};

    const __KEY: ub::EntityKey =
        ub::EntityKey {{ domain: __domain, index: {index}, name: {meta_name:?}, mixins: &{mixins:?} }};
    const __FIELDS: &'static str = {field_names:?};
    type __Attrs<P: 'static> = {name}Attrs<P>;
    fn __attrs<P: 'static>() -> &'static {name}Attrs<P> {{
        &{name}Attrs {{
{markers}        }}
    }}
    #[inline]
    fn __read(row: &mut ub::Reader<'_>) -> Option<Self> {{
        Some(Self {{
{reads}        }})
    }}
    #[inline]
    fn __key(&self) -> (Option<Self::EntityKey>, Option<ub::DateTime>) {{
        {key}
    }}
}}

impl ub::Insertable for New{name} {{
    type ForEntity = {name};
{write}}}

{key_impls}{row_impls}{new_impls}"
    )
}

/// What lets its key name a row of an entity with `key`.
fn key_impls(entity: &Entity, name: &Ident, key_type: &str) -> String {
    let Some(key) = &entity.key else { return String::new() };
    let marker = format!("impl ub::has::OwnKey for {name} {{}}\n");
    let has_key = match key.len() {
        0 => return marker,
        // `KeyOf` refuses another entity's key. If this did too, the error would come twice.
        1 => format!("impl<__E, __T> ub::HasKey<ub::RowKey<__E, __T>> for {name} {{}}"),
        _ => format!("impl ub::HasKey<{key_type}> for {name} {{}}"),
    };
    let stamp = if entity.facts.stamp.is_some() { ", with stamp" } else { "" };
    format!("{marker}{has_key}\nub::impl_key!({name}, {key_type}{stamp});\n")
}

/// A field as the row struct and the `New…` struct declare it. With `is_renamed`, serde calls it as the
/// metadata does.
fn declaration(field: &Field<'_>, is_renamed: bool) -> String {
    let Field { name, attribute, value_type, .. } = field;
    let rename = if is_renamed {
        format!("    #[serde(rename = {:?})]\n", attribute.name)
    } else {
        String::new()
    };
    if attribute.allow_null {
        format!("{rename}    pub {name}: Option<{}>,\n", value_type.text)
    } else {
        format!("{rename}    pub {name}: {},\n", value_type.text)
    }
}

fn derives(options: &Options) -> String {
    let mut derives: String =
        options.derives.iter().map(|path| format!("#[derive({path})]\n")).collect();
    if options.serde {
        derives += super::SERDE;
    }
    derives
}

/// The expression for a row's key and for its stamp of the optimistic lock.
fn key_and_stamp(entity: &Entity, fields: &[Field<'_>]) -> String {
    let key = entity.key_attributes().into_iter();
    let key: Vec<&Field> = key
        .filter_map(|own| fields.iter().find(|field| field.attribute.name == own.name))
        .collect();
    let value = |field: &&Field| {
        format!("self.{}{}", field.name, if field.value_type.is_copy { "" } else { ".clone()" })
    };
    let values = key.iter().map(value).collect::<Vec<_>>().join(", ");
    let id = match key[..] {
        [only] if field::is_whole_key(entity, only.attribute) => format!("Some({values})"),
        [_] if entity.has_id() => "None".into(),
        [_] => format!("Some(ub::RowKey::new({values}))"),
        _ => format!("Some(({values}))"),
    };
    let stamp_name = entity.facts.stamp.as_ref();
    let stamp = match fields.iter().find(|field| Some(&field.attribute.name) == stamp_name) {
        Some(stamp) => format!("Some(self.{})", stamp.name),
        None => "None".into(),
    };
    format!("({id}, {stamp})")
}

/// The empty impl that lets a mixin's calls compile for the struct `name`.
pub(super) fn capability(capability: &Capability, name: &Ident, names: &Names) -> String {
    // Generated code reaches all of the runtime through the one name `ub`.
    let mut path = match capability.path.strip_prefix(RUNTIME_MARKERS) {
        Some(marker) => format!("ub::has::{marker}"),
        None => capability.path.clone(),
    };
    if !capability.arguments.is_empty() {
        let structs: Vec<String> =
            capability.arguments.iter().map(|entity| names.of_entity(entity).to_string()).collect();
        path += &format!("<{}>", structs.join(", "));
    }
    // Without the attribute, an error would list every entity that has the mixin.
    format!("#[diagnostic::do_not_recommend] impl {path} for {name} {{}}\n")
}
