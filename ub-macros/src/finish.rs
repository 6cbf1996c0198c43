use proc_macro::TokenStream;
use proc_macro2::TokenStream as Tokens;

/// After a mistake the item stays, with `stand_in` beside it, so that one error causes no others.
pub(crate) fn finish(
    expanded: syn::Result<Tokens>,
    stand_in: impl FnOnce() -> Tokens,
) -> TokenStream {
    expanded
        .unwrap_or_else(|error| [error.into_compile_error(), stand_in()].into_iter().collect())
        .into()
}
