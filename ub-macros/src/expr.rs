//! `expr!`: SQL as Rust tokens, so that its attributes are field accesses that rustc checks.

use heck::ToSnakeCase;
use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;
use syn::parse::discouraged::Speculative;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Error, GenericArgument, Ident, Lit, PathArguments, Result, Token, Type};

pub(crate) fn expand(input: TokenStream) -> Result<TokenStream> {
    parse.parse2(input)
}

/// Consumes a leading `Type:`, if there is one.
fn declared_type(input: ParseStream<'_>) -> Result<Option<Type>> {
    let ahead = input.fork();
    let Ok(declared) = ahead.parse::<Type>() else { return Ok(None) };
    // A `::` is a cast in the SQL.
    if !ahead.peek(Token![:]) || ahead.peek(Token![::]) {
        return Ok(None);
    }
    ahead.parse::<Token![:]>()?;
    input.advance_to(&ahead);
    Ok(Some(declared))
}

fn parse(input: ParseStream<'_>) -> Result<TokenStream> {
    let has_root = input.peek(Ident) && input.peek2(Token![=>]);
    let given: Option<Ident> = if has_root { Some(input.parse()?) } else { None };
    input.parse::<Option<Token![=>]>>()?;
    let declared = declared_type(input)?;
    let body: TokenStream = input.parse()?;
    if let Ok(whole) = syn::parse2::<syn::LitStr>(body.clone()) {
        return Err(Error::new(
            whole.span(),
            "write the SQL without quotes, as in `expr!([age] - 10 > {limit})`",
        ));
    }
    let root = given.clone().unwrap_or_else(|| Ident::new("attrs", Span::mixed_site()));
    let mut parts = Parts { root: &root, all: Vec::new(), sql: String::new() };
    parts.add(body)?;
    parts.flush();
    let (all, private) = (parts.all, quote!(::ub_runtime::__private));
    let value = match declared.as_ref().map(|declared| (declared, inside_option(declared))) {
        None => quote!(#private::Part::filter(::std::vec![#(#all),*])),
        Some((_, Some(inner))) => {
            quote!(#private::Part::typed::<#inner, #private::Nullable>(::std::vec![#(#all),*]))
        }
        Some((whole, None)) => {
            quote!(#private::Part::typed::<#whole, #private::NotNull>(::std::vec![#(#all),*]))
        }
    };
    Ok(if given.is_some() { value } else { quote!(|#root| { let _ = #root; #value }) })
}

/// The `T` of a type that is written `Option<T>`.
fn inside_option(whole: &Type) -> Option<&GenericArgument> {
    let Type::Path(path) = whole else { return None };
    let last = path.path.segments.last()?;
    match &last.arguments {
        PathArguments::AngleBracketed(brackets) if last.ident == "Option" => brackets.args.first(),
        _ => None,
    }
}

/// Parses `a.b.c`, in which a name may be a keyword.
fn attribute_path(input: ParseStream<'_>) -> Result<Punctuated<Ident, Token![.]>> {
    Punctuated::parse_separated_nonempty_with(input, Ident::parse_any)
}

struct Parts<'a> {
    root: &'a Ident,
    all: Vec<TokenStream>,
    /// The text since the last attribute or value.
    sql: String,
}

impl Parts<'_> {
    fn flush(&mut self) {
        let sql = std::mem::take(&mut self.sql);
        if !sql.trim().is_empty() {
            self.all.push(quote!(::ub_runtime::__private::Part::sql(#sql)));
        }
    }

    fn push(&mut self, part: TokenStream) {
        self.flush();
        self.all.push(quote!(::ub_runtime::__private::Part::#part));
    }

    fn add(&mut self, tokens: TokenStream) -> Result<()> {
        for token in tokens {
            match token {
                TokenTree::Group(group) => match (group.delimiter(), group.stream()) {
                    (Delimiter::Bracket, path) => {
                        let names = attribute_path.parse2(path)?;
                        let (root, fields) = (self.root, names.iter().map(field_name));
                        self.push(quote!(attr(#root #(.#fields)*)));
                    }
                    (Delimiter::Brace | Delimiter::None, value) => self.push(quote!(value(#value))),
                    (Delimiter::Parenthesis, inner) => {
                        self.sql += "(";
                        self.add(inner)?;
                        self.sql += ") ";
                    }
                },
                TokenTree::Literal(literal) => match Lit::new(literal) {
                    Lit::Str(text) => self.push(quote!(value(#text))),
                    Lit::Int(number) if number.suffix().is_empty() => {
                        self.sql += &format!("{} ", number.base10_digits())
                    }
                    Lit::Float(number) if number.suffix().is_empty() => {
                        self.sql += &format!("{} ", number.base10_digits())
                    }
                    other => {
                        return Err(Error::new(
                            other.span(),
                            "write text in double quotes, and any other value in braces",
                        ));
                    }
                },
                TokenTree::Punct(sign) if "?;$".contains(sign.as_char()) => {
                    return Err(Error::new(
                        sign.span(),
                        "this cannot be in an expression; write a value in braces",
                    ));
                }
                TokenTree::Punct(sign) => {
                    self.sql += &format!(
                        "{sign}{}",
                        if sign.spacing() == Spacing::Joint { "" } else { " " }
                    )
                }
                TokenTree::Ident(word) => self.sql += &format!("{} ", word.unraw()),
            }
        }
        Ok(())
    }
}

/// Both `mi_modifyDate` and `mi_modify_date` name the field.
fn field_name(written: &Ident) -> Ident {
    let name = written.unraw().to_string();
    let name = if name.chars().any(char::is_uppercase) { name.to_snake_case() } else { name };
    match syn::parse_str::<Ident>(&name).or_else(|_| syn::parse_str(&format!("r#{name}"))) {
        Ok(mut field) => {
            field.set_span(written.span());
            field
        }
        Err(_) => written.clone(),
    }
}
