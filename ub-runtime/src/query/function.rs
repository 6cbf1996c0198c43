//! The functions that an expression can call.

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Function {
    Count,
    CountDistinct,
    Sum,
    Avg,
    Min,
    Max,
    Coalesce,
    Length,
    Lower,
    Upper,
    Day,
    Month,
    Year,
    Round,
    Floor,
    Ceiling,
    Abs,
    /// Whether the row matches a full-text query.
    Match,
    /// How well it does.
    Rank,
    /// Whether the row is the tree node with that ID or below it.
    InSubtree,
    /// Whether the row is above the tree node with that ID.
    IsAncestor,
    /// A PostGIS function, by its name.
    Spatial(String),
}

impl Function {
    /// Each function's name, and the fewest and most arguments that it takes.
    pub(crate) const KNOWN: &[(&str, Function, usize, usize)] = &[
        ("COUNT", Function::Count, 0, 1),
        ("SUM", Function::Sum, 1, 1),
        ("AVG", Function::Avg, 1, 1),
        ("MIN", Function::Min, 1, 1),
        ("MAX", Function::Max, 1, 1),
        ("COALESCE", Function::Coalesce, 2, 100),
        ("LENGTH", Function::Length, 1, 1),
        ("LOWER", Function::Lower, 1, 1),
        ("UPPER", Function::Upper, 1, 1),
        ("DAY", Function::Day, 1, 1),
        ("MONTH", Function::Month, 1, 1),
        ("YEAR", Function::Year, 1, 1),
        ("ROUND", Function::Round, 1, 2),
        ("FLOOR", Function::Floor, 1, 1),
        ("CEILING", Function::Ceiling, 1, 1),
        ("ABS", Function::Abs, 1, 1),
        ("FTS_MATCH", Function::Match, 1, 1),
        ("FTS_RANK", Function::Rank, 1, 1),
        ("IN_SUBTREE", Function::InSubtree, 1, 1),
        ("IS_ANCESTOR", Function::IsAncestor, 1, 1),
    ];

    pub(crate) fn name(&self) -> &str {
        match self {
            Function::Spatial(name) => name,
            Function::CountDistinct => "COUNT",
            own => {
                Self::KNOWN.iter().find(|(_, known, ..)| known == own).map_or("", |(name, ..)| name)
            }
        }
    }

    pub(crate) fn is_aggregate(&self) -> bool {
        use Function::*;
        matches!(self, Count | CountDistinct | Sum | Avg | Min | Max)
    }
}
