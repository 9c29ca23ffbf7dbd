//! What make's main thread knows of the jobs that may be on the farm, and how it calls one back.

use std::sync::{Arc, Mutex};

use super::survey::lock;
use crate::cache::sharing::Line;
use crate::exec::action::ActionId;
use crate::exec::executors::Elsewhere;
use crate::os::signals;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Whereabouts {
    /// It is still being looked up.
    #[default]
    Here,
    Out,
    /// It waits in a queue, or takes far longer than it should.
    Waiting,
    Recalled,
}

#[derive(Default)]
pub struct Ticket(Mutex<(Whereabouts, Option<Arc<Line>>)>);

impl Ticket {
    pub fn whereabouts(&self) -> Whereabouts {
        lock(&self.0).0
    }

    /// Returns `false` if it has been called back.
    pub fn note(&self, new: Whereabouts, line: &Arc<Line>) -> bool {
        let mut state = lock(&self.0);
        if ![new, Whereabouts::Recalled].contains(&state.0) {
            *state = (new, Some(line.clone()));
            signals::wake_main_thread();
        }
        state.0 == new
    }

    /// It is back, and can no longer be called.
    pub fn close(&self) {
        *lock(&self.0) = Default::default();
    }

    fn recall(&self) {
        let (_, line) = std::mem::replace(&mut *lock(&self.0), (Whereabouts::Recalled, None));
        line.inspect(|it| it.hang_up());
    }
}

/// In the order of their start.
#[derive(Default)]
pub struct Tickets(Vec<(ActionId, Arc<Ticket>)>);

impl Tickets {
    pub fn issue(&mut self, id: ActionId) -> Arc<Ticket> {
        let ticket = Arc::<Ticket>::default();
        self.0.push((id, ticket.clone()));
        ticket
    }

    pub fn remove(&mut self, id: ActionId) {
        self.0.retain(|it| it.0 != id);
    }

    /// Offers the newest waiting job for recall, since it would be the last to end.
    pub fn overview(&self, room: usize) -> Elsewhere {
        let last = |wanted| self.0.iter().rfind(|it| it.1.whereabouts() == wanted).map(|it| it.0);
        Elsewhere {
            room,
            has_jobs: last(Whereabouts::Out).is_some(),
            waiting: last(Whereabouts::Waiting),
        }
    }

    /// Calls back one job, or all jobs for `None`.
    pub fn recall(&self, id: Option<ActionId>) {
        self.0.iter().filter(|it| id.is_none_or(|id| it.0 == id)).for_each(|it| it.1.recall());
    }
}
