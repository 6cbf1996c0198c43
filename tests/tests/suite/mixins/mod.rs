//! The built-in mixins.

mod access;
mod audit;
mod copies;
mod documents;
mod history;
mod leaks;
mod locks;
mod model;
mod position;
mod text;
mod tree;
mod unity;
