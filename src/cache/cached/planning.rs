//! Deciding what is done about a recipe: it is replayed, from a store or a farm, or it is watched.

use std::sync::Arc;

use super::{Cached, Found, Plan, Watched};
use crate::cache::compile::{Card, RecipeAttendant};
use crate::cache::format::{CacheJob, Digest, Environment};
use crate::cache::hit::{Finding, Restored};
use crate::cache::remote::{Departure, Stay};
use crate::cache::triage::runs_make;
use crate::console::Console;
use crate::exec::action::{Action, ActionId, Mobility, Subject};
use crate::os::observe::Depth;
use crate::os::signals;

impl<E> Cached<E> {
    /// Looks the recipe up. `None` if another thread does that, and `poll` will deliver the result.
    pub(super) fn look_up(
        &mut self,
        action: &Action,
        subject: &Subject,
        console: &Console,
    ) -> Option<ActionId> {
        let private = subject.private_variables.iter();
        let job = CacheJob {
            kind: self.triage.kind(action, subject),
            directory: self.finder.stores.setting.directory.clone(),
            names: subject.names.iter().map(|it| it.to_vec()).collect(),
            commands: action.commands.iter().map(|it| it.arguments.clone()).collect(),
            environment: Environment::new(action.environment.iter()),
            private_variables: private.map(|it| (it.0.to_vec(), it.1.clone())).collect(),
            layout: console.destinations().layout(),
            is_parallel: self.is_parallel,
        };
        // The main thread must stay free to notice a signal while a server is slow.
        let is_for_worker = action.is_parallel || self.finder.stores.server.is_some();
        let farm = self.farm.clone().filter(|_| !matches!(subject.mobility, Mobility::None));
        let departure = farm.map(|farm| Departure {
            farm,
            keeper: self.keeper.clone(),
            ticket: self.tickets.issue(action.id),
            prerequisites: match &subject.mobility {
                Mobility::Free { .. } if runs_make(action, &console.program) => Err(Stay::RunsMake),
                Mobility::Free { prerequisites } => Ok(prerequisites.clone()),
                _ => Err(Stay::Local),
            },
            time_limit: action.time_limit,
        });
        let (id, finder) = (action.id, self.finder.clone());
        let look_up = move || {
            let key = job.key(&finder.stores.setting);
            let finding = finder.look_up(&job, key);
            let sent = departure
                .filter(|_| matches!(finding, Finding::Missed(_)))
                .map(|it| it.send(&job, key));
            (id, job, key, finding, sent)
        };
        // A signal must not cut a restore short, and only a handler lets a worker end a sleep.
        signals::defer();
        let found = if is_for_worker { self.workers.start(look_up)? } else { look_up() };
        Some(self.plan(found))
    }

    fn replay(&self, job: &CacheJob, restored: Restored) -> Plan {
        restored.news.iter().for_each(|it| self.shared.tell(|| it.clone()));
        if job.is_parallel {
            self.neighbours.note_whole_job(&restored.files.written);
        }
        Plan::Replay(Some(restored.files.into()), restored.printed.into_iter())
    }

    pub(super) fn plan(&mut self, (id, job, key, finding, sent): Found) -> ActionId {
        self.tickets.remove(id);
        let is_hit = matches!(finding, Finding::Restored(_))
            || sent.as_ref().is_some_and(|it| it.result.is_ok());
        let number = self.shared.tally.update(|tally| {
            let is_alone = tally.at_work == 0;
            (tally.begun, tally.at_work) = (tally.begun + 1, tally.at_work + u32::from(!is_hit));
            is_alone.then_some(tally.begun)
        });
        let plan = match finding {
            Finding::Restored(restored) => {
                self.account.hit(&job, &restored);
                self.replay(&job, *restored)
            }
            Finding::ToVerify(hit) => {
                self.account.hit_to_verify();
                Plan::Watch(Watched { to_verify: Some(hit), ..self.watch(job, key, number) }.into())
            }
            Finding::Missed(reason) => {
                self.account.miss(job.target(), reason.as_ref());
                sent.iter().for_each(|it| self.account.sent(job.target(), it));
                match sent.and_then(|it| it.result.ok()) {
                    Some(restored) => self.replay(&job, *restored),
                    None => Plan::Watch(Watched { reason, ..self.watch(job, key, number) }.into()),
                }
            }
        };
        self.plans.insert(id, plan);
        id
    }

    /// How to watch a line that runs make, so that the cache goes on working within it.
    pub(super) fn hosting(&self) -> Depth {
        let card = Card {
            project: self.finder.stores.setting.project.clone(),
            neighbour: self.neighbours.new_job(),
            is_vouched: false,
            is_parallel: false,
            private_variables: Vec::new(),
        };
        let attendant = RecipeAttendant::new(self.keeper.clone(), self.layouts.clone(), card, None);
        Depth::Full(Arc::new(attendant.only_hosting()))
    }

    fn watch(&self, job: CacheJob, key: Digest, number: Option<u32>) -> Watched {
        let card = Card {
            project: self.finder.stores.setting.project.clone(),
            neighbour: self.neighbours.new_job(),
            is_vouched: job.is_vouched(),
            is_parallel: job.is_parallel,
            private_variables: job.private_variables.clone(),
        };
        let attendant = RecipeAttendant::new(self.keeper.clone(), self.layouts.clone(), card, None);
        let begun = self.keeper.begin(job, key, attendant.witness.clone());
        Watched {
            begun,
            attendant: attendant.into(),
            reason: None,
            number,
            started: Some(0),
            to_verify: None,
        }
    }
}
