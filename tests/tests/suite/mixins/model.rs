//! Random operations against a plain model of history, tree, soft deletion and audit.

use crate::support::*;
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::time::Duration;
use ub_runtime::Action;
use ub_runtime::prelude::*;
use ub_tests::domain::*;
use ub_tests::{Env, on_both};

/// One operation. Each `usize` picks a row among those made so far, deleted ones included.
#[derive(Clone, Debug)]
enum Step {
    Plant(Option<usize>),
    Move(usize, Option<usize>),
    Cut(usize),
    Price(u32),
    Split(usize, u32, i32),
    Reprice(usize, i32),
    Withdraw(usize),
}

fn step() -> impl Strategy<Value = Step> {
    let (row, day, amount) = (0..100_usize, 0..12_u32, 0..1000);
    let parent = || proptest::option::weighted(0.8, row.clone());
    prop_oneof![
        3 => parent().prop_map(Step::Plant),
        3 => (row.clone(), parent()).prop_map(|(node, parent)| Step::Move(node, parent)),
        1 => row.clone().prop_map(Step::Cut),
        1 => day.clone().prop_map(Step::Price),
        4 => (row.clone(), day, amount.clone())
            .prop_map(|(row, day, amount)| Step::Split(row, day, amount)),
        1 => (row.clone(), amount).prop_map(|(row, amount)| Step::Reprice(row, amount)),
        1 => row.clone().prop_map(Step::Withdraw),
    ]
}

fn instant(day: u32) -> DateTime<Utc> {
    at("2020-01-01") + Duration::from_secs(86_400) * day
}

struct Node {
    id: Id<MixCategory>,
    parent: Option<usize>,
    is_live: bool,
}

#[derive(Clone)]
struct Version {
    id: Id<MixPrice>,
    record: Id<MixPrice>,
    days: std::ops::Range<u32>,
    amount: i32,
    is_live: bool,
}

#[derive(Default)]
struct Model {
    nodes: Vec<Node>,
    versions: Vec<Version>,
    audit: BTreeMap<i64, Vec<Action>>,
}

/// Asserts that a call succeeded exactly when the model allows it, and gives its result.
#[track_caller]
fn when<T>(is_allowed: bool, outcome: Result<T>) -> Option<T> {
    assert_eq!(outcome.is_ok(), is_allowed, "{:?}", outcome.as_ref().err());
    assert!(!outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Database));
    outcome.ok()
}

impl Model {
    fn line(&self, node: usize) -> Vec<usize> {
        std::iter::successors(Some(node), |&own| self.nodes[own].parent).collect()
    }

    fn path(&self, node: usize) -> String {
        self.line(node)
            .iter()
            .rev()
            .fold("/".into(), |path: String, &own| format!("{path}{}/", self.nodes[own].id))
    }

    fn note(&mut self, id: impl Into<i64>, action: Action) {
        self.audit.entry(id.into()).or_default().push(action);
    }

    fn apply_to_tree(&mut self, tx: &Tx, step: &Step) -> Option<()> {
        let (store, pick) = (tx.store::<MixCategory>(), |n: usize| n.checked_rem(self.nodes.len()));
        let (is_live, id_of) =
            (|node: usize| self.nodes[node].is_live, |node: usize| self.nodes[node].id);
        match *step {
            Step::Plant(parent) => {
                let parent = parent.and_then(pick);
                let new = NewMixCategory { name: "n".into() }.set(|c| c.parent, parent.map(id_of));
                let id = when(parent.is_none_or(is_live), store.insert(new))?;
                self.nodes.push(Node { id, parent, is_live: true });
                self.note(id, Action::Insert);
            }
            Step::Move(node, parent) => {
                let (node, parent) = (pick(node)?, parent.and_then(pick));
                let is_allowed = is_live(node)
                    && parent
                        .is_none_or(|parent| is_live(parent) && !self.line(parent).contains(&node));
                when(
                    is_allowed,
                    store.update(
                        id_of(node).skip_lock(),
                        MixCategory::change().set(|c| c.parent, parent.map(id_of)),
                    ),
                )?;
                let is_moved = std::mem::replace(&mut self.nodes[node].parent, parent) != parent;
                for other in 0..self.nodes.len() {
                    if other == node || (is_moved && self.line(other).contains(&node)) {
                        self.note(self.nodes[other].id, Action::Update);
                    }
                }
            }
            Step::Cut(node) => {
                let node = pick(node)?;
                let has_children =
                    self.nodes.iter().any(|child| child.is_live && child.parent == Some(node));
                when(is_live(node) && !has_children, store.delete(id_of(node)))?;
                self.nodes[node].is_live = false;
                self.note(self.nodes[node].id, Action::Delete);
            }
            _ => {}
        }
        Some(())
    }

    fn apply_to_history(&mut self, tx: &Tx, step: &Step) -> Option<()> {
        let (store, count) = (tx.store::<MixPrice>(), self.versions.len());
        let to = |amount: i32| MixPrice::change().set(|p| p.amount, amount);
        match *step {
            Step::Price(day) => {
                let new = NewMixPrice { code: count.to_string(), amount: 0.into() };
                let id = when(true, store.insert(new.set(|p| p.mi_date_from, instant(day))))?;
                self.versions.push(Version {
                    id,
                    record: id,
                    days: day..u32::MAX,
                    amount: 0,
                    is_live: true,
                });
                self.note(id, Action::Insert);
            }
            Step::Split(row, day, amount) => {
                let old = self.versions[row.checked_rem(count)?].clone();
                let is_allowed = old.is_live && old.days.contains(&day) && day > old.days.start;
                let id = when(
                    is_allowed,
                    store.newversion(old.id.skip_lock(), instant(day), to(amount)),
                )?;
                self.versions[row % count].days.end = day;
                self.versions.push(Version { id, days: day..old.days.end, amount, ..old });
                self.note(old.id, Action::Update);
                self.note(id, Action::Insert);
            }
            Step::Reprice(row, amount) => {
                let version = &mut self.versions[row.checked_rem(count)?];
                when(version.is_live, store.update(version.id.skip_lock(), to(amount)))?;
                version.amount = amount;
                self.note(self.versions[row % count].id, Action::Update);
            }
            Step::Withdraw(row) => {
                let version = &mut self.versions[row.checked_rem(count)?];
                when(version.is_live, store.delete(version.id))?;
                version.is_live = false;
                self.note(self.versions[row % count].id, Action::Delete);
            }
            _ => {}
        }
        Some(())
    }

    fn compare(&self, tx: &Tx) -> Result<()> {
        let nodes = MixCategory::repo()
            .attrs(|c| (c.id, c.mi_tree_path, c.mi_delete_user))
            .allow_select_safe_deleted();
        let expected = self
            .nodes
            .iter()
            .enumerate()
            .map(|(at, node)| (node.id, self.path(at), (!node.is_live).then_some(Id::new(10))));
        assert_eq!(nodes.order_by(|c| c.id).select(tx)?, expected.collect::<Vec<_>>());
        for (top, node) in self.nodes.iter().enumerate() {
            let below = (0..self.nodes.len())
                .filter(|&other| self.nodes[other].is_live && self.line(other).contains(&top));
            assert_eq!(MixCategory::repo().subtree_of(node.id).count(tx)?, below.count() as u64);
            assert_eq!(
                tx.store().trail(node.id)?.iter().map(|entry| entry.action).collect::<Vec<_>>(),
                self.audit[&node.id.get()]
            );
        }
        for day in 0..13 {
            let valid = self
                .versions
                .iter()
                .filter(|version| version.is_live && version.days.contains(&day));
            let found = MixPrice::repo()
                .attrs(|p| (p.id, p.mi_data_id, p.amount))
                .on_date(instant(day))
                .order_by(|p| p.id);
            assert_eq!(
                found.select(tx)?,
                valid
                    .map(|version| (version.id, version.record, version.amount.into()))
                    .collect::<Vec<_>>()
            );
        }
        for version in &self.versions {
            assert_eq!(
                tx.store().trail(version.id)?.iter().map(|entry| entry.action).collect::<Vec<_>>(),
                self.audit[&version.id.get()]
            );
        }
        assert_eq!(
            UbaAuditTrail::repo().count(tx)?,
            self.audit.values().map(|actions| actions.len() as u64).sum::<u64>()
        );
        Ok(())
    }
}

#[on_both]
fn random_operations_match_the_model(env: &Env) -> Result<()> {
    let outcome = seeded(40).run(&proptest::collection::vec(step(), 1..70), |steps| {
        let undone = env.run(|tx| {
            let mut model = Model::default();
            for step in &steps {
                model.apply_to_tree(tx, step);
                model.apply_to_history(tx, step);
            }
            model.compare(tx).and(Err::<(), _>(Error::user("the next case starts empty")))
        });
        refused(undone, ErrorKind::User, &[]);
        Ok(())
    });
    outcome.unwrap();
    Ok(())
}
