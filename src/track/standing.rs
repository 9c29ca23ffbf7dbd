//! Who made a file. `--track` may remake a file that plain make would leave alone only if a tracked job wrote it and it
//! still holds what the job left, or if such a job was killed while writing it.

use super::held::{Likeness, have_same_bytes};
use super::recipe::Expansion;
use super::scene::Scene;
use super::subject::{ByProduct, Product, Subject};
use crate::fs::Mtime;
use crate::fs::tick::tick_of;
use crate::record::{
    Build, Entry, Files, Found, Held, Key, Life, Making, Output, Role, Start, State,
};
use crate::verdict::Change;

/// What the record says of the files of a subject.
pub(super) enum Standing {
    /// No tracked job left them as they are. This has the rule's last build, if there was one.
    Adopted(Option<Box<Build<'static>>>),
    /// This make must not judge the files: a job for them is running (perhaps the one that started this make), they are
    /// another user's, or this rule is only a fallback for them (see `is_bystander`).
    Busy,
    /// Their last job did not end well.
    Spoilt(Change),
    /// This rule built them.
    Built(Box<Build<'static>>, Likeness),
    /// Another rule built them in an earlier build, as one in another folder does.
    BuiltOtherwise(Box<Build<'static>>),
    /// They are a tracked job's, and only their times can say whether they are up to date. Two rules
    /// of one build would otherwise remake the same file in turn.
    Shared,
}

/// An entry's evidence that a tracked job left a file as it is.
#[derive(Clone, Copy)]
struct Claim {
    likeness: Likeness,
    plain_time: i64,
}

/// An entry, with its claim to each product.
struct Witness {
    state: State<'static>,
    claims: ByProduct<Option<Claim>>,
    is_running: bool,
}

impl Witness {
    fn new(entry: Entry<'static>, subject: &Subject, scene: &mut Scene) -> Self {
        let (claims, life) = match &entry.state {
            State::Running(start) => {
                let life = scene.known.records.life_of(subject.key, start.make);
                let started = entry.job.map_or(0, |job| job.started);
                (claims_of_unfinished(start, started, life, subject, scene), life)
            }
            state => (claims_of_output(state.output(), subject, scene), Life::Unknown),
        };
        Self { state: entry.state, claims, is_running: life == Life::Alive }
    }

    /// `None` unless it has a claim to every product.
    fn likeness(&self) -> Option<Likeness> {
        self.claims.iter().try_fold(Likeness::Same, |worst, it| Some(worst.max((*it)?.likeness)))
    }

    fn mishap(&self) -> Option<Change> {
        match (&self.state, self.likeness()?) {
            _ if self.is_running => None,
            (_, Likeness::Touched) => None,
            (State::Running(_), _) | (State::Built(_), Likeness::Emptied) => {
                Some(Change::Unfinished)
            }
            (State::Failed(_), _) => Some(Change::Failed),
            _ => None,
        }
    }

    fn into_build(self) -> Option<Box<Build<'static>>> {
        if let State::Built(build) = self.state { Some(build) } else { None }
    }
}

fn own_witness(subject: &Subject, scene: &mut Scene) -> Option<Witness> {
    Some(Witness::new(scene.entry(subject.key)?, subject, scene))
}

/// The entries of the other rules for the same file. The claims of a rule that runs make are dropped, unless the
/// subject is a `::` rule.
fn other_witnesses(subject: &Subject, scene: &mut Scene) -> Vec<Witness> {
    let is_double_colon = scene.target(subject.id).first_rule.is_some();
    let Key { shelf, file, rule } = subject.key;
    let others = scene.known.records.all_for((shelf, file), Some(rule), scene.eval.disk.epoch());
    let witness = |entry: Entry<'static>| {
        let has_a_say = entry.role == Role::Maker || is_double_colon;
        let mut witness = Witness::new(entry, subject, scene);
        witness.claims.iter_mut().filter(|_| !has_a_say).for_each(|claim| *claim = None);
        witness
    };
    others.into_iter().map(witness).collect()
}

impl Standing {
    /// The build that the files are compared with, or else the last that this rule has had.
    pub fn build(&self) -> Option<&Build<'static>> {
        match self {
            Self::Built(build, _) | Self::BuiltOtherwise(build) => Some(build),
            Self::Adopted(last) => last.as_deref(),
            Self::Busy | Self::Spoilt(_) | Self::Shared => None,
        }
    }

    /// Whether the files are as this rule's last job left them, however that ended.
    pub fn is_told_by_own_entry(subject: &Subject, scene: &mut Scene) -> bool {
        let ended = own_witness(subject, scene).filter(|it| it.state.output().is_some());
        ended.and_then(|it| it.likeness()).is_some_and(|it| it <= Likeness::Copied)
    }

    pub fn of(subject: &Subject, recipe: &Expansion, scene: &mut Scene) -> Self {
        let is_double_colon = scene.target(subject.id).first_rule.is_some();
        let own = own_witness(subject, scene);
        if own.as_ref().is_some_and(|it| it.is_running) {
            return Self::Busy;
        }
        let likeness = own.as_ref().and_then(Witness::likeness);
        let is_settled = likeness.is_some_and(|it| it != Likeness::Touched);
        // What `vpath` finds was made for another folder, and this make would make its own.
        let is_elsewhere = subject.products[0].path != scene.target(subject.products[0].id).name;
        let others = match (is_settled && !is_double_colon) || is_elsewhere {
            true => Vec::new(),
            false => other_witnesses(subject, scene),
        };
        // If one `::` rule has left the file half made, nothing that the others did can be trusted.
        if let Some(change) = own.iter().chain(&others).find_map(Witness::mishap) {
            return Self::Spoilt(change);
        }
        let ended = others.into_iter().filter(|it| !it.is_running);
        let other = ended.filter_map(|it| Some((it.likeness()?, it))).min_by_key(|it| it.0);
        let other = other.filter(|(its, _)| !is_settled && likeness.is_none_or(|own| *its < own));
        let own = own.and_then(Witness::into_build);
        let has_made_them = own.as_ref().is_some_and(|it| it.making == Making::Made);
        match (other.map(|(its, it)| (its, it.into_build())), likeness) {
            (Some((_, Some(build))), _)
                if !is_double_colon
                    && is_bystander(subject, recipe, has_made_them, &build, scene) =>
            {
                Self::Busy
            }
            (Some((Likeness::Same | Likeness::Copied, Some(build))), _)
                if !is_double_colon && build.ended < scene.known.build.began =>
            {
                Self::BuiltOtherwise(build)
            }
            (Some(_), _) => Self::Shared,
            (None, Some(likeness)) => match own {
                Some(build) => Self::Built(build, likeness),
                None => Self::Shared,
            },
            (None, None) => Self::Adopted(own),
        }
    }
}

/// Whether a rule is only a fallback for files that another rule has built. A pattern may fit them by chance from
/// another folder, and a recipe may be there only to complain if they are missing.
fn is_bystander(
    subject: &Subject,
    recipe: &Expansion,
    has_made_them: bool,
    other: &Build,
    scene: &Scene,
) -> bool {
    let target = scene.target(subject.id);
    let is_built_in = target.recipe.as_ref().is_some_and(|it| it.location.is_none());
    let source = target.edges().next().map(|it| subject.tree.name(scene.path_of(it.target)));
    let fits_by_chance = target.stem.is_some() && source != other.inputs.first().map(|it| it.name);
    (fits_by_chance && is_built_in) || (!has_made_them && (fits_by_chance || recipe.always_fails()))
}

/// For each product that is a tracked job's, the time that plain make would have left it with.
pub(super) fn plain_times(subject: &Subject, scene: &mut Scene) -> ByProduct<Option<i64>> {
    let mut witnesses = other_witnesses(subject, scene);
    witnesses.extend(own_witness(subject, scene));
    let earliest = |position| {
        let claims = witnesses.iter().filter_map(|it| -> Option<Claim> { it.claims[position] });
        claims.map(|claim| claim.plain_time).min()
    };
    (0..subject.products.len()).map(earliest).collect()
}

fn claims_of_output(
    output: Option<&Output>,
    subject: &Subject,
    scene: &mut Scene,
) -> ByProduct<Option<Claim>> {
    let is_copy = output.is_some_and(|it| it.record_time != scene.known.records.time(subject.key));
    let products = subject.products.iter();
    match output.map(|it| &it.files) {
        Some(Files::Each(files)) if files.len() == products.len() => {
            products.zip(files).map(|(&it, &held)| claim_to(it, held?, is_copy, scene)).collect()
        }
        Some(&Files::Summed(summed)) => {
            let likeness = subject.likeness_to_sum(summed, is_copy, scene);
            products
                .map(|it| Some(Claim { likeness: likeness?, plain_time: it.time(scene)? }))
                .collect()
        }
        _ => products.map(|_| None).collect(),
    }
}

fn claim_to(product: Product, held: Held, is_copy: bool, scene: &mut Scene) -> Option<Claim> {
    let (likeness, time) = (product.likeness(held, is_copy, scene)?, product.time(scene)?);
    Some(Claim {
        likeness,
        plain_time: if held.has_time(time) { held.plain_time.min(time) } else { time },
    })
}

/// The claims of a job that never ended. A product that the job did not change is claimed only if an earlier tracked
/// job had left it. Any other is claimed if it was last written while the job may have been running.
fn claims_of_unfinished(
    start: &Start,
    started: i64,
    life: Life,
    subject: &Subject,
    scene: &mut Scene,
) -> ByProduct<Option<Claim>> {
    /// A make updates its presence file twice a second, and its commands may outlive it.
    const GRACE: i64 = 2 * Mtime::SECOND;
    let record_time = scene.known.records.time(subject.key);
    let is_copy = start.record_time != record_time;
    let until = match life {
        Life::Alive => i64::MIN,
        Life::GaveUp(time) if !is_copy => time,
        // A copy of the tree has given all its files one time, which says nothing of the job.
        Life::GaveUp(time) | Life::LastSeen(time)
            if is_copy && time.abs_diff(record_time) <= GRACE as u64 =>
        {
            started.saturating_add(GRACE)
        }
        Life::GaveUp(time) | Life::LastSeen(time) => time.saturating_add(GRACE),
        Life::Unknown => started.saturating_add(GRACE),
    };
    let is_in_job = |time: i64| time.saturating_add(tick_of(time)) >= started && time <= until;
    let claim = |(position, &product): (usize, &Product)| {
        let (status, found) = (product.status(scene)?, start.found.get(position));
        if let Some(&Found { held: Some(held), is_own, .. }) = found
            && let Some(claim) = claim_to(product, held, is_copy, scene)
            && claim.likeness <= Likeness::Copied
        {
            return is_own.then_some(claim);
        }
        // The job has changed at most the mode of a file that no tracked job made.
        if let Some(&Found { held: Some(old), is_own: false, .. }) = found
            && product
                .held(Some(old), scene)
                .is_some_and(|new| new.time == old.time && have_same_bytes(old, new))
        {
            return None;
        }
        // Format 1 does not say who made the file, so one that was copied with the record counts as the job's.
        let is_copied_along =
            found.is_none() && is_copy && status.mtime.abs_diff(record_time) <= GRACE as u64;
        let plain_time = found.and_then(|it| it.plain_time).unwrap_or(status.mtime);
        (is_in_job(status.mtime) || is_in_job(status.ctime) || is_copied_along)
            .then_some(Claim { likeness: Likeness::Same, plain_time })
    };
    subject.products.iter().enumerate().map(claim).collect()
}
