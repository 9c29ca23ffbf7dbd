//! Sampling the headers that a job has just written into a dependency file.
//!
//! Only the next run reads that file, and by then a header may have been touched or replaced. A
//! wrong guess here costs nothing, since a sample is used only if a makefile comes to name its file.

use super::dependency_files::is_written_by_job;
use super::present::Present;
use super::scene::Scene;
use super::subject::Subject;
use crate::db::{Database, MakefileRole};
use crate::fs::tick::rounding_of;
use crate::os::files;
use crate::record::{Digest, Sample};
use crate::shell::loose_words;
use crate::syntax::dependencies::listings;
use crate::text::path::split_directory;
use crate::text::{HashMap, HashSet};
use crate::tools::generators;

/// The makefiles that were to be included, whether or not they exist.
pub(super) struct Included {
    by_stem: HashMap<&'static [u8], Vec<&'static [u8]>>,
    count: usize,
}

impl Included {
    pub fn of(db: &Database) -> Self {
        let mut included = Self { by_stem: HashMap::default(), count: 0 };
        for makefile in
            db.makefiles.iter().filter(|it| matches!(it.role, MakefileRole::Included(_)))
        {
            let path = db.targets[makefile.target].name;
            included.by_stem.entry(stem(path)).or_default().push(path);
            included.count += 1;
        }
        included
    }

    /// The included makefiles that may list the dependencies of `target`. If there are few, any of them may.
    fn likely_for(&self, target: &[u8]) -> Vec<&'static [u8]> {
        const FEW: usize = 16;
        match self.count <= FEW {
            true => self.by_stem.values().flatten().copied().collect(),
            false => self.by_stem.get(stem(target)).cloned().unwrap_or_default(),
        }
    }
}

/// `main` for `src/main.o`, `.deps/main.Po` and `.main.o.cmd`.
fn stem(path: &[u8]) -> &[u8] {
    split_directory(path).1.split(|&byte| byte == b'.').find(|it| !it.is_empty()).unwrap_or(path)
}

pub(super) fn foresee(
    subject: &Subject,
    present: &Present,
    (started, ended): (i64, i64),
    included: &Included,
    scene: &mut Scene,
) -> Vec<(Digest, Sample)> {
    const LONGEST_FILE: usize = 4 << 20;
    let target = scene.target(subject.id).name;
    let mut seen = None;
    let mut foreseen = Vec::new();
    for file in candidates(target, &present.expansion.text.recipe, included) {
        let is_new = is_written_by_job(&file, started, ended);
        let contents = is_new.then(|| files::read_if_regular(&file, LONGEST_FILE)).flatten();
        let Some(text) = contents.map(|it| it.bytes).filter(|it| !it.contains(&0)) else {
            continue;
        };
        for path in prerequisites(split_directory(target).1, &text) {
            let (tree, known) = (subject.tree, present.needs.all.iter());
            let known = || known.map(|need| tree.digest(scene.path_of(need.target))).collect();
            let (seen, digest): (&mut HashSet<_>, _) =
                (seen.get_or_insert_with(known), tree.digest(&path));
            if seen.insert(digest) {
                foreseen.extend(sample_as_of(started, &path, scene).map(|sample| (digest, sample)));
            }
        }
    }
    foreseen
}

/// The files that may hold the dependencies of `target`.
fn candidates(target: &[u8], recipe: &[u8], included: &Included) -> Vec<Vec<u8>> {
    let mut all = generators::usual_dependency_files(target).to_vec();
    let named = loose_words(recipe, b",>");
    let named = named.map(|word| word.strip_prefix(b"-MF").unwrap_or(word));
    all.extend(named.filter(|word| stem(word) == stem(target)).map(<[u8]>::to_vec));
    all.extend(included.likely_for(target).into_iter().map(<[u8]>::to_vec));
    all.sort_unstable();
    all.dedup();
    all.retain(|path| path != target);
    all
}

/// What a file lists for the targets whose names end in `name`.
fn prerequisites(name: &[u8], text: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let own = listings(text).filter(move |it| it.targets.iter().any(|word| word.ends_with(name)));
    own.flat_map(|it| it.prerequisites)
}

/// A sample, if the file has not changed since `moment`.
fn sample_as_of(moment: i64, path: &[u8], scene: &mut Scene) -> Option<Sample> {
    let probe = scene.known.probes.of_path(path, scene.eval.disk.epoch());
    let changed = probe.status?.ctime;
    // A change just before the job is safe, since a job reads nothing in its first milliseconds. A time that is rounded
    // to seconds could hide a change after the job read the file.
    (changed.saturating_add(rounding_of(changed)) <= moment)
        .then(|| probe.sample_if_modest(None))?
}
