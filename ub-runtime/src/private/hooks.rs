//! What the code around a handler or method calls.

use crate::{Call, Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use std::any::Any;

/// The instance of a mixin that its hook is run with.
pub fn instance<M: Any>(instance: &dyn Any) -> Result<&M> {
    instance
        .downcast_ref()
        .ok_or_else(|| Error::invalid("a hook was run with another mixin's instance"))
}

/// The parameters of a `#[method]`.
pub fn params<P: DeserializeOwned>(call: &Call<'_>) -> Result<P> {
    let misfit = |error| {
        Error::invalid(format!("the parameters of `{}` do not fit: {error}", call.method()))
            .in_entity(&call.entity().name)
    };
    // A unit type reads from null only, and takes any request. An `Option` is `None` for an empty one.
    let is_nothing = size_of::<P>() == 0 || call.params().is_empty();
    P::deserialize(Json::Object(call.params().clone()))
        .or_else(|error| is_nothing.then(|| P::deserialize(Json::Null).ok()).flatten().ok_or(error))
        .map_err(|error| misfit(error).with_code(26))
}

/// Keeps what a `#[method]` returned.
pub fn keep_output<E>(call: &mut Call<'_, E>, output: impl Serialize) -> Result<()> {
    let misfit =
        |error| Error::invalid(format!("the result of `{}` is not JSON: {error}", call.method()));
    call.state.output = Some(serde_json::to_value(output).map_err(misfit)?);
    Ok(())
}
