//! What a worker adds to an entry, because the files outside the project are not those of the user's machine.

use bstr::BString;

use super::order::{Holding, Item};
use crate::cache::disk::Project;
use crate::cache::format::{Input, InputState, Mode};
use crate::cache::miss::{Refusal, WatchedRun};
use crate::os::files;
use crate::os::observe::machine::is_virtual;
use crate::os::observe::{Details, Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::text::HashSet;
use crate::text::path::{absolute, split_directory};
use crate::tools::{compilers, is_of_system};

pub fn amend(inputs: &mut Vec<Input>, run: &WatchedRun, items: &[Item]) -> Result<(), Refusal> {
    inputs.extend(scratch_folders(run)?);
    let detours = take_mounts_for_links(inputs, run, items)?;
    inputs.extend(detours);
    Ok(())
}

/// A write outside the project may have failed on the worker but would have had an effect on the user's machine. So
/// only new temporary files are allowed, and their folders become inputs.
fn scratch_folders(run: &WatchedRun) -> Result<Vec<Input>, Refusal> {
    let scratch = [Some(&b"/tmp"[..]), run.job.environment.get(b"TMPDIR")];
    let is_write = |it: &&Touched| {
        let is_on_way = it.before.is_some_and(|it| it.kind == Kind::Folder);
        it.uses.intersects(if is_on_way {
            Uses::CHANGING - Uses::MADE_FOLDER
        } else {
            Uses::CHANGING
        })
    };
    let is_outside = |it: &&Touched| !run.project().holds(&it.path) && !is_virtual(&it.path);
    let mut folders = HashSet::default();
    for Touched { path, before, .. } in run.trace.files.iter().filter(is_outside).filter(is_write) {
        if before.is_some() || !scratch.into_iter().flatten().any(|it| Project(it).holds(path)) {
            return Err(Refusal::Outside(BString::from(&**path)));
        }
        folders.insert(absolute(split_directory(path).0, b"/"));
    }
    let input = |path: Vec<u8>| {
        let state = Status::of(&path)
            .map_or(InputState::Absent, |it| InputState::Folder { mode: Mode(it.mode) });
        Input { path: path.into(), state }
    };
    Ok(folders.into_iter().map(input).collect())
}

/// Where the user's `/lib` is a link to `usr/lib`, a worker's sandbox often has that folder mounted twice. Such an
/// input is recorded as the link. The difference shows only to a program that reads the link, or that leaves it by
/// `..`. Returns the further inputs that the latter needs.
fn take_mounts_for_links(
    inputs: &mut [Input],
    run: &WatchedRun,
    items: &[Item],
) -> Result<Vec<Input>, Refusal> {
    let mut is_left = false;
    for input in inputs.iter_mut().filter(|it| matches!(it.state, InputState::Folder { .. })) {
        let (path, target) = (&input.path, BString::from([b"usr", &input.path[..]].concat()));
        let is_link = |it: &Item| it.path == *path && it.holding == Holding::Link(target.clone());
        let Some(file) = run.trace.files.iter().find(|it| *it.path == **path) else { continue };
        let mut readers = file.users.iter().filter(|it| it.1.contains(Uses::LINK_READ));
        // A linker works out the real path of a library only to see whether that is in its sysroot.
        let is_linker = |id| {
            run.program(id).is_some_and(|it| {
                compilers::is_assembler_or_linker(compilers::tool_name(it.name()))
            })
        };
        if items.iter().any(is_link)
            && files::identity(path) == files::identity(&absolute(&target, b"/"))
            && readers.all(|it| is_linker(it.0))
        {
            is_left |= file.details.contains(Details::LEFT);
            input.state = InputState::Link { target };
        }
    }
    // On the user's machine, such a name leads to the same path below `/usr`.
    let detours =
        run.trace.files.iter().filter(|it| is_left && it.details.contains(Details::PAST_ROOT));
    let there = detours.filter(|it| !is_of_system(&[&it.path, &b"/"[..]].concat())).map(|it| {
        match it.before {
            None => Ok(Input {
                path: [b"/usr", &it.path[..]].concat().into(),
                state: InputState::Absent,
            }),
            Some(_) => Err(Refusal::Special(BString::from(&*it.path))),
        }
    });
    there.collect()
}
