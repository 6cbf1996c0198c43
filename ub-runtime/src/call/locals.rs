use std::any::Any;

/// What mixins keep for themselves: at most one value of each type. A mixin's type is private, so
/// no other can reach its value.
#[derive(Default)]
pub(crate) struct Locals(Vec<Box<dyn Any + Send>>);

impl Locals {
    pub(super) fn get<T: Any + Send + Default>(&mut self) -> &mut T {
        let at = self.0.iter().position(|local| local.is::<T>()).unwrap_or_else(|| {
            self.0.push(Box::new(T::default()));
            self.0.len() - 1
        });
        self.0[at].downcast_mut().expect("the value at that position has this type")
    }
}
