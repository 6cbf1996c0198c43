//! Finds the name that a misspelt one was meant to be.

/// The candidate closest to `wrong`, if one is close enough to be a likely typo.
pub fn nearest<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The distance takes quadratic time, and `wrong` may come from a client. No real name is so
    // long.
    if wrong.len() > 200 {
        return None;
    }
    let wrong = wrong.to_lowercase();
    let allowed = wrong.chars().count().div_ceil(3).max(1);
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let lower = candidate.to_lowercase();
            let distance = strsim::osa_distance(&wrong, &lower);
            (distance <= allowed || one_starts_the_other(&wrong, &lower))
                .then_some((distance, candidate))
        })
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// Whether one name is a shortened form of the other, as `desc` is of `description`.
fn one_starts_the_other(one: &str, other: &str) -> bool {
    one.len().min(other.len()) >= 3 && (one.starts_with(other) || other.starts_with(one))
}

/// Help for a misspelt name: a question that offers the closest of `candidates`, if one is close.
pub fn did_you_mean<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    nearest(wrong, candidates).map(|name| format!("did you mean `{name}`?"))
}

/// How many letters must be added, dropped, changed or swapped to make one name of the other.
pub fn slips(one: &str, other: &str) -> usize {
    strsim::osa_distance(one, other)
}
