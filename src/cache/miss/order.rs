//! The order of file times, on which the makes in and after a `--run` or `.CACHE` job base their decisions.
//!
//! The times themselves differ in each checkout, and so does most of their order. So an entry holds only the
//! comparisons that were made among its inputs, and the order of its outputs.

use std::collections::{BTreeMap, BTreeSet};

use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use super::vouched::{Curiosity, is_shell};
use crate::cache::format::{Effect, Input, InputState, Output};
use crate::cache::sharing::News;
use crate::os::files::{self, Mtime};
use crate::os::observe::{ProgramId, Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::text::path::split_directory;
use crate::text::{HashMap, HashSet};
use crate::tools::{Make, Program, Unseen, probes};

/// An input that was there before the run: its time then, and its index in the entry.
type Dated = (i64, u32);

/// The further inputs, of state `Compared`, that say which of `inputs` must be newer than which.
pub fn of_inputs(
    run: &WatchedRun,
    (inputs, outputs): (&[Input], &[Output]),
    curiosity: Curiosity,
) -> Result<Vec<Input>, Refusal> {
    let indexes: HashMap<_, _> = inputs.iter().map(|it| &it.path).zip(0..).collect();
    let dated = |file: &Touched| Some((file.before?.mtime, *indexes.get(&run.name(file))?));
    let mut pairs = BTreeMap::<Dated, BTreeSet<Dated>>::new();

    let by_path: HashMap<_, _> = run.trace.files.iter().map(|it| (&*it.path, it)).collect();
    // A copy that has kept the time of its original is compared as that original.
    let originals = outputs.iter().filter_map(|it| match &it.effect {
        Effect::DatedLike { input, .. } => {
            Some((run.project().path(&it.path), run.project().path(input)))
        }
        _ => None,
    });
    let (originals, mut known) = (HashMap::from_iter(originals), HashMap::default());
    let mut find = |path: &Vec<u8>| {
        *known.entry(path.clone()).or_insert_with(|| {
            let real = files::real_path(path).unwrap_or_else(|| path.clone());
            dated(by_path.get(&**originals.get(&real).unwrap_or(&real))?)
        })
    };
    for news in &run.seen.news {
        let News::Compared(comparison) = news else { continue };
        let prerequisites: Vec<_> = comparison.prerequisites.iter().filter_map(&mut find).collect();
        for target in comparison.targets.iter().filter_map(&mut find) {
            pairs.entry(target).or_default().extend(&prerequisites);
        }
    }

    let (own, others): (Vec<_>, Vec<_>) =
        compared_unseen(run, curiosity).into_iter().partition(|it| run.project().holds(&it.path));
    let mut chain: Vec<_> = own.into_iter().filter_map(dated).collect();
    if let Some(&oldest) = chain.iter().min() {
        // The order among the system's own files differs between machines, and decides nothing.
        let (older, rest): (Vec<_>, _) =
            others.into_iter().filter_map(dated).partition(|it| it.0 <= oldest.0);
        pairs.entry(oldest).or_default().extend(older);
        chain.extend(rest);
    }
    chain.sort_unstable();
    for pair in chain.windows(2) {
        pairs.entry(pair[0]).or_default().insert(pair[1]);
        pairs.entry(pair[1]).or_default().insert(pair[0]);
    }

    let path = |index: u32| inputs[index as usize].path.clone();
    let latest = pairs.iter().flat_map(|it| it.1.iter().chain([it.0])).max().copied();
    if let Some((_, index)) = latest.filter(|it| it.0 > run.began) {
        return Err(Refusal::Future(path(index)));
    }
    let compared =
        pairs.into_iter().filter(|it| !it.1.is_empty()).map(|((time, index), others)| {
            let those = |are_newer| others.iter().filter(move |it| (it.0 > time) == are_newer);
            let [newer, not_newer] = [true, false].map(|it| those(it).map(|it| it.1).collect());
            Input { path: path(index), state: InputState::Compared { newer, not_newer } }
        });
    Ok(compared.collect())
}

/// The files whose times a program may have compared, where the trace does not show the pairs.
fn compared_unseen<'a>(run: &WatchedRun<'a>, curiosity: Curiosity) -> Vec<&'a Touched> {
    let compares = |program: &Program| {
        // All targets of a trial build are new.
        (program.make == Some(Make::Foreign) && !probes::is_scratch(&program.directory))
            || program.unseen_input() == Some(Unseen::OrderOfTimes)
            || (curiosity.shells_compare_times && is_shell(program))
    };
    let comparers: Vec<_> = run.trace.programs.iter().map(compares).collect();
    let is_compared = |file: &&Touched| {
        let mut lookers = file.users.iter().filter(|it| it.1.contains(Uses::LOOKED));
        // A make looks at its own directory in order to list it.
        let is_meant = |id: ProgramId| match file.before.map(|it| it.kind) {
            Some(Kind::File) => true,
            Some(Kind::Folder) => {
                let program = &run.trace.programs[id.0];
                program.make.is_some()
                    && run.project().holds(&file.path)
                    && !program.directory.starts_with(&file.path)
            }
            _ => false,
        };
        lookers.any(|it| it.0.is_some_and(|id| comparers[id.0] && is_meant(id)))
    };
    run.trace.files.iter().filter(is_compared).collect()
}

/// The further outputs, of effect `Dated`, that give `outputs` their times. Equal times stay equal, and the earliest
/// come first.
pub fn of_outputs(run: &WatchedRun, outputs: &[Output]) -> Result<Vec<Output>, Refusal> {
    let mut by_time = BTreeMap::<_, Vec<_>>::new();
    let copies: HashSet<_> =
        outputs.iter().filter(|it| it.effect.only_dates()).map(|it| &it.path).collect();
    for Output { path, effect } in outputs.iter().filter(|it| !copies.contains(&it.path)) {
        if let Effect::File { .. } | Effect::Link { .. } = effect {
            let now =
                Status::of(&run.project().path(path)).ok_or(Refusal::Unstable(path.clone()))?;
            by_time.entry(now.mtime).or_default().push(path);
        }
    }
    if by_time.len() > Effect::MOST_RANKS as usize {
        return Err(Refusal::TooLarge);
    }
    let ranked = by_time.into_values().zip(0..).flat_map(|(paths, rank)| {
        paths.into_iter().map(move |it| Output { path: it.clone(), effect: Effect::Dated { rank } })
    });
    Ok(ranked.collect())
}

/// The files that a run has used and left alone, by the second of their times. An output may have
/// been given the time of one of them.
pub struct Originals<'a>(HashMap<i64, Vec<&'a Touched>>);

impl<'a> Originals<'a> {
    pub fn of(run: &WatchedRun<'a>) -> Self {
        let mut all = HashMap::<_, Vec<_>>::default();
        let files = run.trace.files.iter().filter(|_| run.job.is_vouched());
        for file in
            files.filter(|it| it.uses.intersects(Uses::READ | Uses::LOOKED) && !is_changed(it))
        {
            if let Some(before) = file.before.filter(|it| it.kind == Kind::File) {
                all.entry(before.mtime.div_euclid(Mtime::SECOND)).or_default().push(file);
            }
        }
        Self(all)
    }

    /// How to give `copy` its time again, if it has that of an original. `now` is its status.
    pub fn dating(&self, copy: &Touched, now: &Status, run: &WatchedRun) -> Option<Effect> {
        let in_whole_seconds = now.mtime.rem_euclid(Mtime::SECOND) == 0;
        let all = self.0.get(&now.mtime.div_euclid(Mtime::SECOND))?.iter();
        let candidates =
            all.filter(|it| in_whole_seconds || it.before.is_some_and(|it| it.mtime == now.mtime));
        // A checkout gives many files one time, so the name and the size have to identify the original.
        let likeness = |it: &&&Touched| {
            let has_name = split_directory(&it.path).1 == split_directory(&copy.path).1;
            let has_copier = it.users.iter().any(|it| copy.users.iter().any(|own| own.0 == it.0));
            (has_copier, has_name, it.before.is_some_and(|it| it.size == now.size))
        };
        let best = candidates.clone().map(|it| likeness(&it)).max().filter(|it| it.1 || it.2)?;
        let [original] = Vec::from_iter(candidates.filter(|it| likeness(it) == best))[..] else {
            return None;
        };
        let dating = Effect::DatedLike { input: run.name(original), in_whole_seconds };
        copy.uses.contains(Uses::TIME_SET).then_some(dating)
    }
}
