//! A mistake in a rule is an error at its place, when the metas are loaded.

use super::{attribute, meta, reference};
use crate::loading::{folder, report};
use crate::support::{mentions, seeded};
use serde_json::{Value as Json, json};
use ub_runtime::meta::Loader;

fn with_rls(rls: Json) -> [(&'static str, String); 1] {
    let attributes = [
        attribute("title", "String"),
        attribute("day", "Date"),
        attribute("at", "Time"),
        attribute("token", "Uuid"),
        reference("author", "uba_user"),
    ];
    [("x_post.meta", format!("{:#}", meta(attributes, json!({"rls": rls}))))]
}

#[test]
fn a_mistake_is_underlined_in_its_rule() {
    let mistakes = [
        ("[titel] = 'a'", "[titel]", "did you mean `title`"),
        ("[author.nmae] = 'a'", "[author.nmae]", "`uba_user` has no attribute `nmae`"),
        ("[title.a] = 'a'", "[title.a]", "`title` is not a reference"),
        (
            "true and [title] = user.id",
            "[title] = user.id",
            "text cannot be compared with a number",
        ),
        ("[day] > '2026-02-30'", "'2026-02-30'", "is not a date"),
        ("[at] > '24:00'", "'24:00'", "is not a time of day"),
        ("'8' < [at]", "'8'", "is not a time of day"),
        ("[at] = '08:00:00.'", "'08:00:00.'", "is not a time of day"),
        ("[token] <> 'x'", "'x'", "is not a Uuid"),
        ("[token] in ('67e55044-10b1')", "'67e55044-10b1'", "is not a Uuid"),
        ("[title]", "[title]", "expected a condition"),
        ("title = 'a'", "title", "`[title]`"),
        ("[author] = null", "null", "`is null`"),
        ("[author] = user.ID", "user.ID", "`user.id`"),
        ("[author] in 5", "5", "not a list"),
        ("true; drop table x_post", ";", "expected `and` or `or`"),
        ("[title] = 'a", "'", "not closed"),
    ];
    for (rule, place, text) in mistakes {
        let message = report(&with_rls(json!({"allow": {"select": rule}})));
        mentions(&message, &["x_post.meta:", text]);
        let lines: Vec<&str> = message.lines().collect();
        let at = lines.iter().position(|line| line.contains('^')).unwrap();
        let marked = lines[at].find('^').unwrap()..=lines[at].rfind('^').unwrap();
        assert_eq!(&lines[at - 1][marked], place, "{message}");
    }
}

#[test]
fn settings_that_would_leave_a_rule_out_are_errors() {
    for (rls, text) in [
        (json!({"allow": {"selct": "true"}}), "did you mean `select`"),
        (json!({"allow": {"select": " "}}), "the rule ends"),
        (json!({"allow": {"select": "true"}, "func": "own"}), "both `allow` and a rule in Rust"),
        (json!({"allow": {"select": "not ".repeat(10_000) + "true"}}), "levels deep"),
        (json!({"alow": {"select": "true"}}), "func"),
    ] {
        mentions(&report(&with_rls(rls)), &["x_post.meta:", text]);
    }
}

#[test]
fn no_text_of_a_rule_panics() {
    const PIECES: &[&str] = &[
        "[title]", "[author.", "[", "]", "(", ")", " ", "'", "'a'", "ї", "-", "1", ".", ",", "=",
        "<", " in ", " is ", "not ", "null", " and ", " or ", "user", ".id", ".data", ".hasRole",
        "true", "\\", "\"", "\0",
    ];
    let check = |rule: String| {
        let folder = folder(&with_rls(json!({"allow": {"select": rule}})));
        if let Err(mistakes) = Loader::new(folder.path()).load() {
            mentions(&mistakes.render(false), &["x_post.meta:"]);
        }
        Ok(())
    };
    seeded(300).run(&crate::limits::soup(PIECES), check).unwrap();
}
