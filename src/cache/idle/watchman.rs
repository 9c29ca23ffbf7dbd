//! The executor that notices whether a make runs any command but idle sub-makes.

use std::io;
use std::sync::Arc;

use bstr::ByteSlice;

use super::note::{Idleness, Note};
use crate::cache::triage::does_nothing;
use crate::console::Console;
use crate::error::Result;
use crate::exec::action::{Action, ActionId, Origin};
use crate::exec::executors::{Executor, Start, Wait, Wake, Wires};
use crate::fs::looks::{self, Question};
use crate::os::process::{DEFAULT_SHELL, Exit, Pid};
use crate::os::{files, program};
use crate::shell;
use crate::text::HashMap;
use crate::text::path::join;

pub struct Watchman {
    inner: Box<dyn Executor>,
    idleness: Arc<Idleness>,
    sub_makes: HashMap<ActionId, SubMake>,
}

struct SubMake {
    process: Pid,
    /// The length of the build's log when it began.
    since: u64,
    /// The path by which the command reaches the sub-make's directory, or `.` if it stays here.
    way: Vec<u8>,
}

impl Watchman {
    pub fn new(inner: Box<dyn Executor>, idleness: Arc<Idleness>) -> Self {
        Self { inner, idleness, sub_makes: HashMap::default() }
    }

    /// All that a sub-make has seen and printed counts for this make too.
    fn take_over(
        &self,
        SubMake { process, since, way }: SubMake,
        console: &mut Console,
    ) -> Option<()> {
        let (note, printed) = self.idleness.note_of(process, since)?;
        let Note { directory, looks: all, cost, .. } = &note;
        looks::note(Question::RealPath, &way, || looks::of_text(Some(directory)));
        let is_here = console.directory.as_ref() == Some(directory);
        for ((question, path), answer) in all {
            match is_here || path.starts_with(b"/") {
                true => looks::note(*question, path, || Some(*answer)),
                false => looks::note(*question, &join(directory, path), || Some(*answer)),
            }
        }
        printed.iter().for_each(|(stream, text)| console.note_printed(*stream, text));
        let mut below = self.idleness.below.lock().expect("no thread panics");
        *below = (below.0 + cost.0, below.1 + cost.1);
        Some(())
    }
}

impl Executor for Watchman {
    fn inner(&mut self) -> Option<&mut dyn Executor> {
        Some(&mut *self.inner)
    }

    fn start(&mut self, action: Action, wires: Wires, console: &mut Console) -> io::Result<Start> {
        // `Queries` notes the inputs of a `$(shell)`, or gives up on the note if they are not known.
        if matches!(action.origin, Origin::Shell) || !looks::are_kept() {
            return self.inner.start(action, wires, console);
        }
        if does_nothing(&action.commands[0], action.environment) {
            return self.inner.start(action, wires, console);
        }
        let (id, way, since) = (action.id, way_of_sub_make(&action), self.idleness.length_of_log());
        let start = self.inner.start(action, wires, console);
        match (&start, way) {
            (&Ok(Start::Running(process)), Some(way)) => {
                self.sub_makes.insert(id, SubMake { process, since, way });
            }
            _ => looks::give_up(),
        }
        start
    }

    fn poll(&mut self, wait: Wait, console: &mut Console) -> Result<Option<Wake>> {
        let wake = self.inner.poll(wait, console)?;
        if let Some(Wake::Ended(id, outcome)) = &wake
            && let Some(sub_make) = self.sub_makes.remove(id).filter(|_| looks::are_kept())
            && (outcome.exit != Exit::SUCCESS || self.take_over(sub_make, console).is_none())
        {
            looks::give_up();
        }
        Ok(wake)
    }
}

/// The path to a sub-make's directory. `None` unless the command does nothing but start rmake.
fn way_of_sub_make(action: &Action) -> Option<Vec<u8>> {
    let command = &action.commands[0];
    let commands = match &command.arguments[..] {
        words if !command.ends_in_script => vec![words.to_vec()],
        [shell, option, script] if shell == DEFAULT_SHELL && option == b"-c" => {
            shell::plain_commands(script)?
        }
        _ => return None,
    };
    let (mut way, words) = match &commands[..] {
        [words] => (b".".to_vec(), words),
        [first, words]
            if let [name, folder] = &first[..]
                && name == b"cd" =>
        {
            looks::take(Question::Rights, folder);
            action.environment.value(b"CDPATH=").is_none().then_some((folder.clone(), words))?
        }
        _ => return None,
    };
    let (name, path) = (words.first()?, action.environment.value(b"PATH="));
    let found = program::find(name, path).ok().filter(|it| it.starts_with(b"/"))?;
    (files::identity(&found)? == files::identity(b"/proc/self/exe")?).then_some(())?;
    for place in program::places(name, path).take_while(|it| *it != found).chain([found.clone()]) {
        // After `cd`, a relative folder of `PATH` leads elsewhere.
        place.starts_with(b"/").then(|| looks::take(Question::Contents, &place))?;
    }
    // If this misses an option, the path does not lead to the sub-make's directory, and the note simply never matches.
    for (word, next) in words.iter().zip(words.iter().skip(1).map(Some).chain([None])) {
        let attached = word.strip_prefix(b"--directory=").or(word.strip_prefix(b"-C"));
        let folder =
            attached.and_then(|it| if it.is_empty() { Some(next?.as_bytes()) } else { Some(it) });
        match folder {
            Some(folder @ [b'/', ..]) => way = folder.to_vec(),
            Some(folder) => way = join(&way, folder),
            None => {}
        }
    }
    Some(way)
}
