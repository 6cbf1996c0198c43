//! The rows of another query as a value of each row.

use super::Repository;
use super::children::{Load, PARENT, Prepare};
use crate::driver::Reader;
use crate::opaque::Opaque;
use crate::query::{Comparison, Field, Node};
use crate::schema::{EntityInfo, Path, Schema};
use crate::typed::marker::path_to;
use crate::typed::{AttrPath, EntityType, Ref, Selection};
use crate::{Entity, Error, Result, Tx};
use std::any::Any;
use std::marker::PhantomData;
use ub_meta::DataType;

/// The rows that belong to each row of a query on `E`, which read as `T`. It is selected like an
/// attribute. [`Correlated::list`](crate::Correlated::list) and [`Correlated::first`](crate::Correlated::first) make one.
#[must_use]
pub struct Nested<E, T>(Vec<Field>, PhantomData<fn(E) -> T>);

/// What a child's side must be to its parent's.
#[derive(Clone, Debug)]
pub(crate) struct Pair {
    pub own: Node,
    pub comparison: Comparison,
    pub master: Node,
    /// It matters only to a subquery. A nested load finds that out by itself.
    pub master_is_many: bool,
}

impl Pair {
    fn equal(own: Node, master: Node) -> Self {
        Self { own, comparison: Comparison::Eq, master, master_is_many: false }
    }
}

impl<E, T> Clone for Nested<E, T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<E, T> std::fmt::Debug for Nested<E, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Nested").finish_non_exhaustive()
    }
}

#[diagnostic::do_not_recommend]
impl<E, T: 'static> Selection<E> for Nested<E, T> {
    type Row = T;

    fn add_fields(mut self, fields: &mut Vec<Field>) {
        fields.append(&mut self.0);
    }

    fn read(row: &mut Reader<'_>) -> Option<T> {
        row.next_nested()
    }
}

impl<E, T: 'static> Nested<E, T> {
    /// `finish` makes the value of one parent from its children.
    pub(crate) fn new<Child: 'static, R: 'static>(
        children: Repository<Child, R>,
        pairs: Vec<Pair>,
        finish: fn(Vec<R>) -> T,
    ) -> Self {
        let run = move |tx: &Tx, parents: usize, prepare: &mut Prepare<'_>| {
            let mut children = children.clone();
            prepare(&mut children.query, children.request.is_none())?;
            let mut lists: Vec<Vec<R>> = std::iter::repeat_with(Vec::new).take(parents).collect();
            children.each(
                tx,
                Some((PARENT, |row| row.try_get::<i64>())),
                false,
                |parent, child| {
                    let list =
                        parent.and_then(|parent| lists.get_mut(usize::try_from(parent).ok()?));
                    list.map(|list| list.push(child))
                        .ok_or_else(|| Error::invalid("a nested row has no parent"))
                },
            )?;
            Ok(lists.into_iter().map(|list| Box::new(finish(list)) as Box<dyn Any>).collect())
        };
        let tests = pairs.iter().map(|pair| (pair.own.clone(), pair.comparison)).collect();
        let mut fields: Vec<Field> = pairs.into_iter().map(|pair| pair.master.into()).collect();
        if let Some(first) = fields.first_mut() {
            first.nested = Some(Opaque::new(Load { tests, run: Box::new(run) }));
        }
        Self(fields, PhantomData)
    }

    /// The `children` that `reference`, a path in a query on `Master`, leads to.
    pub(crate) fn along<Master: EntityType, Child: 'static, R: 'static>(
        reference: &Path,
        mut children: Repository<Child, R>,
        finish: fn(Vec<R>) -> T,
    ) -> Self {
        let ends = Ends::of::<Master>(reference);
        children.query.flags.record_history_all |= ends.names_version;
        let pairs = ends.sides.into_iter().map(|(master, own)| Pair::equal(own, master));
        Self::new(children, pairs.collect(), finish)
    }

    /// The `children` whose `reference` leads to the parent.
    pub(crate) fn against<Child: EntityType, R: 'static>(
        reference: &Path,
        children: Repository<Child, R>,
        finish: fn(Vec<R>) -> T,
    ) -> Self {
        let sides = Ends::of::<Child>(reference).sides.into_iter();
        let pairs = sides.map(|(own, master)| Pair::equal(own, master));
        Self::new(children, pairs.collect(), finish)
    }
}

/// What is equal at the two ends of a reference or a Many attribute.
struct Ends {
    /// The side of the entity that has the reference, and that of its target.
    sides: Vec<(Node, Node)>,
    /// Whether it leads to one version of a record, which need not be the current one.
    names_version: bool,
}

impl Ends {
    fn of<E: EntityType>(reference: &Path) -> Self {
        let schema = (E::__KEY.domain)().schema();
        let ends =
            schema.and_then(|schema| Self::of_path(reference, &schema[E::__KEY.index], schema));
        ends.unwrap_or_else(|error| Self {
            sides: vec![(Node::from(error), Node::FALSE)],
            names_version: false,
        })
    }

    fn of_path(path: &Path, root: &EntityInfo, schema: &Schema) -> Result<Self> {
        let last = path.steps().len() - 1;
        let (owner, attr) = path.walk(root, schema).last().unwrap_or((root, path.steps()[0]));
        let (meta, target) = (owner.meta(attr), path.target(last, owner, schema)?);
        let (is_many, id) = (meta.data_type == DataType::Many, target.id_attr);
        let names_version = target.period.is_some() && (is_many || meta.joins_on_key());
        let sides = if is_many {
            vec![(Node::path(path.clone()), Node::attr(id))]
        } else if names_version || !meta.is_reference() {
            // A join knows which version is meant, and which row has the code of an Enum.
            vec![(Node::path(path.clone().then(&Path::to(id))?), Node::attr(id))]
        } else {
            let sides = owner.holders(attr).into_iter().zip(owner.joined(attr, target)?);
            let side = |(holder, joined)| {
                Ok((Node::path(path.start(last).then(&Path::to(holder))?), Node::attr(joined)))
            };
            sides.map(side).collect::<Result<_>>()?
        };
        Ok(Self { sides, names_version })
    }
}

pub(crate) fn first_of<R>(rows: Vec<R>) -> Option<R> {
    rows.into_iter().next()
}

impl<P: AttrPath<Root: EntityType>, const I: u16, E: EntityType, N, W, T, J>
    Ref<P, I, E, N, W, T, J>
{
    /// The whole row that it leads to. That is loaded as a select of its own would load it, so it is
    /// `None` if the row is hidden or deleted.
    pub fn row(self) -> Nested<P::Root, Option<E>> {
        Nested::along::<P::Root, _, _>(&path_to::<P, I>(), E::repo(), first_of)
    }
}
