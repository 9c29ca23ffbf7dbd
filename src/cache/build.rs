//! One make's part in a build with the cache: joining it, and what the first make does at the end.

use std::io;
use std::sync::{Arc, RwLock};

use rustix::fs::Mode;
use rustix::process;
use ureq::http::Uri;

use super::account::Account;
use super::cached::Cached;
use super::disk::{Hashes, Project};
use super::format::{Credentials, Digest, Format, Setting, Volatile};
use super::hit::{Finder, HitUse, Stores, leftovers};
use super::idle::Idleness;
use super::miss::Keeper;
use super::remote::Farm;
use super::sharing::{Bar, News, Shared, Tally};
use super::stats::Stats;
use super::store::{LocalStore, Server, Uploads};
use super::triage::Triage;
use crate::console::Console;
use crate::options::{Options, SharedFile, Topic};
use crate::os::memory;
use crate::os::observe::host;
use crate::text::path::as_path;
use crate::tools::probes;

pub struct Build {
    shared: Arc<Shared>,
    finder: Arc<Finder>,
    farm: Option<Arc<Farm>>,
    /// This make began the build, and ends it.
    is_first: bool,
    /// A make above is watching this one, and traces its commands on its behalf.
    is_guest: bool,
}

impl Build {
    /// Joins the build that the options of `make` name, or begins one and notes it there. `folder` is absolute.
    pub fn join<E>(
        make: &mut Options,
        folder: &[u8],
        directory: &[u8],
        project: &[u8],
        inner: E,
    ) -> io::Result<(Self, Cached<E>)> {
        memory::share_one_heap();
        let (is_silent, is_tracked) = (make.silent(), make.extensions.record.is_some());
        let is_trial = probes::is_scratch(directory)
            || make.makefiles.iter().any(|it| probes::is_trial_makefile(it));
        let is_audited = make.extensions.has_journal(Topic::Audit);
        let options = &mut make.extensions.cache;
        let urls = [options.shared_store(), options.remote.url.as_ref()];
        let url = urls.map(|it| it.map(Uri::to_string).unwrap_or_default()).join(" ");
        let stores = Digest::of_parts([folder, url.as_bytes(), &[options.is_read_only.into()]]);
        let mut shared =
            match options.build.as_ref().and_then(|it| Shared::join(as_path(&it.file), stores)) {
                Some(shared) => shared,
                None => Shared::create(directory, project, stores)
                    .inspect(|it| options.build = Some(SharedFile::own(it.name())))?,
            };
        let is_first = options.build.as_ref().is_some_and(SharedFile::is_own);
        let answer = (!is_first).then(|| host::greet(shared.name())).flatten();
        let is_guest = answer.is_some();
        shared.enclosing = answer.and_then(|it| postcard::from_bytes(&it).ok()?);
        if is_tracked {
            shared.tell(|| News::Bar(Bar::Tracking));
        }
        let triage = match shared.enclosing {
            None => Triage::Outside,
            Some(_) if is_trial => Triage::Probe,
            Some(_) => Triage::Within,
        };
        let shared = Arc::new(shared);
        let local = Arc::new(LocalStore::new(as_path(folder), Format::Three, options.size()));
        let older =
            Format::OLDER.map(|it| (it, LocalStore::new(as_path(folder), it, options.size())));
        let older = older.into_iter().filter(|it| it.1.folder().exists()).collect();
        let server = options
            .shared_store()
            .map(|url| Arc::new(Server::new(url.clone(), shared.clone(), is_first)));
        let uploads = match server.clone().filter(|_| !options.is_read_only) {
            Some(to) => Some(Arc::new(Uploads::new(shared.open_uploads()?, local.clone(), to))),
            None => None,
        };
        uploads.iter().filter(|_| is_first).for_each(Uploads::start);
        let setting = setting(&shared, directory, project);
        let hashes =
            Arc::new(Hashes::new(shared.open_hashes()?, Some(local.clone()), &setting.project));
        let is_farm = |_: &&Arc<Server>| options.shared_store() == options.remote.url.as_ref();
        let link = server.as_ref().filter(is_farm).and_then(|it| it.link().cloned());
        let farm = Farm::new(&options.remote, link, (&shared, &hashes), is_first);
        let stores = Stores { local, older, server, uploads, hashes, setting };
        // An audit must see each recipe run.
        let hit_use = if options.verifies || is_audited { HitUse::Verify } else { HitUse::Restore };
        let counts_reasons = shared.tally.update(|tally| {
            tally.counts_reasons |= is_first && options.stats.is_some();
            tally.counts_reasons
        });
        let (finds_reasons, may_restore) = (options.explains || counts_reasons, RwLock::new(true));
        let finder = Arc::new(Finder { stores, hit_use, finds_reasons, may_restore });
        let explains = options.explains && triage != Triage::Probe;
        let mut account = Account::new(shared.clone(), explains, counts_reasons);
        account.is_silent = is_silent;
        let keeper = Keeper::new(finder.clone(), shared.clone(), folder)?;
        Ok((
            Self { shared, finder, farm: farm.clone(), is_first, is_guest },
            Cached::new(inner, keeper, account, triage, farm),
        ))
    }

    /// `None` unless this is a sub-make that nothing watches. `arguments` are its command line.
    pub fn idleness(&self, arguments: &[Vec<u8>], console: &Console) -> Option<Idleness> {
        let may_be_spared =
            !self.is_first && !self.is_guest && self.finder.hit_use == HitUse::Restore;
        Idleness::new(
            arguments,
            console,
            may_be_spared.then(|| (self.finder.clone(), self.shared.clone()))?,
        )
    }

    /// Whether this make runs inside a job that the user has declared cacheable with `--run` or `.CACHE`.
    pub fn is_within_action(&self) -> bool {
        self.shared.enclosing.is_some()
    }

    /// Reports the credentials among these variables to the enclosing `--run` or `.CACHE` job. This make may have
    /// printed them without running any recipe.
    pub fn tell_credentials(&self, variables: &[(&[u8], &[u8])]) {
        self.shared.tell_credentials(&Credentials::of(variables.iter().copied()));
    }

    /// Returns the closing line if this make began the build, and the figures if they are wanted.
    pub fn end(self, console: &mut Console) -> Option<(String, Option<Stats>)> {
        let mut stats = None;
        if self.is_first {
            self.farm.iter().for_each(|farm| farm.end());
            self.finder.stores.uploads.iter().for_each(|uploads| uploads.finish());
            let is_wanted = self.shared.tally.update(|it| it.counts_reasons);
            stats = is_wanted.then(|| Stats::of(&self.shared, &self.finder.stores.local));
            self.shared.remove();
        }
        self.shared.print_warnings(console);
        self.is_first.then(|| (self.closing_line(), stats))
    }

    /// Applies a size that has been lowered, even if this build stores nothing.
    pub fn trim_store(&self) {
        if self.is_first {
            self.finder.stores.local.trim();
        }
    }

    /// Removes the drafts that a killed restore has left.
    pub fn clear_leftovers(&self) {
        if self.is_first {
            leftovers::clear(&self.finder.stores.local.draft_lists());
        }
    }

    fn closing_line(&self) -> String {
        let Tally { hits, misses, unstored, differing, saved, remote, .. } =
            self.shared.tally.update(|it| *it);
        let hits = format!("{hits} hit{}", if hits == 1 { "" } else { "s" });
        let misses = format!("{misses} miss{}", if misses == 1 { "" } else { "es" });
        let remote = self.farm.as_ref().map(|_| format!("{} run on the farm", remote.accepted));
        let unstored = (unstored > 0).then(|| format!("{unstored} not stored"));
        let details = Vec::from_iter(remote.into_iter().chain(unstored)).join(", ");
        let details = if details.is_empty() { details } else { format!(" ({details})") };
        match self.finder.hit_use {
            HitUse::Restore => {
                let seconds = std::time::Duration::from_micros(saved).as_secs_f64();
                format!("cache: {hits}, {misses}{details}, {seconds:.1} s saved")
            }
            HitUse::Verify => format!("cache: {hits}, {misses}{details}, {differing} found wrong"),
        }
    }
}

/// `own` is the project that this make would have if it were the first.
fn setting(shared: &Shared, directory: &[u8], own: &[u8]) -> Setting {
    // The only way to learn the mask is to set it.
    let umask = process::umask(Mode::RWXG | Mode::RWXO);
    process::umask(umask);
    let around = |first: &[u8], own: &[u8]| {
        if Project(first).holds(directory) { first } else { own }.to_vec()
    };
    Setting {
        // A build may go on in a folder of its own, as Linux's does with `O=`.
        project: around(&shared.project, own),
        older_project: around(&shared.top, directory),
        directory: directory.to_vec(),
        umask: umask.bits() as _,
        user: process::geteuid().as_raw(),
        group: process::getegid().as_raw(),
        architecture: rustix::system::uname().machine().to_bytes().to_vec(),
        volatile: Volatile::from_environment(),
    }
}
