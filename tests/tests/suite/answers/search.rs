//! Full-text search in any script.

use super::*;

fn pages(env: &Env, texts: &[&str]) -> Result<Office> {
    let indexed = json!({"fts": {"indexedAttributes": ["body", "note"]}});
    let office = Office::new(
        env,
        json!({"x_page.meta": meta([attribute("body", "Text"), attribute("note", "Text")], indexed)}),
    )?;
    let rows =
        texts.iter().zip(1..).map(|(text, id)| json!({"ID": id, "body": text, "note": "note"}));
    office.fill("x_page", rows).map(|()| office)
}

fn assert_finds(office: &Office, searches: &[(&str, &[i64])]) -> Result<()> {
    for (search, ids) in searches {
        assert_eq!(
            office.column("x_page", "ID", filter("", "match", *search))?,
            json!(ids),
            "{search}"
        );
    }
    Ok(())
}

#[on_both]
fn words_are_found_in_any_script_and_spelling(env: &Env) -> Result<()> {
    let office = pages(
        env,
        &[
            "明日は東京に行きます。Rust製",
            "京都の東",
            "हिन्दी भाषा",
            "हि न्द",
            "ผมรักภาษาไทย",
            "서울에 갑니다",
            "cafe\u{301} ＵＢ ﬁn",
            "ガラス",
        ],
    )?;
    assert_finds(
        &office,
        &[
            ("東京", &[1]),
            ("京", &[1, 2]),
            ("東 京都", &[2]),
            ("rust", &[1]),
            ("हिन्दी", &[3]),
            ("हिन्*", &[3]),
            ("द", &[]),
            ("ภาษา", &[5]),
            ("서울", &[6]),
            ("\u{1109}\u{1165}\u{110B}\u{116E}\u{11AF}", &[6]),
            ("CAFÉ ub fin", &[7]),
            ("cafe", &[]),
            ("ｶﾞﾗｽ", &[8]),
            ("カ\u{3099}ラ", &[8]),
            ("カラ", &[]),
        ],
    )?;
    let hits = office.db.read(&office.session, |tx| tx.search("東京", 1))?;
    assert_eq!(hits[0].snippet, "明日は<b>東京</b>に行きます。Rust製 note");
    Ok(())
}

#[on_both]
fn phrases_and_near_words_are_found_far_into_a_text(env: &Env) -> Result<()> {
    let long = format!("{} alpha beta x x gamma", "alpha x beta x ".repeat(6000));
    let office = pages(env, &[&long, "beta alpha gamma", "gamma x x x beta"])?;
    assert_finds(
        &office,
        &[
            ("\"alpha beta\"", &[1]),
            ("\"alpha be*\"", &[1]),
            ("\"gamma x\"", &[3]),
            ("\"gamma note\"", &[]),
            ("gamma NEAR/2 beta", &[1, 2]),
            ("gamma NEAR/1 beta", &[2]),
            ("\"alpha beta\" NEAR/2 gam*", &[1]),
            ("gam* NEAR/0 gamma", &[1, 2, 3]),
            ("\"beta alpha\" OR \"gamma x\" note", &[2, 3]),
        ],
    )
}
