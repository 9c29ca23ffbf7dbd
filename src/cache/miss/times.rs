//! The inputs whose times show in what a run has left. Its entry holds only while they keep those times.

use std::collections::BTreeMap;

use bstr::ByteSlice;
use memchr::memmem;

use super::inputs::InputStates;
use super::run::{WatchedRun, is_changed};
use crate::cache::disk::Window;
use crate::cache::format::{Fact, InputState};
use crate::os::files::Mtime;
use crate::os::observe::{Touched, Uses};
use crate::os::system;
use crate::tools::archives::{self, Packing};
use crate::tools::own_files::Tool;
use crate::tools::{compilers, is_of_system, python, utilities};

const DATE: &std::ffi::CStr = c"%Y-%m-%d";

/// Which inputs count by their times without any search.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    None,
    /// Those that a program which keeps times has used.
    Archived,
    /// An output cannot be looked into, or the search has gone on too long.
    Project,
    /// A program has run that exists to keep times.
    NotOfSystem,
    /// A precompiled header has the times of the system's headers too.
    All,
}

pub struct TimeSearch<'a> {
    run: &'a WatchedRun<'a>,
    inputs: Vec<&'a Touched>,
    /// The seconds that have not been found yet, each in its spellings.
    sought: BTreeMap<i64, Spellings>,
    found: Vec<i64>,
    reach: Reach,
    /// Whether the present output is one in which any four bytes turn up by chance.
    is_machine_code: bool,
    /// The number of bytes that may still be searched.
    budget: u64,
}

struct Spellings {
    texts: Vec<String>,
    numbers: [[u8; 4]; 2],
}

impl<'a> TimeSearch<'a> {
    pub fn new(run: &'a WatchedRun<'a>, states: &InputStates<'a>) -> Self {
        // A configure script tries `tar` on files of its own, which says nothing about the others.
        let is_vouched = run.job.is_vouched();
        let is_kept = |file: &Touched| run.is_used_by(file, archives::keeps_times);
        let keeps_times = match is_vouched {
            true => states.iter().any(|it| it.0.before.is_some() && is_kept(it.0)),
            false => run.trace.programs.iter().any(archives::keeps_times),
        };
        let may_show = |(file, state): &&(&Touched, InputState)| match state {
            InputState::Contents { .. } => !file.uses.contains(Uses::EXECUTED),
            InputState::Listing { .. } => keeps_times,
            InputState::Link { .. } => file.uses.contains(Uses::LOOKED) && keeps_times,
            _ => false,
        };
        let inputs = states.iter().filter(may_show).map(|it| it.0);
        let inputs: Vec<_> = inputs.filter(|it| !is_changed(it)).collect();
        let (mut sought, began) = (BTreeMap::new(), run.began.div_euclid(Mtime::SECOND));
        let today = system::local_time(began, DATE);
        for second in inputs.iter().filter(|it| !run.is_of_system(it)).map(|it| second_of(it)) {
            // The minutes and seconds are the same in nearly every time zone and format.
            let [date, time] =
                [DATE, c":%M:%S"].map(|form| move || system::local_time(second, form));
            let texts = || {
                let date = Some(date()).filter(|it| !is_vouched || *it != today);
                [second.to_string(), format!("{second:o}"), time()]
                    .into_iter()
                    .chain(date)
                    .collect()
            };
            let numbers = [(second as u32).to_le_bytes(), (second as u32).to_be_bytes()];
            // A time from during the run looks like the clock, which does not matter to a `--run` or `.CACHE` job.
            if !is_vouched || second < began {
                sought.entry(second).or_insert_with(|| Spellings { texts: texts(), numbers });
            }
        }
        let reach = match (keeps_times, is_vouched) {
            (false, _) => Reach::None,
            (true, false) => Reach::NotOfSystem,
            (true, true) => Reach::Archived,
        };
        Self {
            run,
            inputs,
            sought,
            found: Vec::new(),
            reach,
            is_machine_code: false,
            budget: 4 << 30,
        }
    }

    /// To be called with each piece of each output.
    pub fn look(&mut self, path: &[u8], window: Window, packing: Option<Packing>) {
        let is_plain = || {
            self.run
                .trace
                .programs
                .iter()
                .all(|it| utilities::is_plain(it.name()) || archives::has_own_time(it))
        };
        let compiles = || self.run.trace.programs.iter().any(|it| it.is_compiler());
        let cost = (window.text.len() * self.sought.len()) as u64;
        self.reach = self.reach.max(match packing {
            Some(Packing::PrecompiledHeader) if compiles() => Reach::All,
            Some(_) if !is_plain() => Reach::Project,
            _ if cost > self.budget => Reach::Project,
            _ => Reach::None,
        });
        if window.is_first() {
            self.is_machine_code = compilers::is_machine_code(window.text);
        }
        // The date of the commit, which Go writes into a program, is often that of the checkout too.
        let is_by_go = || self.run.trace.programs.iter().any(|it| Tool::of(it) == Some(Tool::Go));
        if cost > self.budget
            || (self.is_machine_code && is_by_go())
            || python::is_cached_bytecode(path)
        {
            return;
        }
        self.budget -= cost;
        let holds = |spelling: &[u8]| memmem::find(window.text, spelling).is_some();
        // Minutes follow an hour, unlike the line and the column in `a.c:35:22`.
        let holds_text = |text: &[u8]| {
            let follows_hour = |at: usize| window.text[..at].last().is_none_or(u8::is_ascii_digit);
            memmem::find_iter(window.text, text).any(|at| text[0] != b':' || follows_hour(at))
        };
        let is_found = |_: &i64, it: &mut Spellings| {
            it.texts.iter().any(|text| holds_text(text.as_bytes()))
                || (!self.is_machine_code && it.numbers.iter().any(|number| holds(number)))
        };
        self.found.extend(self.sought.extract_if(.., is_found).map(|it| it.0));
    }

    pub fn into_facts(mut self) -> impl Iterator<Item = Fact> {
        self.found.sort_unstable();
        let Self { run, inputs, found, reach, .. } = self;
        let counts = move |file: &&Touched| match reach {
            Reach::All => !(is_of_system(&file.path) && file.path.contains_str(".so")),
            _ if run.is_of_system(file) => false,
            Reach::NotOfSystem => true,
            Reach::Archived | Reach::Project if run.is_used_by(file, archives::keeps_times) => true,
            Reach::Project if run.project().holds(&file.path) => true,
            _ => found.binary_search(&second_of(file)).is_ok(),
        };
        inputs.into_iter().filter(counts).map(move |file| Fact::Time(run.name(file)))
    }
}

fn second_of(file: &Touched) -> i64 {
    file.before.map_or(0, |it| it.mtime.div_euclid(Mtime::SECOND))
}
