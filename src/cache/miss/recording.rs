//! Making an entry of a run that ended well, unless something in it cannot be repeated.

use bstr::BString;

use super::inputs::{self, InputStates};
use super::packer::{Packer, Pending};
use super::private::Private;
use super::refusal::Refusal;
use super::run::{WatchedRun, is_changed};
use super::times::TimeSearch;
use super::unseen::{self, Searched};
use super::{conditions, contention, order, outputs, vouched};
use crate::cache::disk::FileData;
use crate::cache::format::{
    CacheEntry, Channel, Credentials, Digest, Effect, Fact, Mode, ObjectId,
};
use crate::cache::hit::facts;
use crate::cache::sharing::News;
use crate::os::files;
use crate::os::observe::{Touched, Uses};
use crate::os::status::Kind;
use crate::os::streams::{Printed, Stream};
use crate::text::HashMap;
use crate::tools::compilation;

pub struct Recorded<'a> {
    pub entry: CacheEntry,
    /// The objects that the entry refers to.
    pub objects: Vec<(ObjectId, Pending<'a>)>,
}

/// `credentials` are the job's. Any that are found in the files that it read are added.
pub fn record<'a>(
    run: &'a WatchedRun,
    key: Digest,
    printed: &'a [Printed],
    (searched, credentials): (&Searched, &'a mut Credentials),
) -> Result<Recorded<'a>, Refusal> {
    let milliseconds = ((files::now() - run.began) / 1_000_000).clamp(0, u32::MAX.into()) as u32;
    if let Some(remark) = run.trace.remarks.iter().find(|it| !vouched::excuses(it, run)) {
        return Err(Refusal::Remark(remark.clone()));
    }
    if printed.iter().any(|it| it.is_partial) {
        return Err(Refusal::TooMuchPrinted);
    }
    // A build folder may be a file system of its own.
    let written =
        run.trace.files.iter().filter(|it| is_changed(it) && run.project().holds(&it.path));
    let by_device: HashMap<_, _> =
        written.filter_map(|it| Some((it.after?.device, &*it.path))).collect();
    if by_device.into_values().chain([&run.setting.project[..]]).any(files::is_disk_full) {
        return Err(Refusal::DiskFull);
    }
    for news in &run.seen.news {
        match news {
            News::Credential(name, value) => credentials.add_secret(name, value),
            News::Bar(bar) => return Err(Refusal::OfGuest(*bar)),
            _ => {}
        }
    }
    let private = Private::of(run);
    unseen::check_programs(run, &private)?;
    let mut states = inputs::states(run, &private)?;
    let mut unseen = unseen::find(run, &states, searched)?;
    let curiosity = unseen.curiosity;
    if run.job.is_vouched() {
        vouched::loosen(&mut states, run, curiosity);
    }
    unseen.facts.extend(private.has_revision.then_some(Fact::Revision));

    states.iter().for_each(|(file, state)| credentials.add_input(&file.path, state));
    let is_makefile = |it: &&Touched| {
        it.uses.contains(Uses::READ)
            && !run.is_of_system(it)
            && run.is_used_by(it, |it| it.make.is_some())
    };
    let makefiles =
        states.iter().map(|it| it.0).filter(|it| run.job.is_vouched() && is_makefile(it));
    makefiles.for_each(|it| credentials.add_makefile(&it.path));
    let credentials = &*credentials;
    let used_credential = || used_credential(run, &states, credentials);
    let times = TimeSearch::new(run, &states);
    let mut packer = Packer::new(credentials, &used_credential, times, &run.setting.project);
    let mut outputs = outputs::list(run, &states, &private, &mut packer)?;
    let needs_serial_build = contention::check(run, &states)?;
    // Such a target is phony in all but name, like `test` or `clean`.
    if outputs.iter().all(|it| it.effect == Effect::Removed)
        && files::identity(run.job.target()).is_none()
        && !run.job.is_vouched()
        && !run.job.is_shell()
    {
        return Err(Refusal::MadeNothing);
    }
    let mut pack = |(stream, text): &'a (Stream, Vec<u8>)| {
        Ok((Channel::from(*stream), packer.pack_printed(text)?))
    };
    let printed = printed.iter().map(|it| it.pieces.iter().map(&mut pack).collect());
    let printed: Vec<Vec<_>> = printed.collect::<Result<_, Refusal>>()?;

    let Packer { times, objects, holds_path, is_stamped, .. } = packer;
    let left = conditions::Left {
        outputs: &outputs,
        is_silent: printed.iter().all(Vec::is_empty),
        holds_path,
        is_stamped,
        times: times.into_facts().collect(),
    };
    let (all, mut inputs) = conditions::of(run, &states, unseen, left);
    if run.job.is_vouched() {
        inputs.extend(order::of_inputs(run, (&inputs, &outputs), curiosity)?);
        outputs.extend(order::of_outputs(run, &outputs)?);
    }
    let mut entry = CacheEntry {
        key,
        milliseconds,
        facts: Vec::new(),
        inputs,
        outputs,
        printed,
        needs_serial_build,
        audience: Default::default(),
        hints: Vec::new(),
        compilations: compilation::count(&run.trace.programs),
    };
    if !all.contains(&Fact::Umask) {
        entry.change_modes(Mode::FOR_FILES.masked(run.setting.umask), Mode::FOR_FILES);
    }
    facts::give(&mut entry, all, run.job, run.setting);
    // A credential may also be in the name of a file.
    match credentials.found_in(&entry.stored()) {
        Some(name) => Err(Refusal::Secret(name.clone())),
        None => Ok(Recorded { entry, objects }),
    }
}

/// A credential whose name or value is in the commands, or in a file that the run has read.
fn used_credential(
    run: &WatchedRun,
    states: &InputStates,
    credentials: &Credentials,
) -> Option<BString> {
    let in_file = |file: &Touched| {
        let mut found = None;
        let data = FileData::open(&file.path, &file.before.filter(|it| it.kind == Kind::File)?)?;
        data.scan(|window| found = found.or_else(|| credentials.used_in(window.text)));
        found
    };
    let files = states.iter().map(|it| it.0).filter(|it| !run.is_of_system(it));
    let mut read =
        files.filter(|it| !credentials.is_empty() && it.uses.intersects(Uses::NEEDING_CONTENTS));
    credentials.used_in(&run.job.command_text()).or_else(|| read.find_map(in_file)).cloned()
}
