//! A `Link` is a missing prerequisite (`Need`), spelled as its makefile would spell it.

use std::cell::LazyCell;

use glob::{MatchOptions, Pattern};

use super::advisor::{Advisor, Task};
use super::wishes::{Need, Wanted};
use crate::advice::{Effect, Objection, Plan, Spelled};
use crate::audit::build::{Build, Spot};
use crate::audit::record::{FileId, Traits, Use};
use crate::db::Edge;
use crate::os::checkout::tracked_files;
use crate::report::relative;
use crate::report::{Place, full_name};
use crate::text::HashSet;

pub struct Link<'a> {
    pub task: Task,
    pub need: Need,
    pub target: Spelled,
    pub prerequisite: Spelled,
    /// The rule that leads to the prerequisite.
    pub maker: Option<&'a Place>,
    /// A further line, without which the prerequisite would have no rule.
    pub support: Option<String>,
    pub effects: Vec<Effect>,
    recipe: Option<Place>,
    /// In another branch, the recipe may use `$^`.
    pub may_be_listed: bool,
    /// The rule that leads to the prerequisite stands in a conditional.
    pub is_conditional: bool,
}

type Tracked<'a> = LazyCell<HashSet<Vec<u8>>, Box<dyn FnOnce() -> HashSet<Vec<u8>> + 'a>>;

pub fn spell<'a>(needs: &[(Task, Need)], advisor: &mut Advisor<'a>) -> Vec<Link<'a>> {
    let build = advisor.build;
    let tracked: Tracked = LazyCell::new(Box::new(|| tracked_files(build.checkout().as_bytes())));
    let mut spell = |&(task, need): &(Task, Need)| {
        let link = advisor
            .plan(need.target.make)
            .and_then(|plan| Link::new(task, need, &plan, build, &tracked));
        let link = link.map(|link| {
            let (make, texts) = (need.target.make, &advisor.texts);
            let is_listed =
                !link.is_order_only() && texts.may_list_prerequisites(make, link.recipe.as_ref());
            Link {
                may_be_listed: is_listed,
                is_conditional: texts.is_conditional(make, link.maker),
                ..link
            }
        });
        link.map_err(|objection| advisor.decline(task, objection)).ok()
    };
    needs.iter().filter_map(&mut spell).collect()
}

impl<'a> Link<'a> {
    fn new(
        task: Task,
        need: Need,
        plan: &Plan,
        build: &'a Build,
        tracked: &Tracked,
    ) -> Result<Self, Objection> {
        let of_target = |it: Spot| plan.spell(&build[it].name);
        let of_file = |file: FileId| {
            let name = build.name_in(need.target.make, file);
            plan.spellings.of_file(&[&name, &build[file].path])
        };
        let of_product =
            |file| in_recipe(file, need.target, plan, build).map_or_else(|| of_file(file), Ok);
        let (target, mut effects) = (of_target(need.target)?, Vec::new());
        let (prerequisite, maker, support) = match need.on {
            Wanted::Target(it) => (of_target(it)?, Some(it), None),
            Wanted::Source(file) => {
                (source(of_file(file)?, file, need.target, plan, build, tracked), None, None)
            }
            // Another make has made it before this one starts. Other settings may give it another name.
            Wanted::Product(file, None) => {
                let product = of_product(file)?;
                (Spelled { text: format!("$(wildcard {})", product.text), ..product }, None, None)
            }
            Wanted::Product(file, Some(maker)) => {
                let product = of_product(file)?;
                let first = of_target(maker)?;
                effects.push(needs(&product, &first, Edge::empty()));
                // After an empty recipe, make looks at the file's time again.
                let rule = format!("{}: {} ;", product.text, first.text);
                (product, Some(maker), Some(rule))
            }
            Wanted::Force => {
                let (name, is_defined) = force(plan);
                effects.extend((!is_defined).then(|| Effect::Phony(name.into())));
                let spelled = Spelled { text: name.into(), name: name.into() };
                (spelled, None, (!is_defined).then(|| format!(".PHONY: {name}")))
            }
        };
        let step = plan.steps.get(&target.name);
        if step.is_some_and(|it| it.depends_on(&prerequisite.name)) {
            return Err(Objection::Choice("it is a prerequisite already, but two recipes make it"));
        }
        if step.is_some_and(|it| it.uses_newer) && !need.edge.contains(Edge::ORDER_ONLY) {
            return Err(Objection::Choice(
                "the recipe works on $?, which a new prerequisite would upset",
            ));
        }
        effects.push(needs(&target, &prerequisite, need.edge));
        if build[need.target].job.as_ref().is_some_and(|it| it.has_failed) {
            effects.push(Effect::RunsMore);
        }
        let maker = maker.and_then(|it| build[it].place.as_ref());
        let recipe = step.and_then(|it| it.recipe.clone());
        Ok(Self {
            task,
            need,
            target,
            prerequisite,
            maker,
            support,
            effects,
            recipe,
            may_be_listed: false,
            is_conditional: false,
        })
    }

    pub fn is_order_only(&self) -> bool {
        self.need.edge.contains(Edge::ORDER_ONLY)
    }

    /// The link's own effect, without the effects of its `support`.
    pub fn effect(&self) -> Effect {
        needs(&self.target, &self.prerequisite, self.need.edge)
    }

    /// The lines that add just this link. `middle` stands between the target and the prerequisite.
    pub fn lines(&self, middle: &str) -> String {
        // The lines would be right only inside the conditional.
        if self.is_conditional {
            return String::new();
        }
        let rule = format!("{}{middle} {}", self.target.text, self.prerequisite.text);
        [rule].into_iter().chain(self.support.clone()).collect::<Vec<_>>().join("\n")
    }

    /// The lines that add this link as a rule of its own.
    pub fn plain_lines(&self, build: &Build) -> String {
        let colon = if build[self.need.target].is(Traits::DOUBLE_COLON) { "::" } else { ":" };
        self.lines(&format!("{colon}{}", if self.is_order_only() { " |" } else { "" }))
    }
}

fn needs(target: &Spelled, prerequisite: &Spelled, edge: Edge) -> Effect {
    Effect::Needs { target: target.name.clone(), prerequisite: prerequisite.name.clone(), edge }
}

/// The name of a target that is always remade, and whether the makefiles have it already.
fn force(plan: &Plan) -> (&'static str, bool) {
    match plan.steps.get("FORCE").filter(|it| it.has_rule) {
        None => ("FORCE", false),
        Some(it) if it.commands.is_empty() && it.needs.is_empty() => {
            ("FORCE", it.is_phony() || !it.exists)
        }
        Some(_) => ("ALWAYS", false),
    }
}

/// The word with variables by which the recipe of `user` names a file.
fn in_recipe(file: FileId, user: Spot, plan: &Plan, build: &Build) -> Option<Spelled> {
    let directory = build.makes[user.make].directory.as_bytes();
    let mut words = plan.spellings.in_recipe(plan.steps.get(&build[user].name)?.recipe.as_ref()?);
    words.find(|it| full_name(it.name.as_bytes(), directory) == build[file].path)
}

/// Spells a source. One that another checkout may lack goes in `$(wildcard)`, since make would stop if it is missing.
fn source(
    file: Spelled,
    id: FileId,
    user: Spot,
    plan: &Plan,
    build: &Build,
    tracked: &Tracked,
) -> Spelled {
    let (step, own) = (plan.steps.get(&build[user].name), in_recipe(id, user, plan, build));
    // A whole variable, such as `$(PYTHON)`, may be set to something that is no file.
    let is_variable = own.as_ref().is_some_and(|it| it.text.ends_with([')', '}']));
    let file = own.unwrap_or(file);
    let is_come_across =
        build[user].job.as_ref().is_some_and(|it| it.use_of(id).contains(Use::COME_ACROSS));
    let is_local = !tracked.is_empty() && !tracked.contains(build[id].path.as_bytes());
    let last_part = |name: &str| name.rsplit('/').next().unwrap_or_default().to_owned();
    let in_folder = file.name.rsplit_once('/').filter(|_| is_come_across).map(|(folder, last)| {
        [
            format!("{folder}/*"),
            format!("{folder}/*.{}", last.rsplit('.').next().unwrap_or_default()),
        ]
    });
    let named = step.iter().flat_map(|it| &it.commands).flat_map(|it| it.split([' ', ';', '\n']));
    let globs = named.chain(in_folder.iter().flatten().map(String::as_str));
    let by_glob = glob_for(&file.name, globs, user, build).and_then(|glob| {
        Some(file.text.strip_suffix(&last_part(&file.name))?.to_owned() + &last_part(&glob))
    });
    match by_glob.or((is_local || is_variable || is_come_across).then(|| file.text.clone())) {
        Some(text) => Spelled { text: format!("$(wildcard {text})"), ..file },
        None => file,
    }
}

/// The first glob in `words`, such as `data/*.csv`, that matches `name` and only files that the recipe has read.
fn glob_for<'a>(
    name: &str,
    words: impl Iterator<Item = &'a str>,
    user: Spot,
    build: &Build,
) -> Option<String> {
    let options = MatchOptions {
        require_literal_separator: true,
        require_literal_leading_dot: true,
        ..MatchOptions::new()
    };
    let directory = &build.makes[user.make].directory;
    let uses = build[user].job.iter().flat_map(|it| &it.uses);
    let sources = uses.filter(|it| it.1.contains(Use::READ) && build[it.0].makers.is_empty());
    let read = LazyCell::new(|| {
        HashSet::from_iter(sources.map(|it| relative(&build[it.0].path, directory)))
    });
    let is_plain = |word: &&str| {
        let (folder, last) = word.rsplit_once('/').unwrap_or(("", word));
        last.contains('*')
            && !folder.contains('*')
            && word.chars().all(|it| it.is_alphanumeric() || "*-_./".contains(it))
    };
    let fits = |word: &&str| {
        let on_disk = glob::glob_with(&format!("{}/{word}", Pattern::escape(directory)), options);
        let is_read =
            |path: std::path::PathBuf| read.contains(&relative(&path.to_string_lossy(), directory));
        Pattern::new(word).is_ok_and(|it| it.matches_with(name, options))
            && on_disk.is_ok_and(|all| all.flatten().all(is_read))
    };
    words.map(|it| it.trim_start_matches("./")).filter(is_plain).find(fits).map(String::from)
}
