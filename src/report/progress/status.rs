//! What the status line says.

use crate::report::timeline::{Occurrence, Record, seen_from};
use crate::report::{JobId, MakeId, Time, shortened};
use crate::text::HashMap;

const SECOND: Time = 1_000_000;

#[derive(Default)]
pub struct Overview {
    /// When the first make began, and where.
    origin: Option<(Time, String)>,
    done: usize,
    /// Oldest first.
    running: Vec<ShownJob>,
    makes: HashMap<MakeId, Make>,
}

struct ShownJob {
    id: JobId,
    name: String,
    start: Time,
}

struct Make {
    parent: Option<JobId>,
    directory: String,
    expected: usize,
}

impl Overview {
    pub fn take(&mut self, Record { make, at, entry }: Record) {
        match entry {
            Occurrence::Began { parent, directory, .. } => {
                self.origin.get_or_insert_with(|| (at, directory.clone()));
                self.makes.insert(make, Make { parent, directory, expected: 0 });
            }
            Occurrence::JobStarted { node, name, .. } => {
                let Some(((_, top), owner)) = self.origin.as_ref().zip(self.makes.get(&make))
                else {
                    return;
                };
                let name = seen_from(top, &owner.directory, &name);
                self.running.push(ShownJob { id: JobId { make, node }, name, start: at });
            }
            Occurrence::JobEnded(node) => {
                self.done += 1;
                self.end_job(JobId { make, node });
            }
            Occurrence::Expects(jobs) => {
                self.makes.get_mut(&make).into_iter().for_each(|it| it.expected = jobs)
            }
            Occurrence::Ended => self.end_make(make),
            _ => {}
        }
    }

    /// Ends a job and its sub-makes, since a sub-make that was killed has not reported its own end.
    fn end_job(&mut self, id: JobId) {
        self.running.retain(|job| job.id != id);
        let below: Vec<_> = self.makes.extract_if(|_, make| make.parent == Some(id)).collect();
        below.into_iter().for_each(|(make, _)| self.end_make(make));
    }

    fn end_make(&mut self, make: MakeId) {
        self.makes.remove(&make);
        let jobs: Vec<_> = self.running.extract_if(.., |job| job.id.make == make).collect();
        jobs.into_iter().for_each(|job| self.end_job(job.id));
    }

    /// Such as `[12/40] 0:07 parser.o (3s), main.o`.
    pub fn line(&self, now: Time, width: usize) -> String {
        let Some((start, _)) = self.origin else { return String::new() };
        let expected: usize = self.makes.values().map(|make| make.expected).sum();
        let known = self.done + self.running.len() + expected;
        let elapsed = now.saturating_sub(start) / SECOND;
        // A job that only waits for the jobs of its sub-make is not worth naming.
        let waiting: Vec<_> =
            self.running.iter().filter_map(|job| self.makes.get(&job.id.make)?.parent).collect();
        let working = self.running.iter().filter(|job| !waiting.contains(&job.id));
        let names = working.map(|job| match now.saturating_sub(job.start) / SECOND {
            0 | 1 => job.name.clone(),
            seconds => format!("{} ({seconds}s)", job.name),
        });
        let names = names.collect::<Vec<_>>().join(", ");
        let (done, minutes, seconds) = (self.done, elapsed / 60, elapsed % 60);
        let line = format!("[{done}/{known}] {minutes}:{seconds:02} {names}");
        shortened(line.trim_end().into(), width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The top make runs `lib`, whose sub-make runs `a.o` and expects three more jobs.
    fn two_makes() -> Overview {
        let began = |parent, directory: &str| Occurrence::Began {
            process: 0,
            parent,
            directory: directory.into(),
        };
        let started =
            |name: &str| Occurrence::JobStarted { node: 7, name: name.into(), place: None };
        let entries = [
            (1, began(None, "/top")),
            (1, started("lib")),
            (2, began(Some(JobId { make: MakeId(1), node: 7 }), "/top/lib")),
            (2, started("a.o")),
            (2, Occurrence::Expects(3)),
        ];
        let mut status = Overview::default();
        entries
            .into_iter()
            .for_each(|(make, entry)| status.take(Record { make: MakeId(make), at: 0, entry }));
        status
    }

    #[test]
    fn sub_makes_count_and_only_working_jobs_are_named() {
        assert_eq!(two_makes().line(65 * SECOND, 80), "[0/5] 1:05 lib/a.o (65s)");
        assert_eq!(two_makes().line(0, 17), "[0/5] 0:00 lib...");
    }

    #[test]
    fn a_killed_sub_make_leaves_nothing_behind() {
        let mut status = two_makes();
        status.take(Record { make: MakeId(1), at: 0, entry: Occurrence::JobEnded(7) });
        assert_eq!(status.line(0, 80), "[1/1] 0:00");
    }
}
