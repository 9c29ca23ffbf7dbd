//! Which job gets a slot next.
//!
//! Without a farm, each job has one before it starts. With one, a job that may leave starts without.
//! It is given a slot if it must run here after all, or if it waits there while one is free.

use super::{JobLoop, Lack, Seat, next_wake};
use crate::error::{self, Result};
use crate::exec::action::ActionId;
use crate::exec::executors::{Elsewhere, Wait};
use crate::exec::job::{JobId, JobSpec};
use crate::exec::memory_gate::MemoryGate;
use crate::exec::runner::{Host, News, Runner};
use crate::os::system;

impl JobLoop {
    pub(super) fn await_seat(
        &mut self,
        job: &JobSpec,
        host: &mut dyn Host,
    ) -> Result<Option<News>> {
        /// Make runs only so far ahead of the jobs that turn out to need a slot.
        const MOST_UNSEATED: usize = 16;
        loop {
            let room = if job.may_leave() { host.parts().executor.elsewhere().room } else { 0 };
            self.next_seat = if room > 0 { Seat::None } else { Seat::Taken };
            let lack = match self.next_seat {
                Seat::None if self.without_slot < room && self.unseated.len() < MOST_UNSEATED => {
                    None
                }
                Seat::Taken if self.unseated.is_empty() => self.take_slot(job.id, host).err(),
                _ => Some(Lack::Job),
            };
            let news = match lack {
                None => return Ok(None),
                Some(Lack::Load) => Some(self.wait(host)?),
                Some(lack) => self.await_change(lack, host)?,
            };
            if news.is_some() {
                return Ok(news);
            }
        }
    }

    fn holding_slots(&self) -> usize {
        self.under_way().saturating_sub(self.without_slot)
    }

    fn take_slot(&mut self, job: JobId, host: &mut dyn Host) -> std::result::Result<(), Lack> {
        let others = self.holding_slots();
        let is_above = |most| system::load().is_some_and(|load| load > most);
        if others > 0 && host.parts().options.max_load.is_some_and(is_above) {
            return Err(Lack::Load);
        }
        if others > 0 && self.memory_gate.as_mut().is_some_and(|it| !it.is_open()) {
            return Err(Lack::Memory);
        }
        self.slots.claim(others, |step| host.hear(job, step)).or(Err(Lack::Token))
    }

    /// Sleeps at most once. A job that is without a slot may get one instead.
    pub(super) fn await_change(
        &mut self,
        mut lack: Lack,
        host: &mut dyn Host,
    ) -> Result<Option<News>> {
        if self.without_slot > 0 {
            let Elsewhere { waiting, has_jobs, .. } = host.parts().executor.elsewhere();
            let queued = self
                .undecided
                .iter()
                .find(|it| Some(it.recipe) == waiting && it.seat == Seat::None);
            match self.unseated.front().or(queued).map(|it| it.script.spec.id) {
                Some(_) if self.is_winding_down => return self.seat_next(waiting, host),
                Some(job) => match self.take_slot(job, host) {
                    Ok(()) => return self.seat_next(waiting, host),
                    Err(own) => lack = own,
                },
                None if has_jobs && self.holding_slots() == 0 && matches!(lack, Lack::Job) => {
                    self.slots.lend_own()
                }
                None => {}
            }
        }
        let wait = match (lack, self.slots.jobserver()) {
            (Lack::Memory, _) => Wait::AtMost(MemoryGate::PAUSE),
            (Lack::Token, Some(server)) => Wait::ForChildOrToken(server),
            _ => Wait::ForChild,
        };
        next_wake(wait, host)?.map_or(Ok(None), |wake| self.act_on(wake, host))
    }

    /// Gives a slot to the first job that must run here, or else to the one that is `waiting` elsewhere.
    fn seat_next(
        &mut self,
        waiting: Option<ActionId>,
        host: &mut dyn Host,
    ) -> Result<Option<News>> {
        let Some(mut job) = self.unseated.pop_front() else {
            for job in self.undecided.iter_mut().filter(|it| Some(it.recipe) == waiting) {
                host.parts().executor.recall(job.recipe);
                if !self.is_winding_down {
                    job.take_seat(&mut self.without_slot);
                }
            }
            return Ok(None);
        };
        match self.is_winding_down {
            true => {
                (job.script.put_back, job.script.result.outcome) = (None, error::Outcome::Failure)
            }
            false => job.take_seat(&mut self.without_slot),
        }
        self.resume(job, host)
    }
}
