//! The main loop of a build.

use std::rc::Rc;

use super::host::{JobHost, products};
use super::jobs::{Jobs, OpenJob};
use super::mode::{Interest, RunMode, is_silent};
use super::prepare::prepare;
use super::touch::touch;
use crate::context::{Context, Tables};
use crate::db::{Modes, Recipe, TargetFlags, TargetId};
use crate::error::{Outcome, Result, Stop};
use crate::eval::Evaluator;
use crate::events::Event;
use crate::exec::{Host, JobResult, News, Runner, remove_half_made};
use crate::options::OutputSync;
use crate::os::streams::Capture;
use crate::text::VarName;
use crate::walk::{Effect, Goal, Goals, Next, Purpose, Task, finish, mark_running};

pub struct Builder<'a, R> {
    eval: &'a mut Evaluator,
    tables: &'a mut Tables,
    jobs: &'a mut Jobs,
    runner: &'a mut R,
    /// The runner has reported the end of a command or a job since the walk began its pass.
    has_news: bool,
    /// How many processes had ended when the pass began.
    ended_before_pass: u64,
}

/// Whether a task reached any command. This decides whether make says that there was nothing to do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Activity {
    Idle,
    Commands,
}

impl<'a, R: Runner> Builder<'a, R> {
    pub fn new(
        eval: &'a mut Evaluator,
        tables: &'a mut Tables,
        jobs: &'a mut Jobs,
        runner: &'a mut R,
    ) -> Self {
        let ended_before_pass = runner.processes_ended();
        Self { eval, tables, jobs, runner, has_news: false, ended_before_pass }
    }

    fn cx(&mut self) -> Context<'_> {
        self.tables.with(self.eval)
    }

    /// Makes the goals, and returns the outcome of the first that did not succeed. A goal can end
    /// while jobs for it still run, for example if a peer's recipe finishes it. Those jobs are left
    /// running.
    pub fn make(&mut self, wanted: &[(TargetId, Purpose)]) -> Result<Outcome> {
        let (goals, modes): (_, Vec<_>) = wanted.iter().map(|it| self.goal(it.0, it.1)).unzip();
        let mut goals = Goals::new(goals, &mut self.cx());
        let outcome = loop {
            match goals.next(&mut self.cx())? {
                Next::Task(task, goal) => {
                    goals.had_commands[goal] |=
                        self.remake(&task, modes[goal])? == Activity::Commands;
                }
                Next::Waiting => self.await_next_pass()?,
                Next::Interrupted => self.await_news()?,
                Next::Done(outcome) => break outcome,
            }
        };
        // A query waits for all jobs, so that its answer is complete.
        if self.eval.options.is_query() {
            self.await_all()?;
        }
        self.tables.states.stop_waiting();
        (self.jobs.latest_mode, self.tables.states.makefile_goal) = (None, None);
        Ok(outcome)
    }

    fn goal(&self, target: TargetId, purpose: Purpose) -> (Goal, RunMode) {
        let (db, options) = (&self.eval.db, &self.eval.options);
        let mode = RunMode::of_goal(target, purpose, db, options);
        let is_told = purpose == Purpose::Requested && !mode.asks();
        let names_idleness = is_told && !is_silent(db, options);
        (Goal { target, purpose, names_idleness, names_failure: is_told && !mode.is_dry() }, mode)
    }

    fn await_next_pass(&mut self) -> Result {
        // With no job running, a waiting target would wait for ever: a peer's recipe has finished its parent.
        if self.runner.running() == 0 && !self.has_news {
            self.tables.states.stop_waiting();
        }
        self.await_news()?;
        self.has_news = false;
        Ok(())
    }

    /// Waits for a job to end, unless a process has ended since the previous call.
    fn await_news(&mut self) -> Result {
        if self.runner.running() > 0 && self.runner.processes_ended() == self.ended_before_pass {
            self.await_end_of_job()?;
        }
        self.take_news_so_far()?;
        self.ended_before_pass = self.runner.processes_ended();
        Ok(())
    }

    /// This is where the mode decides what is done in place of running a recipe.
    fn remake(&mut self, task: &Task, mode: RunMode) -> Result<Activity> {
        self.jobs.latest_mode = Some(mode);
        let (id, cx) = (task.target, &mut self.tables.with(self.eval));
        let one_shell = cx.db().is(Modes::ONE_SHELL);
        let (outcome, effect) = match (cx.target(id).recipe.clone(), mode) {
            (None, _) if cx.target(id).is(TargetFlags::HAS_RULE) => {
                (Outcome::Success, Effect::None)
            }
            (None, RunMode::Query(_)) => (Outcome::Success, Effect::Pretended),
            (None, _) if task.is_optional => (Outcome::Failure, Effect::None),
            (None, _) => cx.report_no_rule(id).map(|()| (Outcome::Failure, Effect::None))?,
            (Some(recipe), RunMode::Touch { .. }) if !recipe.has_recursive_line(one_shell) => {
                let outcome = touch(id, mode, self.eval)?;
                finish(id, outcome, Effect::Touched, &mut self.cx())?;
                return Ok(self.activity_of_touching(id));
            }
            (Some(recipe), RunMode::Query(Interest::Outcome)) if recipe.is_blank() => {
                (Outcome::Success, Effect::Ran)
            }
            (Some(recipe), _) if recipe.is_blank() || mode == RunMode::Query(Interest::Graph) => {
                return self.finish_recipe(id, &recipe, mode, Outcome::Success);
            }
            (Some(recipe), _) => return self.run(task, recipe, mode),
        };
        finish(id, outcome, effect, cx).map(|()| Activity::Idle)
    }

    fn activity_of_touching(&self, id: TargetId) -> Activity {
        if self.eval.db.targets[id].is(TargetFlags::PHONY) {
            Activity::Idle
        } else {
            Activity::Commands
        }
    }

    /// Starts the job for a task. In a serial build, waits for its end too.
    fn run(&mut self, task: &Task, recipe: Rc<Recipe>, mode: RunMode) -> Result<Activity> {
        let first_rule = self.eval.db.targets.first_rule(task.target);
        if self.eval.db.targets[first_rule].is(TargetFlags::LOADED) {
            self.eval.unload(first_rule);
        }
        self.take_news_so_far()?;
        // Under `-O` each job holds descriptors, so their number may allow fewer jobs than `-j` does.
        let captures = self.eval.options.output_sync != OutputSync::None;
        while captures && self.runner.running() > 0 && !Capture::is_affordable() {
            self.await_end_of_job()?;
        }
        let started = self.start(task, recipe, mode).inspect_err(|stop| {
            // The recipe's `$(file)` may have begun the target before the signal came.
            if matches!(**stop, Stop::Interrupted(_)) && mode == RunMode::Build {
                self.remove_half_made(task.target);
            }
        })?;
        if let Some(result) = started {
            return self.take_result(result);
        }
        mark_running(task.target, &mut self.cx());
        let is_serial = self.runner.is_serial()
            || self.eval.db.is(Modes::NOT_PARALLEL)
            || mode == RunMode::Query(Interest::Outcome);
        while is_serial && self.tables.states[task.target].is_under_way() {
            self.await_end_of_job()?;
        }
        Ok(Activity::Commands)
    }

    fn start(
        &mut self,
        task: &Task,
        recipe: Rc<Recipe>,
        mode: RunMode,
    ) -> Result<Option<JobResult>> {
        let spec = prepare(task, recipe, mode, self.jobs, self.eval, &self.tables.states)?;
        self.eval.console.capture = spec.capture.clone();
        while let Some(news) = self.with_runner(|runner, host| runner.await_slot(&spec, host))? {
            self.take_news(news)?;
            self.take_news_so_far()?;
        }
        if self.eval.is_heard() {
            let newer = self.jobs[spec.id].automatics.get(VarName::NEWER_PREREQUISITES);
            let event = Event::Starting { target: task.target, reason: task.reason, newer };
            self.eval.deliver(&self.tables.states, event);
        }
        self.with_runner(|runner, host| runner.start(spec, host))
    }

    /// Calls `work` with the runner and a `Host`, through which the runner consults the makefiles.
    pub fn with_runner<T>(&mut self, work: impl FnOnce(&mut R, &mut dyn Host) -> T) -> T {
        let Tables { states, tracker, .. } = self.tables;
        let (eval, tracker) = (&mut *self.eval, tracker.as_deref_mut());
        work(self.runner, &mut JobHost { eval, states, jobs: self.jobs, tracker })
    }

    fn await_end_of_job(&mut self) -> Result {
        let running = self.runner.running();
        while self.runner.running() == running {
            let news = self.with_runner(|runner, host| runner.wait(host))?;
            self.take_news(news)?;
        }
        self.take_news_so_far()
    }

    fn take_news_so_far(&mut self) -> Result {
        while let Some(news) = self.with_runner(|runner, host| runner.poll(host))? {
            self.take_news(news)?;
        }
        Ok(())
    }

    fn take_news(&mut self, news: News) -> Result {
        self.has_news = true;
        self.eval.heed_debug_signal();
        match news {
            News::CommandEnded(job) => {
                mark_running(self.jobs[job].target, &mut self.cx());
                Ok(())
            }
            News::JobEnded(result) => self.take_result(result).map(drop),
        }
    }

    fn take_result(&mut self, result: JobResult) -> Result<Activity> {
        let OpenJob { target: id, mode, is_optional, recipe, .. } = self.jobs.remove(result.id);
        let outcome = result.outcome;
        let mut activity = if result.had_commands { Activity::Commands } else { Activity::Idle };
        if result.was_stopped && !result.has_started_process {
            return finish(id, outcome, Effect::None, &mut self.cx()).map(|()| activity);
        }
        if mode == RunMode::Query(Interest::Outcome) {
            let effect = if result.has_pretended { Effect::Pretended } else { Effect::Ran };
            return finish(id, outcome, effect, &mut self.cx()).map(|()| activity);
        }
        // GNU Make touches a target twice if the last line of its recipe was skipped.
        let is_touched_twice = matches!(mode, RunMode::Touch { .. }) && !result.ended_with_process;
        for _ in 0..=usize::from(is_touched_twice) {
            if self.finish_recipe(id, &recipe, mode, outcome)? == Activity::Commands {
                activity = Activity::Commands;
            }
            if self.tables.states[id].has_failed() {
                break;
            }
        }
        if result.was_stopped {
            // The recipe's `+` lines have run and the others will not, so the target is half made.
            self.remove_half_made(id);
        } else if outcome != Outcome::Success
            && !(is_optional || self.jobs.is_stopping || self.eval.options.keep_going())
        {
            return Err(Box::new(Stop::Exit(outcome.into())));
        }
        Ok(activity)
    }

    /// Finishes a target whose recipe has been gone through.
    fn finish_recipe(
        &mut self,
        id: TargetId,
        recipe: &Recipe,
        mode: RunMode,
        outcome: Outcome,
    ) -> Result<Activity> {
        let has_all_run =
            mode == RunMode::Build || recipe.is_all_recursive(self.eval.db.is(Modes::ONE_SHELL));
        let (outcome, effect, activity) = match (mode, outcome) {
            _ if has_all_run => (outcome, Effect::Ran, Activity::Idle),
            (RunMode::Touch { .. }, Outcome::Success) => {
                (touch(id, mode, self.eval)?, Effect::Pretended, self.activity_of_touching(id))
            }
            _ => (outcome, Effect::Pretended, Activity::Idle),
        };
        finish(id, outcome, effect, &mut self.cx()).map(|()| activity)
    }

    fn remove_half_made(&mut self, id: TargetId) {
        let eval = &mut *self.eval;
        remove_half_made(&products(id, &eval.db.targets, &self.tables.states), &mut eval.console);
        eval.disk.forget();
    }

    pub fn await_all(&mut self) -> Result {
        while self.runner.running() > 0 {
            self.await_end_of_job()?;
        }
        Ok(())
    }

    /// After a failure, lets the recipes that have started run to their end.
    pub fn wind_down(&mut self) -> Result {
        self.runner.wind_down();
        if self.runner.has_jobs_to_await() && !std::mem::replace(&mut self.jobs.is_stopping, true) {
            self.eval.console.say_waiting_for_jobs();
        }
        self.eval.console.postpone_capture();
        while self.runner.has_jobs_to_await() {
            self.await_end_of_job()?;
        }
        Ok(())
    }
}
