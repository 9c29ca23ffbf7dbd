//! A runner in memory. A job makes the files that its recipe names, or fails at the word `fail`.

use fastrand::Rng;

use crate::build::builder::Builder;
use crate::build::jobs::Jobs;
use crate::context::Tables;
use crate::error::{Outcome, Result};
use crate::eval::Evaluator;
use crate::exec::{Host, JobResult, JobSpec, News, Runner};
use crate::fs::MemoryFiles;
use crate::graph;
use crate::text::show;
use crate::walk::Purpose;

pub struct MemoryRunner {
    pub files: MemoryFiles,
    pub slots: usize,
    /// Chooses the job that ends next. With `None`, the oldest job ends first.
    pub chance: Option<Rng>,
    /// `+NAME` for each start, and `-NAME` for each end.
    pub log: Vec<String>,
    running: Vec<JobSpec>,
}

impl MemoryRunner {
    /// Later than any file that a test begins with.
    const FIRST_TIME: i64 = 1000;

    pub fn new(files: &MemoryFiles, slots: usize) -> Self {
        Self { files: files.clone(), slots, chance: None, log: Vec::new(), running: Vec::new() }
    }

    /// Makes the target `all`, and returns whether that succeeded.
    pub fn make(&mut self, makefile: &str, options: &str) -> bool {
        let mut eval = Evaluator::having_read(makefile, options, &self.files);
        let (mut tables, mut jobs) = (Tables::default(), Jobs::default());
        assert!(graph::seal(&mut eval, &mut tables.states).is_ok());
        let goal = (eval.db.targets.enter(b"all"), Purpose::Requested);
        let outcome = Builder::new(&mut eval, &mut tables, &mut jobs, self).make(&[goal]);
        matches!(outcome, Ok(Outcome::Success))
    }
}

impl Runner for MemoryRunner {
    fn running(&self) -> usize {
        self.running.len()
    }

    fn has_jobs_to_await(&self) -> bool {
        !self.running.is_empty()
    }

    fn processes_ended(&self) -> u64 {
        self.log.iter().filter(|entry| entry.starts_with('-')).count() as u64
    }

    fn is_serial(&self) -> bool {
        self.slots == 1
    }

    fn await_slot(&mut self, _: &JobSpec, host: &mut dyn Host) -> Result<Option<News>> {
        (self.running.len() == self.slots).then(|| self.wait(host)).transpose()
    }

    fn start(&mut self, spec: JobSpec, _: &mut dyn Host) -> Result<Option<JobResult>> {
        self.log.push(format!("+{}", show(spec.name)));
        self.running.push(spec);
        Ok(None)
    }

    fn poll(&mut self, _: &mut dyn Host) -> Result<Option<News>> {
        Ok(None)
    }

    fn wait(&mut self, host: &mut dyn Host) -> Result<News> {
        let next = self.chance.as_mut().map_or(0, |chance| chance.usize(..self.running.len()));
        let spec = self.running.remove(next);
        self.log.push(format!("-{}", show(spec.name)));
        let mut result = JobResult { had_commands: true, ..JobResult::new(spec.id) };
        let recipe: Vec<_> = spec.lines.iter().map(|line| show(&line.text).to_string()).collect();
        for word in recipe.join(" ").split_whitespace() {
            match word {
                "fail" => result.outcome = Outcome::Failure,
                name => self.files.set(name, Self::FIRST_TIME + self.log.len() as i64),
            }
        }
        host.parts().disk.forget();
        Ok(News::JobEnded(result))
    }
}
