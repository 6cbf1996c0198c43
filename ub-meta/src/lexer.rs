//! The one lexer for SQL.
//!
//! Mappings, UBQL expressions, raw SQL and stored `CREATE TABLE` statements all need to know where
//! a quoted text, a quoted name or a comment ends, so that nothing inside one is taken for SQL.
//! That knowledge is here. What the lexemes mean is left to each reader.
//!
//! The lexer never fails and never drops a character: the lexemes of a text, joined, are that text.

/// The forms that only some kinds of SQL have.
#[derive(Clone, Copy, Debug)]
pub struct Syntax {
    /// `-- to the end of the line` and `/* … */`.
    pub comments: bool,
    /// `[name]`.
    pub brackets: bool,
    /// `` `name` ``.
    pub backticks: bool,
    /// `x'00ff'`.
    pub hex_texts: bool,
    /// `E'it\'s'`.
    pub escaped_texts: bool,
    /// `$tag$text$tag$`.
    pub dollar_texts: bool,
    /// The signs that a word may hold beside letters, digits and `_`.
    pub word_signs: &'static str,
}

/// What a lexeme is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// White space.
    Blank,
    /// A comment of either form.
    Comment,
    /// A keyword, a name without quotes, or digits.
    Word,
    /// A text in any of its forms.
    Text,
    /// A name in double quotes or backticks.
    QuotedName,
    /// A name in square brackets.
    Bracketed,
    /// Any other single character.
    Sign,
}

/// One piece of SQL.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lexeme<'a> {
    /// What it is.
    pub kind: Kind,
    /// How it is written, quotes included.
    pub text: &'a str,
    /// Whether its closing sign was found. If not, it runs to the end of the SQL.
    pub is_closed: bool,
}

impl Syntax {
    /// Texts in single quotes and names in double quotes, and nothing else.
    pub const QUOTES: Self = Self {
        comments: false,
        brackets: false,
        backticks: false,
        hex_texts: false,
        escaped_texts: false,
        dollar_texts: false,
        word_signs: "",
    };

    /// What every database reads.
    pub const STANDARD: Self = Self { comments: true, ..Self::QUOTES };

    /// The lexeme that `sql` starts with, unless it is empty.
    pub fn first(self, sql: &str) -> Option<Lexeme<'_>> {
        let first = sql.chars().next()?;
        let (kind, length) = match sql.as_bytes() {
            [b'-', b'-', ..] if self.comments => {
                (Kind::Comment, length_through(sql, 2, "\n").or(Some(sql.len())))
            }
            [b'/', b'*', ..] if self.comments => (Kind::Comment, length_through(sql, 2, "*/")),
            [b'\'', ..] => (Kind::Text, quoted_length(sql, 0, false)),
            [b'"', ..] => (Kind::QuotedName, quoted_length(sql, 0, false)),
            [b'`', ..] if self.backticks => (Kind::QuotedName, quoted_length(sql, 0, false)),
            [b'[', ..] if self.brackets => (Kind::Bracketed, length_through(sql, 1, "]")),
            [b'X' | b'x', b'\'', ..] if self.hex_texts => (Kind::Text, length_through(sql, 2, "'")),
            [b'E' | b'e', b'\'', ..] if self.escaped_texts => {
                (Kind::Text, quoted_length(sql, 1, true))
            }
            _ => match self.dollar_tag(sql) {
                Some(tag) => (Kind::Text, length_through(sql, tag.len(), tag)),
                None if first.is_whitespace() => {
                    (Kind::Blank, Some(sql.len() - sql.trim_start().len()))
                }
                None if self.is_in_word(first) => (Kind::Word, Some(self.word_length(sql))),
                None => (Kind::Sign, Some(first.len_utf8())),
            },
        };
        let text = &sql[..length.unwrap_or(sql.len())];
        Some(Lexeme { kind, text, is_closed: length.is_some() })
    }

    /// Every lexeme of `sql`, with the byte at which it starts.
    pub fn lexemes(self, sql: &str) -> impl Iterator<Item = (usize, Lexeme<'_>)> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let (start, lexeme) = (end, self.first(&sql[end..])?);
            end += lexeme.text.len();
            Some((start, lexeme))
        })
    }

    fn is_in_word(self, c: char) -> bool {
        c.is_alphanumeric() || c == '_' || self.word_signs.contains(c)
    }

    fn word_length(self, sql: &str) -> usize {
        sql.find(|c| !self.is_in_word(c)).unwrap_or(sql.len())
    }

    /// The `$tag$` that `sql` starts with.
    fn dollar_tag(self, sql: &str) -> Option<&str> {
        let after_dollar = sql.strip_prefix('$').filter(|_| self.dollar_texts)?;
        let name_length = self.word_length(after_dollar);
        after_dollar[name_length..].starts_with('$').then(|| &sql[..name_length + 2])
    }
}

impl Lexeme<'_> {
    /// What stands between its quotes or brackets, with each doubled quote as one. A lexeme of
    /// another form is given as it is written.
    pub fn unquoted(&self) -> String {
        let inner = || &self.text[1..self.text.len() - usize::from(self.is_closed)];
        match self.text.get(..1) {
            Some("[") if self.kind == Kind::Bracketed => inner().to_owned(),
            Some(quote @ ("'" | "\"" | "`")) if self.kind != Kind::Sign => {
                inner().replace(&quote.repeat(2), quote)
            }
            _ => self.text.to_owned(),
        }
    }
}

/// The length of `sql` up to and including the first `end` that follows the byte `from`.
fn length_through(sql: &str, from: usize, end: &str) -> Option<usize> {
    sql[from..].find(end).map(|at| from + at + end.len())
}

/// The length of `sql` up to and including the quote that closes the one at `opening`.
fn quoted_length(sql: &str, opening: usize, has_backslashes: bool) -> Option<usize> {
    let bytes = sql.as_bytes();
    let (quote, mut at) = (bytes[opening], opening + 1);
    loop {
        match *bytes.get(at)? {
            b'\\' if has_backslashes => at += 2,
            byte if byte != quote => at += 1,
            _ if bytes.get(at + 1) == Some(&quote) => at += 2,
            _ => return Some(at + 1),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Syntax;

    const EVERYTHING: Syntax = Syntax {
        comments: true,
        brackets: true,
        backticks: true,
        hex_texts: true,
        escaped_texts: true,
        dollar_texts: true,
        word_signs: "",
    };

    fn texts(syntax: Syntax, sql: &str) -> Vec<&str> {
        syntax.lexemes(sql).map(|(_, lexeme)| lexeme.text).collect()
    }

    #[test]
    fn nothing_inside_quotes_or_comments_is_a_lexeme() {
        let parts =
            ["'a''--'", "\"b;\"", "[c']", "`d`", r"E'\'''é'", "$t$'$$$t$", "/* ' */", "-- '\n"];
        assert_eq!(texts(EVERYTHING, &parts.concat()), parts);
    }

    #[test]
    fn a_form_that_the_syntax_lacks_is_plain_signs() {
        assert_eq!(texts(Syntax::QUOTES, "[a]--$$"), ["[", "a", "]", "-", "-", "$", "$"]);
    }

    #[test]
    fn what_is_not_closed_runs_to_the_end() {
        for sql in ["'", "'é''", "\"a", "[a", "/* a", "E'\\", "$a$ b"] {
            let lexeme = EVERYTHING.first(sql).unwrap();
            assert_eq!((lexeme.text, lexeme.is_closed), (sql, false));
        }
    }

    #[test]
    fn a_doubled_quote_reads_as_one() {
        assert_eq!(EVERYTHING.first("'it''s' more").unwrap().unquoted(), "it's");
    }
}
