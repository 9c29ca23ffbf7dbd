//! The order of the times of files, by which the makes in and after a vouched job decide.
//!
//! The times themselves differ in each checkout, and so does most of their order. So an entry holds
//! only the comparisons that were made among its inputs, and the order of its outputs.

use std::collections::{BTreeMap, BTreeSet};

use super::refusal::Refusal;
use super::run::WatchedRun;
use super::vouched::{Curiosity, is_shell};
use crate::cache::format::{Effect, Input, InputState, Output};
use crate::cache::sharing::News;
use crate::os::files;
use crate::os::observe::{Touched, Uses};
use crate::os::status::{Kind, Status};
use crate::text::HashMap;
use crate::tools::{Make, Program, Unseen, probes};

/// An input that was there before the run: its time then, and its index in the entry.
type Dated = (i64, u32);

/// The further inputs that say how those in `inputs` have to stand to one another.
pub fn of_inputs(
    run: &WatchedRun,
    inputs: &[Input],
    curiosity: Curiosity,
) -> Result<Vec<Input>, Refusal> {
    let indexes: HashMap<_, _> = inputs.iter().map(|it| &it.path).zip(0..).collect();
    let dated = |file: &Touched| Some((file.before?.mtime, *indexes.get(&run.name(file))?));
    let mut pairs = BTreeMap::<Dated, BTreeSet<Dated>>::new();

    let by_path: HashMap<_, _> = run.trace.files.iter().map(|it| (&*it.path, it)).collect();
    let mut known = HashMap::default();
    let mut find = |path: &Vec<u8>| {
        *known.entry(path.clone()).or_insert_with(|| {
            let real = files::real_path(path);
            dated(by_path.get(&**real.as_ref().unwrap_or(path))?)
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

/// The files whose times a program may have compared without telling which with which.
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
        file.before.is_some_and(|it| it.kind == Kind::File)
            && lookers.any(|it| it.0.is_some_and(|id| comparers[id.0]))
    };
    run.trace.files.iter().filter(is_compared).collect()
}

/// The further outputs that give those in `outputs` their times. Equal times stay equal.
pub fn of_outputs(run: &WatchedRun, outputs: &[Output]) -> Result<Vec<Output>, Refusal> {
    let mut by_time = BTreeMap::<_, Vec<_>>::new();
    for Output { path, effect } in outputs {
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
