//! The present value of each fact that an entry may depend on.

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock, Mutex};

use bstr::{BString, ByteSlice};

use crate::cache::disk::Project;
use crate::cache::format::{Audience, CacheEntry, CacheJob, Digest, Fact, Setting};
use crate::os::observe::machine;
use crate::os::status::Status;
use crate::os::{files, process, program, streams};
use crate::text::path::{join, split_directory};
use crate::text::{HashMap, fits};
use crate::tools::{ci, loader, own_files};

/// Gives an entry these facts, as they are now.
pub fn give(entry: &mut CacheEntry, all: BTreeSet<Fact>, job: &CacheJob, setting: &Setting) {
    let key = entry.key;
    entry.audience = audience(&Vec::from_iter(&all), key, job, setting);
    entry.hints = hints(all.iter(), job, setting);
    let digests: Vec<_> = all.iter().map(|it| fact_digest(it, key, job, setting)).collect();
    entry.facts = all.into_iter().zip(digests).collect();
}

/// The key goes into the digest, so that equal values cannot be recognised in different entries.
pub fn fact_digest(fact: &Fact, key: Digest, job: &CacheJob, setting: &Setting) -> Digest {
    Digest::of_parts([&key.0[..]].into_iter().chain(value(fact, job, setting).as_deref()))
}

fn value(fact: &Fact, job: &CacheJob, setting: &Setting) -> Option<Vec<u8>> {
    static PROCESSOR: LazyLock<Vec<u8>> = LazyLock::new(machine::processor);
    let (environment, project) = (&job.environment, Project(&setting.project));
    let pairs = || variables(fact, job, setting).flat_map(|(name, value)| [name, value]);
    Some(match fact {
        Fact::Variable(name) => environment.lasting_value(name)?,
        Fact::VariablesFrom(start) => environment.values_from(start),
        // An archive also shows whether two of its members are one file.
        Fact::Time(name) => Status::of(&project.path(name))
            .map(|it| [it.mtime, it.links as i64].map(i64::to_le_bytes).concat())?,
        Fact::WaitingInput => streams::has_waiting_input().then(Vec::new)?,
        Fact::Processor => PROCESSOR.clone(),
        Fact::Host => {
            let names = rustix::system::uname();
            [names.nodename(), names.release(), names.version()]
                .map(|it| it.to_bytes_with_nul())
                .concat()
        }
        Fact::Checkout(_) => joined([project.0].into_iter().chain(job.other_name_of_directory())),
        // The shell or the compiler may treat other bytes as syntax, so such a path counts as it is.
        Fact::MappedCheckout
            if !project.0.iter().all(|it| it.is_ascii_alphanumeric() || b"/._-+@".contains(it)) =>
        {
            value(&Fact::Checkout("".into()), job, setting)?
        }
        Fact::MappedCheckout => job.other_name_of_directory()?.to_vec(),
        Fact::AllVariables => {
            joined([ci::FURTHER.as_bytes(), &setting.volatile.added].into_iter().chain(pairs()))
        }
        Fact::Variables(patterns) => {
            let ignored = patterns.iter().filter(|it| setting.volatile.may_leave_out_for_user(it));
            joined(ignored.map(|it| &it[..]).chain([&b""[..]]).chain(pairs()))
        }
        Fact::User => [setting.user, setting.group].map(u32::to_le_bytes).concat(),
        Fact::Umask => setting.umask.to_le_bytes().into(),
        Fact::Architecture => setting.architecture.clone(),
        Fact::Output => {
            let it = job.layout;
            let layout = [it.are_joined, it.out_is_terminal, it.err_is_terminal].map(u8::from);
            // Programs choose their colours by these.
            let kinds = [&b"TERM"[..], b"COLORTERM"].map(|it| environment.get(it).unwrap_or(b"="));
            let kinds = kinds.into_iter().filter(|_| job.has_terminal());
            // With these, make says that what it holds back or pipes will reach a terminal.
            let claims =
                [("MAKE_TERMOUT", it.out_is_terminal), ("MAKE_TERMERR", it.err_is_terminal)];
            let claims = claims.into_iter().filter(|it| !it.1).map(|it| it.0.as_bytes());
            let claims = claims.filter(|name| environment.get(name).is_some());
            joined([&layout[..]].into_iter().chain(kinds).chain(claims))
        }
        Fact::Program(name) => {
            let path = environment.get(b"PATH");
            let found = program::find(name, path).map(with_real_folder).unwrap_or_default();
            // What a relative folder of `PATH` leads to depends on the directory of each process.
            let relative = path?.split_str(":").filter(|it| !it.starts_with(b"/"));
            joined([&project.name(&found)[..]].into_iter().chain(relative))
        }
        Fact::Kernel => rustix::system::uname().release().to_bytes().into(),
        Fact::MakeOptions => environment.make_options(),
        Fact::Width => streams::widths().into_iter().flat_map(u16::to_le_bytes).collect(),
        Fact::Revision => revision(job, project),
        Fact::Libraries(names) => {
            let index = library_index()?;
            joined(
                names.iter().map(|name| {
                    index.get(&loader::plain_name(name)).map_or(&[][..], Vec::as_slice)
                }),
            )
        }
    })
}

/// If Git cannot be asked, this returns a unique value, so that nothing matches it.
fn revision(job: &CacheJob, project: Project) -> Vec<u8> {
    let ask = |query: &str| {
        let words =
            [&b"git"[..], b"-C", project.0].into_iter().chain(query.as_bytes().split_str(" "));
        process::output_of(
            &Vec::from_iter(words.map(Vec::from)),
            &job.environment.entries().collect(),
        )
    };
    let answers: Option<Vec<_>> = own_files::REVISION_QUERIES.into_iter().map(ask).collect();
    match answers.filter(|it| !it[0].is_empty()) {
        Some(answers) => joined(answers.iter().map(Vec::as_slice)),
        None => [files::now(), std::process::id().into()].map(i64::to_le_bytes).concat(),
    }
}

/// `/bin` is often a link to `/usr/bin`. Only Clang works out other paths from the way it was found.
fn with_real_folder(program: Vec<u8>) -> Vec<u8> {
    let (folder, name) = split_directory(&program);
    let is_clang = files::real_path(&program).is_some_and(|it| it.contains_str("clang"));
    files::real_path(folder).filter(|_| !is_clang).map(|it| join(&it, name)).unwrap_or(program)
}

fn joined<'a>(parts: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    Digest::of_parts(parts).0.into()
}

/// The variables that are set, among those that `Fact::AllVariables` or `Fact::Variables` covers.
pub fn variables<'a>(
    fact: &'a Fact,
    job: &'a CacheJob,
    setting: &'a Setting,
) -> impl Iterator<Item = (&'a [u8], &'a [u8])> {
    job.environment.iter().filter(move |(name, value)| {
        let is_meant = match fact {
            Fact::AllVariables => true,
            Fact::Variables(patterns) => patterns.iter().any(|it| fits(it, name)),
            _ => false,
        };
        is_meant && !setting.volatile.leaves_out(name, value)
    })
}

/// For each variable that the facts cover, enough of a digest to tell a change, and too little to reveal the value.
pub fn hints<'a>(
    facts: impl Iterator<Item = &'a Fact>,
    job: &'a CacheJob,
    setting: &'a Setting,
) -> Vec<(BString, [u8; 2])> {
    let hint = |(name, value): (&[u8], &[u8])| {
        let [first, second, ..] = Digest::of_parts([name, value]).0;
        (name.into(), [first, second])
    };
    facts.flat_map(|fact| variables(fact, job, setting)).map(hint).collect()
}

/// The audience of an entry with these facts, if it were made now.
fn audience(facts: &[&Fact], key: Digest, job: &CacheJob, setting: &Setting) -> Audience {
    let narrows = |it: &&&Fact| matches!(it, Fact::Checkout(_) | Fact::AllVariables | Fact::User);
    let digests = facts.iter().filter(narrows).map(|it| fact_digest(it, key, job, setting));
    let mut digests: Vec<_> = digests.map(|it| it.0).collect();
    digests.sort_unstable();
    Audience(*Digest::of_parts(digests).0.first_chunk().expect("a digest is longer"))
}

/// The audiences of all entries that this job could use.
pub fn audiences(key: Digest, job: &CacheJob, setting: &Setting) -> [Audience; 5] {
    let (path, user) = (&Fact::Checkout("".into()), &Fact::User);
    let all: [&[&Fact]; 5] =
        [&[], &[path], &[user], &[path, user], &[path, user, &Fact::AllVariables]];
    all.map(|facts| audience(facts, key, job, setting))
}

type LibraryIndex = HashMap<Vec<u8>, Vec<u8>>;

/// For each name, all that the loader's index says of it. `None` if that cannot be read.
pub fn library_index() -> Option<Arc<LibraryIndex>> {
    static KNOWN: Mutex<Option<(Status, Arc<LibraryIndex>)>> = Mutex::new(None);
    let (status, mut known) = (Status::of(loader::INDEX)?, KNOWN.lock().expect("no thread panics"));
    if known.as_ref().is_none_or(|it| it.0 != status) {
        let mut index = LibraryIndex::default();
        let file = files::read_if_regular(loader::INDEX, 64 << 20)?;
        for (name, library) in loader::libraries(&file.bytes)? {
            index
                .entry(loader::plain_name(name))
                .or_default()
                .extend(library.into_iter().chain([0]));
        }
        *known = Some((status, Arc::new(index)));
    }
    known.as_ref().map(|it| it.1.clone())
}
