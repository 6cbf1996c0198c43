//! The run-time figures as an SVG bar chart.

use crate::report::Report;
use std::fmt::Write;

/// Where a ratio lies. The scale is logarithmic, with diesel's 1 as the bars' base.
fn x(ratio: f64) -> f64 {
    380.0 + ratio.log2() * 62.0
}

pub fn draw(report: &Report) -> String {
    let (mut bars, mut y) = (String::new(), 50);
    for figure in report.figures.iter().filter(|figure| {
        crate::database::ENGINES.iter().any(|engine| figure.name.starts_with(engine))
            && !figure.name.ends_with("late_page")
    }) {
        let _ = writeln!(bars, r#"<text x="10" y="{}">{}</text>"#, y + 16, figure.name);
        let sea_orm = figure
            .peers
            .iter()
            .find(|(name, _)| *name == "sea-orm")
            .map(|(_, ratio)| (*ratio, "#c9792b"));
        for (row, (ratio, colour)) in
            [(figure.value, "#2563a8")].into_iter().chain(sea_orm).enumerate()
        {
            let (top, left, width) =
                (y + row * 13, x(ratio.min(1.0)), (x(ratio) - x(1.0)).abs().max(1.0));
            let (label, anchor) =
                if ratio < 1.0 { (left - 4.0, "end") } else { (left + width + 4.0, "start") };
            let _ = writeln!(
                bars,
                r#"<rect x="{left:.0}" y="{top}" width="{width:.0}" height="11" fill="{colour}"/><text x="{label:.0}" y="{}" text-anchor="{anchor}" font-size="11">{ratio:.2}</text>"#,
                top + 10
            );
        }
        y += 34;
    }
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{y}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="10" y="20">Time over diesel's, on a logarithmic scale; left is faster. <tspan fill="#2563a8" font-weight="bold">ub</tspan>, <tspan fill="#c9792b" font-weight="bold">sea-orm</tspan></text>
<text x="380" y="42" text-anchor="middle">diesel</text><path d="M380 46V{y}" stroke="#555"/>
{bars}</svg>
"##
    )
}
