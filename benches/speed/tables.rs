//! The results as Markdown tables.

use std::iter;
use std::time::Duration;

use crate::probe::Cost;
use crate::race::{Outcome, Results};
use crate::tools::Kind;

pub fn times(results: &[Results], tools: &[Kind]) -> String {
    by_tool(results, tools, |race, kind, cost| match race.ratio(kind) {
        Some(value) if kind != Kind::Rmake => format!("{} ({})", time(cost.time), ratio(value)),
        _ => time(cost.time),
    })
}

pub fn processor_times(results: &[Results], tools: &[Kind]) -> String {
    by_tool(results, tools, |race, kind, Cost { processor_time: own, .. }| {
        match race.outcome(Kind::Rmake).and_then(Outcome::cost).filter(|_| kind != Kind::Rmake) {
            Some(rmake) => {
                format!("{} ({})", time(own), ratio(own.div_duration_f64(rmake.processor_time)))
            }
            None => time(own),
        }
    })
}

pub fn memory(results: &[Results], tools: &[Kind]) -> String {
    by_tool(results, tools, |_, _, cost| megabytes(cost))
}

/// Each race is between a small tree and a large one.
pub fn scaling(results: &[Results]) -> String {
    let headings =
        ["Small", "Large", "Time ratio", "Processor ratio", "Small", "Large", "Memory ratio"];
    table(&headings, results, |race| match race.outcomes[..] {
        [(_, Outcome::Finished(small)), (_, Outcome::Finished(large))] => vec![
            time(small.time),
            time(large.time),
            ratio(large.time.div_duration_f64(small.time)),
            ratio(large.processor_time.div_duration_f64(small.processor_time)),
            megabytes(small),
            megabytes(large),
            ratio(large.peak_memory as f64 / small.peak_memory as f64),
        ],
        _ => vec!["failed".to_owned(); headings.len()],
    })
}

pub fn ratio(value: f64) -> String {
    format!("{}×", three_digits(value))
}

pub fn time(time: Duration) -> String {
    match time.as_secs_f64() {
        seconds @ ..1.0 => format!("{} ms", three_digits(seconds * 1e3)),
        seconds => format!("{} s", three_digits(seconds)),
    }
}

fn megabytes(cost: Cost) -> String {
    format!("{} MB", three_digits(cost.peak_memory as f64 / 1e6))
}

fn three_digits(value: f64) -> String {
    match value {
        ..10.0 => format!("{value:.2}"),
        10.0..100.0 => format!("{value:.1}"),
        _ => format!("{value:.0}"),
    }
}

fn by_tool(
    results: &[Results],
    tools: &[Kind],
    show: fn(&Results, Kind, Cost) -> String,
) -> String {
    let headings: Vec<_> = tools.iter().map(|kind| kind.name()).collect();
    table(&headings, results, |race| {
        let cell = |&kind| match race.outcome(kind) {
            Some(Outcome::Finished(cost)) => show(race, kind, cost),
            Some(Outcome::Failed) => "failed".to_owned(),
            Some(Outcome::WrongOutput) => "wrong output".to_owned(),
            None => String::new(),
        };
        tools.iter().map(cell).collect()
    })
}

/// A row for each race.
fn table(
    headings: &[&str],
    results: &[Results],
    cells: impl Fn(&Results) -> Vec<String>,
) -> String {
    let rows: Vec<_> = results.iter().map(|race| (race.name.clone(), cells(race))).collect();
    padded("Workload", headings, &rows)
}

/// Reads well in a terminal too. Each row has a name, which goes under `corner`.
pub fn padded(corner: &str, headings: &[&str], rows: &[(String, Vec<String>)]) -> String {
    let names = iter::once(corner).chain(rows.iter().map(|row| row.0.as_str()));
    let headings = headings.iter().map(|&heading| heading.to_owned()).collect();
    let rows: Vec<_> = iter::once(&headings).chain(rows.iter().map(|row| &row.1)).collect();

    let name_width = widest(names.clone());
    let mut rule = format!("| {:-<name_width$} |", "");
    let mut lines: Vec<_> = names.map(|name| format!("| {name:name_width$} |")).collect();
    for column in 0..rows[0].len() {
        let width = widest(rows.iter().map(|row| row[column].as_str()));
        rule += &format!(" {:->width$} |", ":");
        for (line, row) in lines.iter_mut().zip(&rows) {
            *line += &format!(" {:>width$} |", row[column]);
        }
    }
    lines.insert(1, rule);
    lines.join("\n") + "\n"
}

fn widest<'a>(texts: impl Iterator<Item = &'a str>) -> usize {
    texts.map(|text| text.chars().count()).fold(0, usize::max)
}
