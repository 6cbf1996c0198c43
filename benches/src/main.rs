//! Measures ub beside diesel, sea-orm and the raw drivers.

mod chart;
mod compile;
mod database;
mod growth;
mod load;
mod online;
mod peers;
mod report;
mod speed;
mod worst;

mod domain {
    ub_runtime::include_domain!();
}

ub_runtime::app! { domain: domain }

const USAGE: &str = "usage: benches/run [--json] [--chart FILE] [PREFIX…]

Measures the figures whose names start with a PREFIX, or all of them:
  sqlite/ postgres/   run time, over diesel's
  check/ cold/        build time
  growth/ start/      ten times the work, and start-up
  memory/             streaming, and many query shapes
  load/               the HTTP server under 64 clients
  worst/              its memory while they send the worst requests
  migration/          how long a writer waits while 5 million rows are migrated

PostgreSQL is the one at UB_TEST_POSTGRES_URL. --json prints one object from names to figures.";

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

fn main() -> Outcome {
    let (mut report, mut is_json, mut chart) = (report::Report::default(), false, None);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--json" => is_json = true,
            // `worst` starts its server in this way.
            "--serve" => return worst::serve(&arguments.next().ok_or("--serve needs a URL")?),
            "--chart" => chart = Some(arguments.next().ok_or("--chart needs a file")?),
            flag if flag.starts_with('-') => {
                eprintln!("{USAGE}");
                std::process::exit(if flag == "--help" { 0 } else { 2 });
            }
            _ => report.wanted.push(argument),
        }
    }
    // Memory comes first, while the process has none to spare.
    growth::memory(&mut report)?;
    load::measure(&mut report)?;
    worst::measure(&mut report)?;
    speed::measure(&mut report)?;
    growth::time(&mut report)?;
    online::measure(&mut report)?;
    compile::measure(&mut report)?;
    if let Some(file) = chart {
        std::fs::write(file, chart::draw(&report))?;
    }
    println!("{}", if is_json { report.json() } else { report.table() });
    Ok(())
}
