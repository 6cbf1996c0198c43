//! The rows in memory, and the rules of the docs in their plainest form. Each write changes the rows,
//! and then gives the kind of every rule that it has broken.

use super::*;
use ErrorKind::{NotFound, Reference, Unique};

/// The end of a period that has none.
pub const OPEN: i64 = 9999;

type Faults = Vec<ErrorKind>;

#[derive(Clone)]
pub struct Node {
    pub id: i64,
    pub record: i64,
    pub name: String,
    pub n: Option<i64>,
    pub up: Option<i64>,
    pub main: Option<i64>,
    /// Its first year and its last.
    pub from: i64,
    pub to: i64,
    pub is_deleted: bool,
}

#[derive(Clone)]
pub struct Item {
    pub id: i64,
    pub node: i64,
    pub peer: Option<i64>,
    pub is_deleted: bool,
}

pub enum Change {
    Name(String),
    Up(Option<i64>),
    Main(Option<i64>),
}

impl Change {
    pub fn row(&self, id: i64) -> Json {
        match self {
            Self::Name(name) => json!({"ID": id, "name": name}),
            Self::Up(up) => json!({"ID": id, "up": up}),
            Self::Main(main) => json!({"ID": id, "main": main}),
        }
    }

    fn apply(&self, mut node: Node) -> Node {
        match self {
            Self::Name(name) => node.name.clone_from(name),
            Self::Up(up) => node.up = *up,
            Self::Main(main) => node.main = *main,
        }
        node
    }
}

#[derive(Clone)]
pub struct Model {
    pub domain: Domain,
    pub nodes: Vec<Node>,
    pub items: Vec<Item>,
}

fn faults<const N: usize>(all: [(bool, ErrorKind); N]) -> Faults {
    all.into_iter().filter_map(|(is_broken, kind)| is_broken.then_some(kind)).collect()
}

impl Model {
    pub fn new(domain: Domain) -> Self {
        Self { domain, nodes: Vec::new(), items: Vec::new() }
    }

    pub fn node(&self, id: i64) -> Option<&Node> {
        self.nodes.iter().find(|node| node.id == id)
    }

    pub fn item(&self, id: i64) -> Option<&Item> {
        self.items.iter().find(|item| item.id == id)
    }

    pub fn live(&self) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(|node| !node.is_deleted)
    }

    pub fn versions(&self, record: i64) -> impl Iterator<Item = &Node> {
        self.live().filter(move |node| node.record == record)
    }

    pub fn in_year(&self, year: i64) -> impl Iterator<Item = &Node> {
        self.live()
            .filter(move |node| !self.domain.history || (node.from..=node.to).contains(&year))
    }

    /// The records above one in that year, the nearest first. In a cycle they repeat.
    pub fn above(&self, record: i64, year: i64) -> impl Iterator<Item = i64> {
        let parent = move |&record: &i64| {
            Some(self.node(self.in_year(year).find(|node| node.record == record)?.up?)?.record)
        };
        std::iter::successors(Some(record), parent).skip(1).take(self.nodes.len())
    }

    /// The row whose path that of `node` continues.
    pub fn parent_in_path(&self, node: &Node) -> Option<&Node> {
        let named = self.node(node.up?)?;
        let earlier = self.versions(named.record).filter(|version| version.from <= node.to);
        Some(earlier.max_by_key(|version| version.from).unwrap_or(named))
    }

    pub fn has_endless_path(&self) -> bool {
        let is_endless = |node: &Node| {
            let mut above = std::iter::successors(Some(node), |own| self.parent_in_path(own));
            above.nth(self.nodes.len()).is_some()
        };
        self.domain.tree && self.nodes.iter().any(is_endless)
    }

    fn may_refer_to_node(&self, id: i64) -> bool {
        self.node(id).is_some_and(|node| !(node.is_deleted && self.domain.strict))
    }

    fn may_refer_to_item(&self, id: i64) -> bool {
        self.item(id).is_some_and(|item| !(item.is_deleted && self.domain.strict))
    }

    /// Checks a node that was just written. `before` has the rows whose references it may repeat.
    fn check_node(&self, node: &Node, before: &[Node], needs_live_parent: bool) -> Faults {
        let Domain { tree, history, strict, .. } = self.domain;
        let is_rival = |other: &Node| match (history, strict) {
            (true, true) => other.from <= node.to && node.from <= other.to,
            _ => other.to == node.to,
        };
        let is_taken = self
            .live()
            .any(|other| other.id != node.id && other.name == node.name && is_rival(other));
        let new_up = node.up.filter(|_| before.iter().all(|old| old.up != node.up));
        let new_main = node.main.filter(|_| before.iter().all(|old| old.main != node.main));
        let is_dead = |up| self.node(up).is_none_or(|up| self.versions(up.record).next().is_none());
        let has_cycle =
            (2000..2012).any(|year| self.above(node.record, year).any(|up| up == node.record));
        faults([
            (is_taken, Unique),
            (new_up.is_some_and(|up| !self.may_refer_to_node(up)), Reference),
            (new_main.is_some_and(|main| !self.may_refer_to_item(main)), Reference),
            (tree && needs_live_parent && node.up.is_some_and(is_dead), Reference),
            (tree && has_cycle, ErrorKind::Value),
        ])
    }

    fn replace(&mut self, node: Node) {
        self.nodes.retain(|other| other.id != node.id);
        self.nodes.push(node);
        self.nodes.sort_by_key(|node| node.id);
    }

    pub fn insert_node(&mut self, node: Node) -> Faults {
        self.replace(node.clone());
        self.check_node(&node, &[], true)
    }

    pub fn update_node(&mut self, id: i64, change: &Change) -> Faults {
        let Some(old) = self.live().find(|node| node.id == id).cloned() else {
            return vec![NotFound];
        };
        let new = change.apply(old.clone());
        self.replace(new.clone());
        let is_moved = new.up != old.up;
        self.check_node(&new, &[old], is_moved)
    }

    pub fn new_version(&mut self, id: i64, year: i64, change: &Change, new_id: i64) -> Faults {
        let Some(old) = self.live().find(|node| node.id == id).cloned() else {
            return vec![NotFound];
        };
        if year <= old.from || year > old.to {
            return vec![ErrorKind::Value];
        }
        let before: Vec<_> =
            self.nodes.iter().filter(|node| node.record == old.record).cloned().collect();
        let (ended, new) = (
            Node { to: year - 1, ..old.clone() },
            Node { id: new_id, from: year, ..change.apply(old) },
        );
        self.replace(ended.clone());
        self.replace(new.clone());
        [self.check_node(&ended, &before, false), self.check_node(&new, &before, true)].concat()
    }

    pub fn insert_item(&mut self, item: Item) -> Faults {
        let is_right = self.may_refer_to_node(item.node)
            && item.peer.is_none_or(|peer| self.may_refer_to_item(peer));
        self.items.push(item);
        faults([(!is_right, Reference)])
    }

    pub fn update_item(&mut self, id: i64, peer: Option<i64>) -> Faults {
        let may_refer = peer.is_none_or(|peer| self.may_refer_to_item(peer));
        let Some(item) = self.items.iter_mut().find(|item| item.id == id && !item.is_deleted)
        else {
            return vec![NotFound];
        };
        faults([(std::mem::replace(&mut item.peer, peer) != peer && !may_refer, Reference)])
    }

    pub fn delete_item(&mut self, id: i64) -> Faults {
        if self.item(id).is_none_or(|item| item.is_deleted) {
            return vec![NotFound];
        }
        self.delete_items(|item| item.id == id, !self.domain.soft_items);
        self.free_deleted_rows();
        faults([(self.has_loose_reference(), Reference)])
    }

    fn delete_items(&mut self, is_doomed: impl Fn(&Item) -> bool, is_for_good: bool) {
        self.items
            .iter_mut()
            .filter(|item| is_doomed(item))
            .for_each(|item| item.is_deleted = true);
        self.items.retain(|item| !(is_for_good && is_doomed(item)));
    }

    pub fn delete_node(&mut self, id: i64) -> Faults {
        let Domain { soft_nodes, soft_items, cascade, strict, tree, .. } = self.domain;
        let Some(mut node) = self.live().find(|node| node.id == id).cloned() else {
            return vec![NotFound];
        };
        let is_last = self.versions(node.record).count() == 1;
        let versions = self.nodes.iter().filter(|other| other.record == node.record && is_last);
        let keys: Vec<i64> =
            versions.map(|other| other.id).chain((!soft_nodes).then_some(id)).collect();
        let ends = |other: &&Node| strict && node.to == OPEN && other.record == node.record;
        let ended: Vec<i64> = self.nodes.iter().filter(ends).map(|other| other.id).collect();
        let had_main = node.main.is_some_and(|main| self.item(main).is_some());
        if cascade {
            self.delete_items(|item| keys.contains(&item.node), !soft_items || !soft_nodes);
        }
        node.is_deleted = true;
        node.main = node.main.filter(|&main| !had_main || self.item(main).is_some());
        self.replace(node);
        self.nodes.retain(|node| soft_nodes || node.id != id);
        self.free_deleted_rows();
        let is_required =
            self.items.iter().any(|item| !item.is_deleted && keys.contains(&item.node));
        let is_orphaned = |up| keys.contains(&up) || ended.contains(&up);
        let has_children =
            self.live().any(|child| child.to == OPEN && child.up.is_some_and(is_orphaned));
        faults([(
            self.has_loose_reference() || (strict && is_required) || (tree && has_children),
            Reference,
        )])
    }

    /// In a strict domain, a deleted row loses its references to rows that are in no table.
    fn free_deleted_rows(&mut self) {
        let (before, strict) = (self.clone(), self.domain.strict);
        for node in self.nodes.iter_mut().filter(|node| strict && node.is_deleted) {
            node.main.take_if(|main| before.item(*main).is_none());
        }
        for item in self.items.iter_mut().filter(|item| strict && item.is_deleted) {
            item.peer.take_if(|peer| before.item(*peer).is_none());
        }
    }

    /// Whether a row, be it deleted or not, refers to one that is in no table.
    fn has_loose_reference(&self) -> bool {
        let to_nodes = self.nodes.iter().flat_map(|node| [Some(node.record), node.up]);
        let mut to_nodes = to_nodes.flatten().chain(self.items.iter().map(|item| item.node));
        let mut to_items = self
            .nodes
            .iter()
            .flat_map(|node| node.main)
            .chain(self.items.iter().flat_map(|item| item.peer));
        to_nodes.any(|id| self.node(id).is_none()) || to_items.any(|id| self.item(id).is_none())
    }
}
