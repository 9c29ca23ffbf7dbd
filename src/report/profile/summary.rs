//! The few lines that say where the time went.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::critical_path::Work;
use super::spans::{Profile, length};
use crate::report::layout::{count, shortened};
use crate::report::timeline::{OwnWorkKind, Time};

const MOST_ROWS: usize = 5;
const MOST_STEPS: usize = 8;
const WIDEST_COMMAND: usize = 48;

impl Profile {
    pub fn summary(&self) -> Vec<String> {
        [self.overview(), self.slowest_recipes(), self.slowest_shells(), self.longest_steps()]
            .concat()
    }

    fn overview(&self) -> Vec<String> {
        let wall = length(&self.span);
        let in_jobs: Time = self.jobs.iter().map(|job| self.time_in_job(job)).sum();
        let in_makes: Time = self.makes.iter().map(|make| self.time_in_make(make)).sum();
        let busy = in_jobs as f64 / wall.max(1) as f64;
        let share = match self.slots {
            Some(slots) => format!(" of {slots} ({:.0}%)", 100.0 * busy / f64::from(slots)),
            None => String::new(),
        };
        let (recipes, makes) = (count(self.jobs.len(), "recipe"), count(self.makes.len(), "make"));
        vec![
            format!("Elapsed: {}, for {recipes} in {makes}", seconds(wall)),
            format!("Job slots busy with recipes: {busy:.1}{share}"),
            format!("In make itself and $(shell), with no recipe running: {}", seconds(in_makes)),
        ]
    }

    fn slowest_recipes(&self) -> Vec<String> {
        let mut jobs: Vec<_> = self
            .jobs
            .iter()
            .enumerate()
            .map(|(index, job)| (self.time_in_job(job), index))
            .collect();
        jobs.sort_by_key(|job| Reverse(job.0));
        let rows =
            jobs.iter().take(MOST_ROWS).map(|&(time, job)| row(time, &self.label(Work::Job(job))));
        section("Slowest recipes:".to_owned(), rows)
    }

    /// The calls from one line count together, since a cheap one may be made a thousand times.
    fn slowest_shells(&self) -> Vec<String> {
        let mut places = BTreeMap::<_, Vec<_>>::new();
        let own_work = self.makes.iter().flat_map(|make| &make.own_work);
        for (work, end) in own_work.filter(|it| it.0.kind == OwnWorkKind::Shell) {
            places
                .entry(&work.place)
                .or_default()
                .push((length(&(work.start..*end)), &work.subject));
        }
        let total = |calls: &Vec<(Time, _)>| calls.iter().map(|call| call.0).sum::<Time>();
        let (time, number) =
            (places.values().map(total).sum(), places.values().map(Vec::len).sum());
        let mut places: Vec<_> = places.into_iter().collect();
        places.sort_by_key(|(_, calls)| Reverse(total(calls)));
        let rows = places.iter().take(MOST_ROWS).filter_map(|(place, calls)| {
            let command = calls.iter().max()?.1.split_whitespace().collect::<Vec<_>>().join(" ");
            let place = place.as_deref().unwrap_or("command line");
            let times =
                if calls.len() > 1 { format!(", {} calls", calls.len()) } else { String::new() };
            Some(row(
                total(calls),
                &format!("{}  ({place}{times})", shortened(command, WIDEST_COMMAND)),
            ))
        });
        section(
            format!("Slowest $(shell), of {} in {}:", seconds(time), count(number, "call")),
            rows,
        )
    }

    /// In their order on the path.
    fn longest_steps(&self) -> Vec<String> {
        let path = self.critical_path();
        let mut steps: Vec<_> = path.steps.iter().enumerate().collect();
        steps.sort_by_key(|(_, step)| Reverse(step.1));
        let others = steps.split_off(steps.len().min(MOST_STEPS));
        steps.sort_by_key(|step| step.0);
        let rows = steps.iter().map(|(_, (work, time))| row(*time, &self.label(*work)));
        let rest = (!others.is_empty()).then(|| {
            row(others.iter().map(|(_, step)| step.1).sum(), &count(others.len(), "shorter step"))
        });
        let title =
            format!("Critical path, which more slots cannot shorten: {}", seconds(path.length));
        section(title, rows.chain(rest))
    }

    fn label(&self, work: Work) -> String {
        match work {
            Work::Make(make) => format!("[{}]", self.makes[make].title),
            Work::Job(job) => {
                let job = &self.jobs[job];
                let place = job.place.as_deref().unwrap_or("built-in rule");
                let mark = if job.is_cached { ", from the cache" } else { "" };
                format!("{}  ({place}{mark})", job.name)
            }
        }
    }
}

fn section(title: String, rows: impl Iterator<Item = String>) -> Vec<String> {
    let lines: Vec<_> = [title].into_iter().chain(rows).collect();
    if lines.len() > 1 { lines } else { Vec::new() }
}

fn row(time: Time, text: &str) -> String {
    format!("{:>10}  {text}", seconds(time))
}

fn seconds(time: Time) -> String {
    format!("{:.2} s", std::time::Duration::from_micros(time).as_secs_f64())
}
