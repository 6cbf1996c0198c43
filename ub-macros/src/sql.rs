//! `sql!`: a text whose `{values}` are bound.

use proc_macro2::{Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Error, Expr, LitStr, Result};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    let literal: LitStr = syn::parse2(input).map_err(|error| {
        Error::new(
            error.span(),
            "write one text with the values in braces, as in `sql!(\"… WHERE age > {least}\")`",
        )
    })?;
    let span = literal.span();
    let (texts, values) = split(&literal.value()).map_err(|problem| Error::new(span, problem))?;
    let arguments = values.iter().map(|value| {
        let not_a_value = |_| {
            Error::new(
                span,
                format!("`{{{value}}}` names no value; for a brace itself, write it twice"),
            )
        };
        let value =
            at(span, syn::parse_str::<Expr>(value).map_err(not_a_value)?.into_token_stream());
        Ok(quote_spanned!(span=> (#value).to_sql_argument()))
    });
    let arguments = arguments.collect::<Result<Vec<_>>>()?;
    Ok(quote!({
        #[allow(unused_imports)]
        use ::ub_runtime::__private::ToSqlArgument as _;
        #[allow(unused_parens)]
        let query = ::ub_runtime::__private::sql_query(&[#(#texts),*], ::std::vec![#(#arguments),*]);
        query
    }))
}

/// The texts around the braces, and what stands in each pair.
fn split(sql: &str) -> std::result::Result<(Vec<String>, Vec<String>), &'static str> {
    let (mut texts, mut values, mut text, mut rest) = (Vec::new(), Vec::new(), String::new(), sql);
    if sql.contains('\0') {
        return Err("SQL cannot hold a NUL character");
    }
    while let Some(at) = rest.find(['{', '}']) {
        let (brace, after) = rest[at..].split_at(1);
        text.push_str(&rest[..at]);
        if let Some(after) = after.strip_prefix(brace) {
            text.push_str(brace);
            rest = after;
            continue;
        }
        let closed = after.split_once('}').filter(|_| brace == "{");
        let (value, after) =
            closed.ok_or("a brace has no partner; for a brace itself, write it twice")?;
        texts.push(std::mem::take(&mut text));
        values.push(value.to_owned());
        rest = after;
    }
    texts.push(text + rest);
    Ok((texts, values))
}

/// Names mean what they do where the text was written.
fn at(span: Span, tokens: TokenStream) -> TokenStream {
    let moved = tokens.into_iter().map(|token| {
        let mut token = match token {
            TokenTree::Group(group) => {
                Group::new(group.delimiter(), at(span, group.stream())).into()
            }
            other => other,
        };
        token.set_span(span);
        token
    });
    moved.collect()
}
