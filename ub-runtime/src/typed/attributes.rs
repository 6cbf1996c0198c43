//! Several attributes of one entity, as a closure such as `|b| (b.title, b.note)` names them.

use crate::Value;
use crate::schema::AttrId;

/// One of [`Attributes`].
#[derive(Debug)]
pub struct Named {
    pub(crate) attr: AttrId,
    pub(crate) lang: Option<String>,
    /// Whether a value that is not null is one of the attribute's Rust type.
    pub(crate) takes: fn(Value) -> bool,
}

/// An attribute of `E` itself, or a tuple of up to 16 such. Tuples can be nested.
#[diagnostic::on_unimplemented(
    message = "these are not attributes of `{E}` itself",
    label = "expected one attribute or a tuple of them, such as `|b| (b.shop, b.code)`"
)]
pub trait Attributes<E> {
    #[doc(hidden)]
    fn add_to(self, all: &mut Vec<Named>);
}

/// [`Attributes`] that can all be set.
#[diagnostic::on_unimplemented(
    message = "these are not all attributes of `{E}` that can be set",
    label = "expected one attribute or a tuple of them, such as `|b| (b.title, b.note)`",
    note = "a key, a computed attribute and one that a mixin fills cannot be set"
)]
pub trait SettableAttributes<E>: Attributes<E> {}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[diagnostic::do_not_recommend]
        impl<Own, $first: Attributes<Own>, $($rest: Attributes<Own>),*> Attributes<Own> for ($first, $($rest),*) {
            #[allow(non_snake_case)]
            fn add_to(self, all: &mut Vec<Named>) {
                let ($first, $($rest),*) = self;
                $first.add_to(all);
                $($rest.add_to(all);)*
            }
        }

        #[diagnostic::do_not_recommend]
        impl<Own, $first: SettableAttributes<Own>, $($rest: SettableAttributes<Own>),*> SettableAttributes<Own>
            for ($first, $($rest),*)
        {
        }

        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L M N O P);

pub(crate) fn named<E>(attributes: impl Attributes<E>) -> Vec<Named> {
    let mut all = Vec::new();
    attributes.add_to(&mut all);
    all
}
