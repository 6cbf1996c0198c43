//! The shapes in which a mixin declares its settings, and the loader its own keys.

/// What a JSON value in a `.meta` file must look like.
///
/// A value of another type is an error at its place in the file. Keys and words may be written in
/// any letter case, and the loader gives them the shape's spelling. Except under [`Shape::ANY`],
/// `null` and `""` count as leaving the key out.
#[derive(Clone, Debug)]
pub struct Shape(pub(crate) Form);

/// The keys of an object, each with the shape of its value.
pub(crate) type Keys = Vec<(&'static str, Shape)>;

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Text,
    Name,
    Literal,
    Flag,
    Count,
    OneOf(&'static [&'static str]),
    Object {
        keys: Keys,
        /// The shape of the values of unknown keys. Without it, they are warned about and dropped.
        others: Option<Box<Shape>>,
    },
    List(Box<Shape>),
    NamedList(Box<Shape>),
    Any,
}

impl Shape {
    /// Text that is kept as it is written.
    pub const TEXT: Self = Self(Form::Text);
    /// Text that names something. Spaces around it are dropped.
    pub const NAME: Self = Self(Form::Name);
    /// Text, which may also be written as a bare number, `true` or `false`.
    pub const LITERAL: Self = Self(Form::Literal);
    /// `true` or `false`.
    pub const FLAG: Self = Self(Form::Flag);
    /// A whole number that fits a `u32`.
    pub const COUNT: Self = Self(Form::Count);
    /// Any value.
    pub const ANY: Self = Self(Form::Any);

    /// One of these words.
    pub fn one_of(words: &'static [&'static str]) -> Self {
        Self(Form::OneOf(words))
    }

    /// An array whose items have the shape `item`.
    pub fn list(item: Shape) -> Self {
        Self(Form::List(Box::new(item)))
    }

    /// An object with some of these keys. Any other key gets a warning and is dropped.
    pub fn object(keys: impl Into<Vec<(&'static str, Shape)>>) -> Self {
        Self(Form::Object { keys: keys.into(), others: None })
    }

    /// An object with any keys, whose values have the shape `value`.
    pub fn map(value: Shape) -> Self {
        Self::open(Vec::new(), value)
    }

    /// An object with some of these keys, and with any others, whose values have the shape
    /// `others`.
    pub(crate) fn open(keys: Keys, others: Shape) -> Self {
        Self(Form::Object { keys, others: Some(Box::new(others)) })
    }

    /// An array of objects that have a `name`, or the older form: an object keyed by that name.
    pub(crate) fn named_list(item: Shape) -> Self {
        Self(Form::NamedList(Box::new(item)))
    }

    /// The shape of a mixin's settings, with the key that turns any mixin off.
    pub(crate) fn with_enabled(self) -> Self {
        let (mut keys, others) = match self.0 {
            Form::Object { keys, others } => (keys, others),
            _ => (Vec::new(), Some(Box::new(Self::ANY))),
        };
        keys.insert(0, ("enabled", Self::FLAG));
        Self(Form::Object { keys, others })
    }
}
