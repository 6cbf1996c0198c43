//! A JSON tree that knows where each part came from, and how a later file merges over an earlier.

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
    /// A known key with `""`, `null` or a value that was reported as wrong.
    Unset,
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

    pub(super) fn items(&self) -> &[Node] {
        match &self.kind {
            Kind::Array(items) => items,
            _ => &[],
        }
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
        let (mut node, mut span) = (self, self.span);
        for key in keys {
            let is_key = |item: &&Node| item.name().or(item.text()) == Some(key);
            (node, span) = if let Some(member) = node.member(key) {
                let is_scalar = !matches!(member.node.kind, Kind::Array(_) | Kind::Object(_));
                (&member.node, if is_scalar { member.node.span } else { member.key_span })
            } else if let Some(item) = node.items().iter().rfind(is_key) {
                (item, item.get("name").unwrap_or(item).span)
            } else {
                break;
            };
        }
        span
    }

    /// Merges `later` over this: objects by key, named arrays by name, other arrays by position.
    pub(super) fn merge(&mut self, later: Node) {
        match (&mut self.kind, later.kind) {
            (Kind::Object(members), Kind::Object(later)) => {
                for member in later {
                    match members.iter_mut().find(|earlier| earlier.key == member.key) {
                        Some(earlier) => earlier.node.merge(member.node),
                        None => members.push(member),
                    }
                }
            }
            (Kind::Array(items), Kind::Array(later)) => {
                let by_name = later.first().is_some_and(|first| first.name().is_some());
                let earlier_count = items.len();
                for (position, item) in later.into_iter().enumerate() {
                    let earlier = &mut items[..earlier_count];
                    let earlier = match item.name() {
                        _ if !by_name => earlier.get_mut(position),
                        Some(name) => earlier.iter_mut().find(|one| one.name() == Some(name)),
                        None => None,
                    };
                    match earlier {
                        Some(earlier) => earlier.merge(item),
                        None => items.push(item),
                    }
                }
            }
            // Nothing can be removed.
            (Kind::Object(_) | Kind::Array(_), Kind::Unset) => {}
            (_, kind) => *self = Node { span: later.span, kind },
        }
    }

    pub(super) fn to_json(&self) -> Value {
        match &self.kind {
            Kind::Unset | Kind::Null => Value::Null,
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

    fn is_set(&self) -> bool {
        !matches!(self.kind, Kind::Unset)
    }
}

fn object<'a>(members: impl Iterator<Item = &'a Member>) -> Value {
    let set = members.filter(|member| member.node.is_set());
    set.map(|member| (member.key.clone(), member.node.to_json())).collect()
}
