//! How a mixin adds attributes.

use crate::{Attribute, Domain, Entity};

/// Takes the attributes that a mixin adds for one entity.
///
/// If the entity declares an attribute of the same name and type, that one stands in for the added
/// one, and can so give it another size or column. One of another type is an error.
#[derive(Debug)]
pub struct NewAttributes<'a> {
    pub(crate) mixin: &'static str,
    pub(crate) entity: &'a Entity,
    pub(crate) domain: &'a Domain,
    pub(crate) known: &'a [Entity],
    /// The attributes for `entity`.
    pub(crate) own: &'a mut Vec<Attribute>,
    /// The attributes for other entities, each after its entity's name.
    pub(crate) for_others: Vec<(String, Attribute)>,
    /// The most characters in a name that was given to [`Self::make_room_for_name`].
    pub(crate) longest_name: &'a mut usize,
}

impl<'a> NewAttributes<'a> {
    /// The domain's settings. It has no entities yet; [`NewAttributes::find`] gives those.
    pub fn domain(&self) -> &'a Domain {
        self.domain
    }

    /// The entity of that exact name, without the attributes that mixins add.
    pub fn find(&self, name: &str) -> Option<&'a Entity> {
        self.known.iter().find(|entity| entity.name == name)
    }

    /// Adds an attribute that the mixin fills.
    ///
    /// It is marked as [`added_by`](Attribute::added_by) the mixin, and clients do not show it
    /// unasked. Callers cannot set it, unless it is among the entity's
    /// [`open_to_callers`](crate::Facts::open_to_callers).
    ///
    /// If the file declares an attribute of that name and type, the mixin takes that one over, with
    /// the values that its column has. [`Check::declares`](super::Check::declares) tells of it.
    pub fn add(&mut self, caption: &str, attribute: Attribute) {
        let attribute = self.marked(caption, attribute);
        self.own.push(attribute);
    }

    /// Like [`add`](Self::add), for an attribute whose value is made from the attribute `source`.
    /// Whoever may not read `source` may not read this one either.
    pub fn add_derived(&mut self, source: &str, caption: &str, mut attribute: Attribute) {
        if let Some(source) = self.entity.attribute(source) {
            attribute.restrictions.select.clone_from(&source.restrictions.select);
            if source.data_type.is_text() && attribute.data_type.is_text() {
                attribute.restrictions.replace_by.clone_from(&source.restrictions.replace_by);
            }
        }
        self.add(caption, attribute);
    }

    /// Like [`add`](Self::add), to the entity of that name, if there is one. An attribute that is
    /// added several times counts once.
    pub fn add_to(&mut self, entity: &str, caption: &str, attribute: Attribute) {
        let attribute = self.marked(caption, attribute);
        self.for_others.push((entity.to_owned(), attribute));
    }

    /// Widens the columns in which system entities keep an attribute's name, so that `name` fits.
    pub fn make_room_for_name(&mut self, name: &str) {
        *self.longest_name = name.chars().count().max(*self.longest_name);
    }

    fn marked(&self, caption: &str, mut attribute: Attribute) -> Attribute {
        attribute.added_by = Some(self.mixin.to_owned());
        attribute.default_view = false;
        attribute.texts.caption = caption.to_owned();
        attribute
    }
}
