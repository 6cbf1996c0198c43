//! The domain: nodes, the items that belong to them, and perhaps a unity parent of the nodes.

use super::*;

#[derive(Clone, Copy, Debug)]
pub struct Domain {
    pub soft_nodes: bool,
    pub soft_items: bool,
    pub history: bool,
    pub tree: bool,
    pub unity: bool,
    /// Whether items are deleted with their node.
    pub cascade: bool,
    pub strict: bool,
}

impl Domain {
    pub fn draw(dice: &mut Dice) -> Self {
        let mut has = [false; 5];
        let count = 2 + dice.below(2);
        while has.iter().filter(|&&own| own).count() < count {
            has[dice.below(5)] = true;
        }
        let [soft, history, tree, unity, cascade] = has;
        let (soft_nodes, soft_items) =
            dice.pick(&[(soft, soft), (soft, soft), (soft, false), (false, soft)]);
        Self { soft_nodes, soft_items, history, tree, unity, cascade, strict: dice.one_in(2) }
    }

    pub fn files(self) -> Json {
        let storage = |is_soft| json!({"mStorage": {"safeDelete": is_soft}});
        let mut mixins = storage(self.soft_nodes);
        for (has, name, settings) in [
            (self.history, "dataHistory", json!({})),
            (self.tree, "tree", json!({"parentAttr": "up"})),
            (self.unity, "unity", json!({"entity": "x_base", "attributeList": ["name"]})),
        ] {
            if has {
                mixins[name] = settings;
            }
        }
        let name = attribute("name", "String");
        let node = [
            with(name.clone(), "isUnique"),
            attribute("n", "Int"),
            reference("up", "x_node"),
            reference("main", "x_item"),
        ];
        let of_node =
            merged(required(reference("node", "x_node")), json!({"cascadeDelete": self.cascade}));
        json!({
            "domain.json": {"strict": self.strict},
            "x_base.meta": meta([name], storage(true)),
            "x_node.meta": meta(node, mixins),
            "x_item.meta": meta([of_node, reference("peer", "x_item")], storage(self.soft_items)),
        })
    }
}
