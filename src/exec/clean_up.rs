//! Leaving nothing behind: unfinished jobs, half-made targets and intermediate files.

use std::io::{self, ErrorKind};

use super::Builder;
use super::job::{Job, Running};
use crate::db::{Modes, Target, TargetFlags, TargetId};
use crate::error::{Result, Stop};
use crate::events::{Event, Phase};
use crate::fs::{Mtime, archive};
use crate::options::Switches;
use crate::os::process::Exit;
use crate::os::streams::Stream;
use crate::os::{Family, Signal, describe, files};
use crate::text::path::archive_member;
use crate::text::show;

impl Builder {
    /// After a failure, lets the recipes that have started run to their end.
    pub fn finish_jobs(&mut self) -> Result {
        if !self.running.is_empty() && !std::mem::replace(&mut self.is_stopping, true) {
            self.graph.eval.console.warn("*** Waiting for unfinished jobs....");
        }
        while !self.running.is_empty() {
            self.await_command()?;
        }
        self.slots.shrink_to(0);
        Ok(())
    }

    /// Stops all jobs, and removes what they and the chains of rules were making.
    pub fn interrupt(&mut self, signal: Signal) {
        self.graph.eval.console.end_capture();
        self.stop_jobs(signal);
        self.slots.shrink_to(0);
        if self.pretence().contains(Switches::DRY_RUN) {
            return;
        }
        for id in self.made_intermediates() {
            let name = self.graph.target(id).name;
            let removal = files::remove(name);
            if !is_absence(&removal) {
                self.graph
                    .eval
                    .console
                    .warn(format_args!("*** Deleting intermediate file '{}'", show(name)));
                self.report_unlink(name, removal);
            }
        }
    }

    fn stop_jobs(&mut self, signal: Signal) {
        let running = std::mem::take(&mut self.running);
        let commands: Vec<_> = running.iter().map(|it| it.child.pid).collect();
        let family = Family::ask_to_stop(&commands, signal);
        for Running { job, child, .. } in running.iter().rev() {
            // Only a command that has ended can no longer write its target.
            self.abort_job(job, child.wait_to_end());
        }
        family.await_end();
        // What the commands started may have written since.
        for Running { job, .. } in &running {
            if archive_member(self.graph.target(job.target).name).is_none() {
                self.delete_products(job.target);
            }
        }
    }

    /// A signal that comes between two commands also finds the target half made. So does one that
    /// comes before the first, if the recipe's `$(file)` has begun it.
    pub(super) fn abort_if_interrupted(
        &mut self,
        target: TargetId,
        work: impl FnOnce(&mut Self) -> Result,
    ) -> Result {
        work(self).inspect_err(|stop| {
            if matches!(**stop, Stop::Interrupted(_)) && !self.graph.target(target).is_done() {
                self.delete_products(target);
            }
        })
    }

    pub(super) fn abort_job(&mut self, job: &Job, exit: Exit) {
        self.direct_output(job);
        self.delete_products(job.target);
        if exit != Exit::SUCCESS {
            self.report_exit(job, exit);
        }
        self.graph.eval.console.end_capture();
    }

    /// Removes the files that a failed recipe has changed, which would otherwise look up to date.
    pub(super) fn delete_products(&mut self, id: TargetId) {
        self.delete_if_changed(id, String::new());
        for peer in self.graph.target(id).peers().to_vec() {
            self.delete_if_changed(peer, format!("[{}] ", show(self.graph.target(id).name)));
        }
        self.graph.eval.disk.forget();
    }

    fn delete_if_changed(&mut self, id: TargetId, maker: String) {
        let target = self.graph.target(id);
        let (name, before) = (target.name, target.mtime);
        if target.is(TargetFlags::PRECIOUS | TargetFlags::PHONY) {
            return;
        }
        if let Some((archive, member)) = archive_member(name) {
            let now =
                archive::member_time(archive, member).map_or(Mtime::Missing, Mtime::from_seconds);
            if Some(now) != before {
                let message = format_args!(
                    "*** {maker}Archive member '{}' may be bogus; not deleted",
                    show(name)
                );
                self.graph.eval.console.warn(message);
            }
        } else if files::regular_file_mtime(name).is_some_and(|now| Some(now) != before) {
            self.graph.eval.console.warn(format_args!("*** {maker}Deleting file '{}'", show(name)));
            self.report_unlink(name, files::remove(name));
        }
    }

    fn report_unlink(&mut self, name: &[u8], removal: io::Result<()>) {
        if let Some(error) = removal.err().filter(|error| error.kind() != ErrorKind::NotFound) {
            self.graph.eval.console.warn(format_args!(
                "unlink: {}: {}",
                show(name),
                describe(&error)
            ));
        }
    }

    /// Removes the intermediate files that this run made, and shows that as one `rm` command.
    pub fn remove_intermediates(&mut self) {
        let pretends = self.pretence().contains(Switches::DRY_RUN);
        let (is_shown, mut is_line_open) = (!self.is_silent(), false);
        for id in self.made_intermediates() {
            let name = self.graph.target(id).name;
            let removal = if pretends { Ok(()) } else { files::remove(name) };
            if is_absence(&removal) {
                continue;
            }
            if !is_line_open {
                self.graph.eval.announce(Event::Phase(Phase::RemovingIntermediates));
            }
            let lead = if std::mem::replace(&mut is_line_open, is_shown && removal.is_ok()) {
                &b" "[..]
            } else {
                b"rm "
            };
            if is_shown {
                let end = if removal.is_ok() { &b""[..] } else { b"\n" };
                self.graph.eval.console.write(Stream::Out, &[lead, name, end].concat());
            }
            self.report_unlink(name, removal);
        }
        if is_line_open {
            self.graph.eval.console.line(&[]);
        }
    }

    fn made_intermediates(&self) -> Vec<TargetId> {
        const KEPT: TargetFlags = TargetFlags::PRECIOUS
            .union(TargetFlags::SECONDARY)
            .union(TargetFlags::NOT_INTERMEDIATE)
            .union(TargetFlags::GOAL);
        let db = &self.graph.eval.db;
        let is_made = |target: &Target| {
            target.is(TargetFlags::INTERMEDIATE) && !target.is(KEPT) && target.is_done()
        };
        if self.pretence().intersects(Switches::QUESTION | Switches::TOUCH)
            || db.modes.intersects(Modes::ALL_SECONDARY | Modes::NO_INTERMEDIATES)
            || !db.targets.ids().any(|id| is_made(&db.targets[id]))
        {
            return Vec::new();
        }
        db.targets.in_listing_order().into_iter().filter(|&id| is_made(&db.targets[id])).collect()
    }
}

fn is_absence(removal: &io::Result<()>) -> bool {
    removal.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotFound)
}
