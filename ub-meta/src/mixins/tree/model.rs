//! What `tree` adds to the model.

use super::Tree;
use crate::extend::{Capability, Check, Mixin, NewAttributes, Shape};
use crate::mixins::{Config, MStorage};
use crate::{AddedIndex, Attribute, Domain, Entity, Facts};

const PATH: &str = "mi_treePath";

pub(crate) const ATTRIBUTES: &[&str] = &[PATH];

pub(crate) struct TreeMixin;

impl Mixin for TreeMixin {
    fn name(&self) -> &'static str {
        Tree::NAME
    }

    fn shape(&self) -> Shape {
        Shape::object([
            ("parentAttr", Shape::NAME),
            ("pathAttr", Shape::NAME),
            ("pathDelimiter", Shape::TEXT),
        ])
    }

    fn requires(&self) -> &[&str] {
        &[MStorage::NAME]
    }

    fn shows_settings(&self) -> bool {
        true
    }

    fn attributes(&self, entity: &Entity, new: &mut NewAttributes<'_>) {
        let tree = entity.mixin::<Tree>().unwrap_or_default();
        let path = Attribute::string(PATH, 450).not_null();
        new.add_derived(&tree.path_attr, "Path from the root", path);
    }

    fn facts(&self, entity: &Entity, facts: &mut Facts) {
        let name = format!("IDX_{}_TREEPATH", entity.alias().to_uppercase());
        facts.indexes.push(AddedIndex::new(name, [PATH]));
    }

    fn check(&self, entity: &Entity, check: &mut Check<'_>) {
        let Some(tree) = check.settings::<Tree>() else { return };
        if check.lacks_id(Tree::NAME, entity) {
            return;
        }
        let keys = ["mixins", Tree::NAME, "parentAttr"];
        if tree.parent_attr.is_empty() {
            check.missing(&keys, "`tree`", "\"parentID\"");
        } else {
            check.id_attribute(&keys, &tree.parent_attr);
            check.known_before_insert(&keys, &tree.parent_attr);
        }
        let keys = ["mixins", Tree::NAME, "pathAttr"];
        check.known_before_insert(&keys, &tree.path_attr);
        if check.attribute(&keys, &tree.path_attr).is_some_and(|part| !can_be_in_path(part)) {
            check
                .error(&keys, format!("`{}` cannot be part of a path", tree.path_attr))
                .help("use a stored number or text without languages");
        }
    }

    fn capabilities(&self, _entity: &Entity, _domain: &Domain) -> Vec<Capability> {
        vec![Capability::new("::ub_runtime::typed::has::Tree")]
    }
}

fn can_be_in_path(attribute: &Attribute) -> bool {
    (attribute.data_type.is_integer() || attribute.data_type.is_text())
        && !attribute.is_computed()
        && !attribute.is_multi_lang
}
