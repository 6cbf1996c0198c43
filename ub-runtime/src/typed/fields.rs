//! Lets a generated struct hand its fields over as tuples. rustc checks one call with a dozen
//! fields much faster than a dozen calls, or than what `derive(Debug)` writes.

use crate::AttrType;
use crate::schema::Values;
use std::fmt::{self, Debug, Formatter};

/// A tuple of up to twelve fields to show.
pub trait Shown {
    fn each(&self, show: &mut dyn FnMut(&dyn Debug));
}

/// A tuple of up to twelve fields to write.
pub trait Written: Shown {
    fn put(self, attrs: &[u16], values: &mut Values);
}

macro_rules! tuples {
    () => {};
    ($($field:ident)+) => {
        #[allow(non_snake_case)]
        impl<$($field: Debug),+> Shown for ($($field,)+) {
            fn each(&self, show: &mut dyn FnMut(&dyn Debug)) {
                let ($($field,)+) = self;
                $(show($field);)+
            }
        }

        #[allow(non_snake_case)]
        impl<$($field: AttrType + Debug),+> Written for ($($field,)+) {
            #[inline]
            fn put(self, attrs: &[u16], values: &mut Values) {
                let (($($field,)+), mut attrs) = (self, attrs.iter());
                $(if let Some(&attr) = attrs.next() { values.push(attr, $field) })+
            }
        }

        tuples!(@shorter $($field)+);
    };
    (@shorter $first:ident $($rest:ident)*) => { tuples!($($rest)*); };
}

tuples!(A B C D E F G H I J K L);

/// Prints as `derive(Debug)` does. `names` are the struct's and then its fields', with spaces between.
pub(super) fn show_each(
    f: &mut Formatter<'_>,
    names: &str,
    each: impl FnOnce(&mut dyn FnMut(&dyn Debug)),
) -> fmt::Result {
    let mut names = names.split(' ');
    let mut shown = f.debug_struct(names.next().unwrap_or_default());
    each(&mut |value| _ = shown.field(names.next().unwrap_or_default(), value));
    shown.finish()
}

pub fn show(f: &mut Formatter<'_>, names: &str, fields: &[&dyn Shown]) -> fmt::Result {
    show_each(f, names, |show| fields.iter().for_each(|some| some.each(show)))
}

/// Where the fields of a new row go. One method so serves both writing and `Debug`.
pub enum Out<'a> {
    Values(&'a mut Values),
    Show(&'a mut dyn FnMut(&dyn Debug)),
}

/// Hands over the fields of `attrs`, none of which is set yet.
#[inline]
pub fn put(out: &mut Out<'_>, attrs: &[u16], fields: impl Written) {
    match out {
        Out::Values(values) => fields.put(attrs, values),
        Out::Show(show) => fields.each(show),
    }
}
