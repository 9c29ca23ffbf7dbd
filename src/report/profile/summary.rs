//! The few lines that say where the time went.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::critical_path::{Work, length_of};
use super::spans::{Profile, Way, length};
use crate::report::timeline::OwnWorkKind;
use crate::report::{Time, count, shortened};

const MOST_ROWS: usize = 5;
const MOST_STEPS: usize = 8;
const WIDEST_COMMAND: usize = 48;

impl Profile {
    pub fn summary(&self) -> String {
        self.overview() + &self.slowest_recipes() + &self.slowest_shells() + &self.longest_steps()
    }

    fn overview(&self) -> String {
        let wall = length(&self.span);
        let in_jobs: Time = self.jobs.iter().map(|job| self.time_in_job(job)).sum();
        let in_makes: Time = self.makes.iter().map(|make| self.time_in_make(make)).sum();
        let busy = in_jobs as f64 / wall.max(1) as f64;
        let of_slots = |slots| format!(" of {slots} ({:.0}%)", 100.0 * busy / f64::from(slots));
        let share = self.slots.map(of_slots).unwrap_or_default();
        let (recipes, makes) = (count(self.jobs.len(), "recipe"), count(self.makes.len(), "make"));
        let (wall, in_makes) = (seconds(wall), seconds(in_makes));
        format!(
            "Elapsed: {wall}, for {recipes} in {makes}\n\
             Job slots busy with recipes: {busy:.1}{share}\n\
             In make itself and $(shell), with no recipe running: {in_makes}\n"
        )
    }

    fn slowest_recipes(&self) -> String {
        let times = self.jobs.iter().map(|job| self.time_in_job(job));
        let mut jobs: Vec<_> = (0..).map(Work::Job).zip(times).collect();
        jobs.sort_by_key(|job| Reverse(job.1));
        section("Slowest recipes:", jobs.iter().take(MOST_ROWS).map(|job| self.row_of(job)))
    }

    /// The calls from one line count together, since a cheap one may be made a thousand times.
    fn slowest_shells(&self) -> String {
        let mut places = BTreeMap::<_, Vec<_>>::new();
        let own_work = self.makes.iter().flat_map(|make| &make.own_work);
        for (work, end) in own_work.filter(|it| it.0.kind == OwnWorkKind::Shell) {
            let call = (length(&(work.start..*end)), &work.subject);
            places.entry(&work.place).or_default().push(call);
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
            let command = shortened(command, WIDEST_COMMAND);
            Some(row(total(calls), &format!("{command}  ({place}{times})")))
        });
        let (time, calls) = (seconds(time), count(number, "call"));
        section(&format!("Slowest $(shell), of {time} in {calls}:"), rows)
    }

    /// The longest steps of the critical path, in their order on that path.
    fn longest_steps(&self) -> String {
        let path = self.critical_path();
        let mut steps: Vec<_> = path.iter().enumerate().collect();
        steps.sort_by_key(|(_, step)| Reverse(step.1));
        let others = steps.split_off(steps.len().min(MOST_STEPS));
        steps.sort_by_key(|step| step.0);
        let rows = steps.iter().map(|(_, step)| self.row_of(step));
        let rest = (!others.is_empty()).then(|| {
            row(others.iter().map(|(_, step)| step.1).sum(), &count(others.len(), "shorter step"))
        });
        let time = seconds(length_of(&path));
        section(
            &format!("Critical path, which more slots cannot shorten: {time}"),
            rows.chain(rest),
        )
    }

    fn row_of(&self, &(work, time): &(Work, Time)) -> String {
        match work {
            Work::Make(make) => row(time, &format!("[{}]", self.makes[make].title)),
            Work::Job(job) => {
                let job = &self.jobs[job];
                let place = job.place.as_deref().unwrap_or("built-in rule");
                let mark = match job.way {
                    Way::Local => "",
                    Way::Cached => ", from the cache",
                    Way::Remote => ", on the farm",
                };
                row(time, &format!("{}  ({place}{mark})", job.name))
            }
        }
    }
}

fn section(title: &str, rows: impl Iterator<Item = String>) -> String {
    let rows: String = rows.collect();
    if rows.is_empty() { rows } else { format!("{title}\n{rows}") }
}

fn row(time: Time, text: &str) -> String {
    format!("{:>10}  {text}\n", seconds(time))
}

fn seconds(time: Time) -> String {
    format!("{:.2} s", std::time::Duration::from_micros(time).as_secs_f64())
}
