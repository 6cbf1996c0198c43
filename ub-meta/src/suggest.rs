//! Finds the name that a misspelt one was meant to be.

/// The candidate closest to `wrong`, if one is close enough to be a likely slip.
pub fn nearest<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Names are short; the cap keeps the quadratic distance cheap on hostile input.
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
            let shared = wrong.len().min(lower.len());
            let extends = shared >= 3 && (lower.starts_with(&wrong) || wrong.starts_with(&lower));
            (distance <= allowed || extends).then_some((distance, candidate))
        })
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// Help for a misspelt name: a question that offers the closest of `candidates`, if one is close.
pub fn did_you_mean<'a>(
    wrong: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<String> {
    nearest(wrong, candidates).map(|name| format!("did you mean `{name}`?"))
}
