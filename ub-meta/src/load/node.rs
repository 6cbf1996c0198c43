//! A JSON tree that knows where each part came from, and how a later file merges over an earlier.
//!
//! Every node keeps its place in its own file, also after a merge. So a mistake that is found much
//! later, in the finished model, can still be shown in the file that last set the value.

use serde_json::{Number, Value};

/// A byte range in one of the report's files.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub file: usize,
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub span: Span,
    pub kind: Kind,
}

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// A known key with `null` or a value that was reported as wrong.
    Unset,
    /// A known key with `""`. It counts as unset too.
    Blank,
    Null,
    Bool(bool),
    Number(Number),
    Text(String),
    Array(Vec<Node>),
    Object(Vec<Member>),
}

#[derive(Clone, Debug)]
pub(super) struct Member {
    pub key: String,
    pub key_span: Span,
    pub node: Node,
}

impl Node {
    pub(super) fn unset(span: Span) -> Self {
        Self { span, kind: Kind::Unset }
    }

    pub(super) fn members(&self) -> &[Member] {
        match &self.kind {
            Kind::Object(members) => members,
            _ => &[],
        }
    }

    pub(super) fn retain_members(&mut self, keep: impl FnMut(&Member) -> bool) {
        if let Kind::Object(members) = &mut self.kind {
            members.retain(keep);
        }
    }

    pub(super) fn items(&self) -> &[Node] {
        match &self.kind {
            Kind::Array(items) => items,
            _ => &[],
        }
    }

    /// The items of the array under `key`, or none if there is no such array.
    pub(super) fn items_of(&self, key: &str) -> &[Node] {
        self.get(key).map_or(&[], Node::items)
    }

    fn member(&self, key: &str) -> Option<&Member> {
        self.members().iter().find(|member| member.key == key)
    }

    pub(super) fn get(&self, key: &str) -> Option<&Node> {
        self.member(key).map(|member| &member.node)
    }

    pub(super) fn at(&self, keys: &[&str]) -> Option<&Node> {
        keys.iter().try_fold(self, |node, key| node.get(key))
    }

    /// What all of `keys` lead to. In arrays, a key is an item's name or text.
    pub(super) fn find(&self, keys: &[&str]) -> Option<&Node> {
        keys.iter().try_fold(self, |node, key| node.get(key).or_else(|| node.item(key)))
    }

    pub(super) fn is_blank(&self) -> bool {
        matches!(self.kind, Kind::Blank)
    }

    pub(super) fn text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) => Some(text),
            _ => None,
        }
    }

    pub(super) fn is_true(&self) -> bool {
        matches!(self.kind, Kind::Bool(true))
    }

    /// The `name` of an item of a named array.
    pub(super) fn name(&self) -> Option<&str> {
        self.get("name")?.text()
    }

    /// The place of the deepest of `keys` that exists. In arrays, a key is an item's name or text.
    pub(super) fn locate(&self, keys: &[&str]) -> Span {
        let mut node = self;
        let mut span = self.span;
        for key in keys {
            if let Some(member) = node.member(key) {
                node = &member.node;
                // An array or object may take many lines, so its key is underlined in its place.
                let is_nested = matches!(node.kind, Kind::Array(_) | Kind::Object(_));
                span = if is_nested { member.key_span } else { node.span };
            } else if let Some(item) = node.item(key) {
                node = item;
                span = item.get("name").unwrap_or(item).span;
            } else {
                break;
            }
        }
        span
    }

    /// The last item that has `key` as its name or its text.
    fn item(&self, key: &str) -> Option<&Node> {
        self.items().iter().rfind(|item| item.name().or(item.text()) == Some(key))
    }

    /// Merges `later` over this: objects by key, named arrays by name, other arrays by position.
    pub(super) fn merge(&mut self, later: Node) {
        match (&mut self.kind, later.kind) {
            (Kind::Object(members), Kind::Object(later)) => merge_members(members, later),
            (Kind::Array(items), Kind::Array(later)) => merge_items(items, later),
            // A later file cannot remove an object or an array.
            (Kind::Object(_) | Kind::Array(_), Kind::Unset | Kind::Blank) => {}
            (_, kind) => *self = Node { span: later.span, kind },
        }
    }

    /// The plain JSON, without the members and items that are unset.
    pub(super) fn to_json(&self) -> Value {
        match &self.kind {
            Kind::Unset | Kind::Blank | Kind::Null => Value::Null,
            Kind::Bool(flag) => (*flag).into(),
            Kind::Number(number) => number.clone().into(),
            Kind::Text(text) => text.as_str().into(),
            Kind::Array(items) => {
                items.iter().filter(|item| item.is_set()).map(Node::to_json).collect()
            }
            Kind::Object(members) => object(members.iter()),
        }
    }

    pub(super) fn to_json_without(&self, key: &str) -> Value {
        object(self.members().iter().filter(|member| member.key != key))
    }

    pub(super) fn is_set(&self) -> bool {
        !matches!(self.kind, Kind::Unset | Kind::Blank)
    }
}

fn merge_members(members: &mut Vec<Member>, later: Vec<Member>) {
    for member in later {
        match members.iter_mut().find(|earlier| earlier.key == member.key) {
            Some(earlier) => earlier.node.merge(member.node),
            None => members.push(member),
        }
    }
}

fn merge_items(items: &mut Vec<Node>, later: Vec<Node>) {
    let by_name = later.first().is_some_and(|first| first.name().is_some());
    // Items of the later file do not merge with each other, so that a repeated name is reported.
    let earlier_count = items.len();
    for (position, item) in later.into_iter().enumerate() {
        let earlier_items = &mut items[..earlier_count];
        let earlier = if by_name {
            item.name()
                .and_then(|name| earlier_items.iter_mut().find(|one| one.name() == Some(name)))
        } else {
            earlier_items.get_mut(position)
        };
        match earlier {
            Some(earlier) => earlier.merge(item),
            None => items.push(item),
        }
    }
}

fn object<'a>(members: impl Iterator<Item = &'a Member>) -> Value {
    let set = members.filter(|member| member.node.is_set());
    set.map(|member| (member.key.clone(), member.node.to_json())).collect()
}
