//! What becomes of the running recipes when a fatal signal comes.
//!
//! Make passes on only SIGTERM, and only to the commands that it started itself. The other signals
//! usually go to the whole process group, and a second one could cut a program's clean-up short.

use rustix::process::kill_process;

use super::runner::Host;
use super::script::Script;
use crate::os::process::{self, Exit, Pid};
use crate::os::signals::{self, Held, Signal};
use crate::os::{files, writers};

/// Waits for the commands of `recipes`, which are in the order of their start, and removes the files
/// that they leave half made.
pub(super) fn stop_recipes(signal: Signal, recipes: &[(Pid, &Script)], host: &mut dyn Host) {
    if !signal.is_stop_request() && !recipes.is_empty() {
        host.parts().console.say_waiting_for_jobs();
    }
    let mut running: Vec<_> = recipes.iter().copied().rev().collect();
    // The products of these commands cannot be trusted, whenever they are written.
    let (mut unfinished, mut obeyed) = (Vec::new(), Vec::new());
    while !running.is_empty() {
        let held = Held::new();
        // Another kind of stop request that comes meanwhile is obeyed too.
        let is_new_request = |it: &Signal| it.is_stop_request() && !obeyed.contains(it);
        if let Some(request) = signals::pending().filter(is_new_request) {
            drop(held);
            obeyed.push(request);
            for (pid, _) in running.iter().filter(|_| request == Signal::TERMINATE) {
                // It fails only if the command now belongs to another user.
                let _ = kill_process(*pid, rustix::process::Signal::TERM);
            }
            // The products go at once, since make may be killed before a slow command has ended.
            // Even if the recipe then succeeds, the beginning of its work is gone.
            let spoilt = running.iter().filter(|it| it.1.remove_products(host) > 0);
            unfinished.extend(spoilt.map(|it| it.0));
        } else if let Some((pid, exit)) = process::reap_any() {
            drop(held);
            for (_, script) in running.extract_if(.., |it| it.0 == pid) {
                script.report_late(exit, host);
                unfinished
                    .extend((exit != Exit::SUCCESS || script.has_more_commands()).then_some(pid));
            }
        } else {
            held.sleep(None);
        }
    }
    let scripts = recipes.iter().filter(|it| unfinished.contains(&it.0)).map(|it| it.1);
    remove_late_products(scripts, host);
}

/// A command, or a program that outlived it, may have written its product after the signal.
fn remove_late_products<'a>(scripts: impl Iterator<Item = &'a Script>, host: &mut dyn Host) {
    let all: Vec<_> = scripts.map(|it| (it, host.products(it.spec.id))).collect();
    writers::await_end(all.iter().flat_map(|it| &it.1).map(|it| it.name));
    for (script, products) in all {
        if products.iter().any(|it| files::regular_file_mtime(it.name).is_some()) {
            script.remove_products(host);
        }
    }
}
