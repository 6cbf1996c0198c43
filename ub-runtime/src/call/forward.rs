//! Lets a handler have another method answer its call.

use super::table::Shape;
use super::{Call, CallState};
use crate::Result;

impl<E> Call<'_, E> {
    /// Runs another method of the entity with this call's request, takes its result, and skips the
    /// default. The rules for an untrusted caller's request still apply.
    ///
    /// # Errors
    /// Those of that method.
    pub fn forward(&mut self, method: &str) -> Result<()> {
        let shape = self.tx.pipeline(self.info().id, self.method())?.shape;
        let mut state = self.forwarded_state(shape, method)?;
        self.tx.dispatch(method, &mut state, None)?;
        self.state.params.extend(state.params);
        self.state.result = state.result;
        self.state.total = state.total;
        self.state.page_ends = state.page_ends;
        self.state.output = state.output;
        self.prevent_default();
        if shape != Shape::Call {
            self.state.query.key = state.query.key;
            self.state.values = state.values;
        }
        Ok(())
    }

    /// The state that `method` starts with, when a call of that `shape` is forwarded to it.
    fn forwarded_state(&self, shape: Shape, method: &str) -> Result<CallState> {
        let own = &*self.state;
        // A plain call holds its whole request as parameters, which `method` reads in its own way.
        if shape == Shape::Call {
            let mut request = own.params.clone();
            self.flags().write(&mut request);
            return super::request::read_call(
                self.tx,
                self.info(),
                method,
                &request,
                own.query.trust,
            );
        }
        let state = CallState::write(own.query.clone(), own.values.clone(), own.origin);
        Ok(CallState {
            is_undelete: own.is_undelete,
            unlinked: own.unlinked.clone(),
            stamp: own.stamp,
            params: own.params.clone(),
            ..state
        })
    }
}
