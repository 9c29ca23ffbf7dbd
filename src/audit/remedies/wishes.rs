//! What the makefiles would have to say for a fault to be gone.

use super::advisor::Advisor;
use crate::advice::{Edit, Objection};
use crate::audit::build::{Build, Spot};
use crate::audit::checks::{Defect, Fault};
use crate::audit::order::Order;
use crate::audit::record::{FileId, Traits, Use};
use crate::db::Edge;
use crate::lint::Naming;
use crate::os::files;
use crate::os::status::{Kind, Status};
use crate::text::is_among;
use crate::text::path::{split_directory, split_suffix};

pub enum Wish {
    Needs(Need),
    /// One run of a rule's recipe makes all of its targets.
    Group(Spot),
    /// The target is not a file. If it cannot be declared phony, it gets the prerequisite `FORCE`.
    Phony(Spot),
    /// The target's recipe creates this folder itself. If that edit is not possible, the `Need` is used instead.
    Folder(FileId, Need, Spot),
    /// The recipe ends by touching its target.
    Touch(Spot),
}

#[derive(Clone, Copy)]
pub struct Need {
    pub target: Spot,
    pub on: Wanted,
    pub edge: Edge,
    /// The recipe has read this file, and is ordered after whatever makes it.
    pub read: Option<FileId>,
}

#[derive(Clone, Copy)]
pub enum Wanted {
    /// A target of the same make.
    Target(Spot),
    Source(FileId),
    /// A file that has no rule in this make, and the target here whose recipe leads to it.
    Product(FileId, Option<Spot>),
    Force,
}

impl Wish {
    pub fn as_need(&self) -> Option<Need> {
        match *self {
            Self::Needs(need) | Self::Folder(_, need, _) => Some(need),
            Self::Phony(target) => Some(Need::plain(target, Wanted::Force)),
            Self::Group(_) | Self::Touch(_) => None,
        }
    }
}

impl Need {
    fn plain(target: Spot, on: Wanted) -> Self {
        Self { target, on, edge: Edge::empty(), read: None }
    }

    /// `second` only waits for `first`.
    fn order(first: Spot, second: Spot, build: &Build) -> Result<Self, Objection> {
        if first.make != second.make {
            return Err(Objection::Choice("one recipe runs both makes at the same time"));
        }
        let edge = if build[second].is(Traits::PHONY) { Edge::empty() } else { Edge::ORDER_ONLY };
        Ok(Self { edge, ..Self::plain(second, Wanted::Target(first)) })
    }

    /// A change of `file` remakes `target`.
    fn of_file(target: Spot, file: FileId, build: &Build) -> Self {
        let is_here = |it: &Spot| it.make == target.make;
        let maker = build[file].makers.last().map(|it| it.0).or(build.rules_for(file).next());
        let on = match (build.rules_for(file).find(is_here), maker) {
            (Some(rule), _) => Wanted::Target(rule),
            (None, None) => Wanted::Source(file),
            (None, _) if is_rewritten(file, build) => Wanted::Source(file),
            // A file that a recipe writes on the side changes only when its target does.
            (None, Some(maker))
                if is_here(&maker) && !build[maker].is(Traits::PHONY | Traits::MISSING) =>
            {
                Wanted::Target(maker)
            }
            (None, Some(maker)) => Wanted::Product(file, build.line_of(maker).find(is_here)),
        };
        Self::plain(target, on)
    }
}

pub fn of(fault: &Fault, order: &Order, advisor: &mut Advisor) -> Result<Wish, Objection> {
    let (build, &Fault { target, file, other, .. }) = (advisor.build, fault);
    let other = other.unwrap_or(target);
    // What a generated makefile lacks belongs in its source, whatever that is.
    let main = advisor.texts.main(fault.site(order).make)?;
    advisor.workshop.check_file(&Edit::append(main, ""))?;
    match fault.problem {
        Defect::MissingPrerequisite if is_template(file, target, build) => Err(Objection::Choice(
            "remaking a copy of a template would undo what its user has put in",
        )),
        Defect::MissingPrerequisite
            if is_written_each_time(file, build) && !is_rewritten(file, build) =>
        {
            Err(Objection::Choice(
                "a command writes the file in every run, so it needs a rule of its own",
            ))
        }
        Defect::MissingPrerequisite => {
            Ok(Wish::Needs(Need { read: Some(file), ..Need::of_file(target, file, build) }))
        }
        // With `FORCE`, a recipe that writes its own target would do so in every run, and outdate all its dependents.
        Defect::SubMakeNotRun if is_own_product(target, build) => {
            Ok(Wish::Needs(Need::of_file(target, file, build)))
        }
        Defect::SubMakeNotRun => Ok(Wish::Needs(Need::plain(target, Wanted::Force))),
        // The file was made twice, by the runs for two targets of one rule.
        Defect::FileRace
            if is_of_one_rule(other, file, build) && is_declared(target, file, build) =>
        {
            Ok(Wish::Group(other))
        }
        Defect::FileRace => file_race(target, file, other, order, advisor).map(Wish::Needs),
        Defect::FolderRace => folder_race(target, file, other, order, advisor),
        Defect::RemovalRace => {
            Err(Objection::Choice("run them in turn, each with a $(MAKE) of its own"))
        }
        Defect::SharedOutput => shared_output(target, file, other, order, advisor),
        Defect::TargetAbsent | Defect::TargetLeftOld => command(target, advisor),
        Defect::TargetBackdated => {
            let is_alone =
                |it: Status| it.kind == Kind::Folder || it.kind == Kind::File && it.links == 1;
            let is_own = Status::of(build[file].path.as_bytes()).is_some_and(is_alone);
            let (plan, node) = (advisor.plan(target.make)?, &build[target]);
            let mut commands = plan.steps.get(&node.name).into_iter().flat_map(|it| &it.commands);
            if commands.any(|it| it.contains("touch -") || it.contains("--mtime")) {
                return Err(Objection::Choice("the recipe sets that time on purpose"));
            }
            let has_others = build.makes[target.make].nodes.iter().any(|it| {
                it.file != node.file
                    && node.job.as_ref().is_some_and(|job| job.use_of(it.file).contains(Use::WROTE))
                    && it.is(Traits::HAS_RECIPE)
            });
            match is_own && node.peers.is_empty() && !has_others {
                true => Ok(Wish::Touch(target)),
                false => {
                    Err(Objection::Choice("touch $@ would not date just what the recipe makes"))
                }
            }
        }
        Defect::PeerAbsent => Err(Objection::Choice("make the file, or take it out of the rule")),
    }
}

/// The follow-up to a race between sub-makes. Once they are ordered, the file that one makes still has to become a
/// prerequisite in the other.
pub fn sequel(fault: &Fault, order: &Order, build: &Build) -> Option<Need> {
    let &Fault { target, file, .. } = fault;
    let has_read = build[target].job.as_ref()?.use_of(file).contains(Use::READ);
    let is_due = fault.problem == Defect::FileRace && fault.site(order) != target && has_read;
    (is_due
        && !is_written_each_time(file, build)
        && !is_declared(target, file, build)
        && !build[target].is(Traits::PHONY)
        && build[file].package.is_none())
    .then(|| Need::of_file(target, file, build))
}

/// If a phony or missing target has written a file that has no rule, how its job used the file.
fn command_behind(file: FileId, build: &Build) -> Option<Use> {
    let &(maker, how) = build[file].makers.last()?;
    let is_command = build[maker].is(Traits::PHONY | Traits::MISSING);
    (is_command && build.rules_for(file).next().is_none()).then_some(how)
}

/// Whether a file was there before, and a command such as `format` has only changed it.
fn is_rewritten(file: FileId, build: &Build) -> bool {
    command_behind(file, build).is_some()
        && build[file].makers.first().is_some_and(|it| !it.1.contains(Use::FOUND_NOTHING))
}

/// Whether a phony or missing target writes the file in every run. A job that looks at the file first may not.
fn is_written_each_time(file: FileId, build: &Build) -> bool {
    command_behind(file, build).is_some_and(|how| !how.intersects(Use::READ | Use::ASKED))
}

fn is_declared(target: Spot, file: FileId, build: &Build) -> bool {
    build[target].needs().any(|it| build[target.beside(it)].file == file)
}

/// Whether the explicit rule of a target is also that for another file.
fn is_of_one_rule(target: Spot, file: FileId, build: &Build) -> bool {
    let is_beside =
        |it: Spot| it != target && it.make == target.make && build[it].place == build[target].place;
    !build[target].is(Traits::BY_PATTERN | Traits::PHONY | Traits::ARCHIVE_MEMBER)
        && build.rules_for(file).any(is_beside)
}

/// Whether the target is only an initial copy of `file`, as in `config.h: ; cp config.def.h $@`.
fn is_template(file: FileId, target: Spot, build: &Build) -> bool {
    const TEMPLATES: &str = "def default defaults dist example sample skel template tmpl tpl";
    const SETTINGS: &str = "config conf env local settings";
    let has_word = |id: FileId, words: &str| {
        let name = split_directory(build[id].path.as_bytes()).1.to_ascii_lowercase();
        name.split(|it| !it.is_ascii_alphanumeric()).any(|word| is_among(words, word))
    };
    let content =
        |id: FileId| files::read_if_regular(build[id].path.as_bytes(), 1 << 20).map(|it| it.bytes);
    let own = build[target].file;
    build[target].needs().next().is_none()
        && (has_word(file, TEMPLATES) || has_word(own, SETTINGS) && content(own) == content(file))
}

fn is_own_product(target: Spot, build: &Build) -> bool {
    let mut makers = build[build[target].file].makers.iter();
    makers.any(|it| it.0 == target && it.1.contains(Use::WROTE))
}

fn file_race(
    user: Spot,
    file: FileId,
    maker: Spot,
    order: &Order,
    advisor: &mut Advisor,
) -> Result<Need, Objection> {
    let build = advisor.build;
    let (first, second) = order.parting(maker, user).unwrap_or((maker, user));
    let job = build[user].job.as_ref().ok_or(Objection::Ineffective)?;
    let how = job.use_of(file);
    check_serial_order(user, file, maker, order, advisor)?;
    if is_rewritten(file, build) {
        return Err(Objection::Choice("each build of the one would then run the other's command"));
    }
    let needs_contents = !is_written_each_time(file, build)
        && how.intersects(Use::READ | Use::FOUND_NOTHING)
        && build[file].package.is_none();
    match second == user
        && first.make == user.make
        && needs_contents
        && !build[user].is(Traits::PHONY)
    {
        true => Ok(Need::of_file(user, file, build)),
        false => Need::order(first, second, build),
    }
}

fn folder_race(
    user: Spot,
    folder: FileId,
    maker: Spot,
    order: &Order,
    advisor: &mut Advisor,
) -> Result<Wish, Objection> {
    let build = advisor.build;
    check_serial_order(user, folder, maker, order, advisor)?;
    if let Some(rule) = build.rules_for(folder).find(|it| it.make == user.make) {
        return Ok(Wish::Needs(Need {
            edge: Edge::ORDER_ONLY,
            ..Need::plain(user, Wanted::Target(rule))
        }));
    }
    let (first, second) = order.parting(maker, user).unwrap_or((maker, user));
    let need = Need::order(first, second, build)?;
    // Any other command may fail if the folder is there already.
    let plan = advisor.plan(maker.make)?;
    let commands =
        plan.steps.get(&build[maker].name).map(|it| it.commands.concat()).unwrap_or_default();
    let count = |text| commands.matches(text).count();
    let is_tolerant = count("mkdir -p") > 0 && count("mkdir -p") == count("mkdir ");
    Ok(if is_tolerant { Wish::Folder(folder, need, user) } else { Wish::Needs(need) })
}

fn shared_output(
    one: Spot,
    file: FileId,
    other: Spot,
    order: &Order,
    advisor: &mut Advisor,
) -> Result<Wish, Objection> {
    let build = advisor.build;
    let is_its_target = |it: Spot| build[it].file == file && !build[it].is(Traits::PHONY);
    if !is_its_target(one) && !is_its_target(other) {
        return Err(Objection::Choice("give each recipe a file of its own, such as $@.tmp"));
    }
    if is_of_one_rule(one, build[other].file, build) && one.make == other.make {
        return Ok(Wish::Group(one));
    }
    // Keep the order of a serial build, so that the same recipe still writes last.
    let (one, other) = order.parting(one, other).unwrap_or((one, other));
    let (first, second) =
        if comes_before(one, other, advisor)? { (one, other) } else { (other, one) };
    if build[first].is(Traits::PHONY) && build.makes_below(first).next().is_none() {
        return Err(Objection::Choice("ordering them would have the one run the other's command"));
    }
    Need::order(first, second, build).map(Wish::Needs)
}

/// Objects if the recipe ran without the file, and does so in a serial build too, since running it later would change
/// its result. A recipe that has only read an old copy of a target may be moved.
fn check_serial_order(
    user: Spot,
    file: FileId,
    maker: Spot,
    order: &Order,
    advisor: &mut Advisor,
) -> Result<(), Objection> {
    let build = advisor.build;
    let Some((job, making)) = build[user].job.as_ref().zip(build[maker].job.as_ref()) else {
        return Ok(());
    };
    let has_done_without = job.use_of(file).contains(Use::FOUND_NOTHING)
        || job.span.end <= making.span.start && build.rules_for(file).next().is_none();
    let (first, second) = order.parting(maker, user).unwrap_or((maker, user));
    match !job.has_failed && has_done_without && comes_before(second, first, advisor)? {
        true => Err(Objection::Choice(
            "the recipe works without it, and would give something else with it",
        )),
        false => Ok(()),
    }
}

/// Whether a serial build runs the recipe of `one` first. Both are targets of the same make.
fn comes_before(one: Spot, other: Spot, advisor: &mut Advisor) -> Result<bool, Objection> {
    let plan = advisor.plan(one.make)?;
    let turn = |it: Spot| plan.steps.get(&advisor.build[it].name).and_then(|step| step.turn);
    Ok(turn(one).zip(turn(other)).is_some_and(|(one, other)| one < other))
}

/// A target that its recipe leaves alone is a command, unless it looks like a file that was forgotten.
fn command(target: Spot, advisor: &mut Advisor) -> Result<Wish, Objection> {
    let (build, plan) = (advisor.build, advisor.plan(target.make)?);
    let (node, step) =
        (&build[target], plan.steps.get(&build[target].name).ok_or(Objection::NoTrial)?);
    let last_part = split_directory(node.name.as_bytes()).1;
    let has_suffix = split_suffix(last_part.get(1..).unwrap_or_default()).1.len() > 1;
    let leaves_file = |it: &(FileId, Use)| {
        it.1.contains(Use::WROTE) && !it.1.contains(Use::LEFT_NOTHING) && build[it.0].is_in_project
    };
    let leaves_files = node.job.iter().flat_map(|it| &it.uses).any(leaves_file);
    let is_named =
        step.commands.iter().any(|it| it.split([' ', ';', '>']).any(|it| it == node.name));
    let rule = advisor.texts.rule(target.make, step.recipe.as_ref());
    let may_differ =
        leaves_files || rule.is_some_and(|it| advisor.texts.alternatives(it).is_some());
    let mut files = build.makes[target.make]
        .nodes
        .iter()
        .filter(|it| it.is(Traits::HAS_RECIPE) && !it.is(Traits::PHONY));
    let is_dated = !node.is(Traits::MISSING)
        && (has_suffix || files.any(|it| it.needs().any(|it| it == target.node)));
    let may_be_file = match has_suffix {
        true => may_differ || is_named,
        false => {
            may_differ && Naming::of(last_part) == Naming::Other && !node.is(Traits::BY_PATTERN)
        }
    };
    match is_dated || may_be_file {
        true => {
            Err(Objection::Choice("have the recipe write $@, or make it phony if it is no file"))
        }
        false => Ok(Wish::Phony(target)),
    }
}
