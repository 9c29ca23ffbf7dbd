//! The forms in which a target can be given a prerequisite.

use bstr::ByteSlice;

use super::advisor::{Advisor, Candidate};
use super::links::Link;
use super::wishes::Wanted;
use crate::advice::{Edit, Objection, Plan, Proposal, Spelled};
use crate::audit::record::Traits;
use crate::report::Place;
use crate::text::{HashSet, distinct, grouped};
use crate::written::outline::{Rule, find_mark, words_of};

/// GNU Make can crash if `.EXTRA_PREREQS` brings in many names that no rule has. So a longer list is
/// named in `.PRECIOUS` too, which means nothing for a source.
const MOST_UNKNOWN: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    OrderOnly,
    Normal,
    /// It keeps the prerequisite out of `$^`.
    Extra,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Site {
    /// In the conditional or the included file that the rules are in.
    WithRules,
    /// At the end of the first makefile, where all variables are set.
    End,
}

pub fn propose(links: &[Link], advisor: &mut Advisor) {
    extend_rules(links, advisor);
    for form in [Form::OrderOnly, Form::Normal, Form::Extra] {
        for site in [Site::WithRules, Site::End] {
            add_lines(links, form, site, advisor);
        }
    }
}

/// Adds to a rule's own line what all of its targets lack.
fn extend_rules(links: &[Link], advisor: &mut Advisor) {
    let build = advisor.build;
    let open = links.iter().filter(|it| advisor.is_open(it.task));
    let by_rule = grouped(open.map(|it| ((it.need.target.make, &build[it.need.target].place), it)));
    let mut candidates = Vec::new();
    for ((make, place), links) in by_rule {
        let (Some(rule), Ok(plan)) =
            (advisor.texts.own_rule(make, place.as_ref()), advisor.plan(make))
        else {
            continue;
        };
        // A prerequisite that is right in only one branch of a conditional must not go on the rule's own line.
        let is_always_there = |it: &&Link| !it.is_conditional && !it.may_be_listed;
        let links: Vec<_> = links.iter().copied().filter(is_always_there).collect();
        let shared = common_to_all(&links, rule, place, &plan);
        let edits = extension(rule, &shared, &plan);
        if !edits.is_empty() {
            candidates.extend(candidate(&shared, Ok(edits), |it| it.plain_lines(build), advisor));
        }
    }
    advisor.submit(candidates);
}

/// The links for the prerequisites that every target of a rule lacks or has.
fn common_to_all<'a, 'b>(
    links: &[&'a Link<'b>],
    rule: &Rule,
    place: &Option<Place>,
    plan: &Plan,
) -> Vec<&'a Link<'b>> {
    let targets: Vec<_> =
        plan.steps.iter().filter(|it| it.1.rule == *place && !it.1.commands.is_empty()).collect();
    let is_pattern = rule.sides().is_some_and(|it| it.0.bytes.contains(&b'%'));
    let is_common = |same: &Vec<&Link>| {
        let Link { prerequisite, .. } = same[0];
        let lacking: HashSet<_> = same.iter().map(|it| &it.target.name).collect();
        let is_in_recipe = rule.recipe.iter().any(|it| it.bytes.contains_str(&prerequisite.text));
        let is_own_folder = same[0].is_order_only() && !prerequisite.text.contains('%');
        let mut for_goals = targets.iter().filter(|it| it.1.turn.is_some() || !is_pattern);
        // In a clean tree, make would prefer any other pattern rule to one that needs a chain of rules.
        let needs_chain = plan.steps.get(&prerequisite.name).is_some_and(|it| it.is_implicit);
        // One target says little about the others that a pattern may come to make.
        (!is_pattern || !needs_chain && (lacking.len() > 1 || is_in_recipe || is_own_folder))
            && for_goals.all(|(name, step)| {
                lacking.contains(name)
                    || step.depends_on(&prerequisite.name)
                    || step.peers.iter().any(|it| lacking.contains(it))
            })
    };
    let by_prerequisite =
        grouped(links.iter().map(|&it| ((&it.prerequisite, it.is_order_only()), it)));
    by_prerequisite.into_iter().map(|it| it.1).filter(is_common).flatten().collect()
}

fn extension(rule: &Rule, links: &[&Link], plan: &Plan) -> Vec<Edit> {
    let Some((_, rest)) = rule.sides() else { return Vec::new() };
    let [normal, order_only] = [false, true].map(|is_order_only| {
        let wanted = links.iter().filter(|it| it.is_order_only() == is_order_only);
        let list = distinct(wanted.map(|it| it.prerequisite.clone()));
        plan.spellings.of_list(&list, &|_| false)
    });
    let bar = find_mark(rest.bytes, b'|');
    let end_of = |length| words_of(rest.slice(0..length)).last().map_or(rest, |it| it.end());
    let end = end_of(rest.bytes.len());
    let additions = match bar {
        Some(bar) => vec![(end_of(bar), normal), (end, order_only)],
        None if order_only.is_empty() => vec![(end, normal)],
        None => vec![(end, [normal, vec!["|".into()], order_only].concat())],
    };
    let wanted = additions.into_iter().filter(|it| !it.1.is_empty());
    wanted
        .map(|(at, words)| Edit::replace(at, &wrapped(at.first_line().bytes.len(), &words)))
        .collect()
}

/// Adds one line for all the targets of a rule that lack the same.
fn add_lines(links: &[Link], form: Form, site: Site, advisor: &mut Advisor) {
    let build = advisor.build;
    let fits = |it: &&Link| {
        advisor.is_open(it.task)
            && it.is_order_only() == (form == Form::OrderOnly)
            && (form == Form::Extra
                || !it.may_be_listed && !build[it.need.target].is(Traits::DOUBLE_COLON))
    };
    let maker = |it: &Link<'_>| it.maker.filter(|_| it.is_conditional).cloned();
    let by_target = grouped(links.iter().filter(fits).map(|it| ((it.need.target, maker(it)), it)));
    let lines = grouped(by_target.into_iter().map(|((target, maker), links)| {
        let list = distinct(links.iter().map(|it| it.prerequisite.clone()));
        ((target.make, &build[target].place, maker, list), links)
    }));
    let middle = match form {
        Form::OrderOnly => ": |",
        Form::Normal => ":",
        Form::Extra => ": .EXTRA_PREREQS +=",
    };
    let is_source = |it: &&Link| matches!(it.need.on, Wanted::Source(_));
    let sources = lines.iter().flat_map(|it| it.1.concat()).filter(is_source);
    let is_risky = form == Form::Extra
        && distinct(sources.map(|it| &it.prerequisite.name)).len() > MOST_UNKNOWN;
    let mention = |links: &[&Link]| {
        let words = distinct(
            links.iter().copied().filter(is_source).map(|it| it.prerequisite.text.clone()),
        );
        if is_risky && !words.is_empty() {
            format!("\n.PRECIOUS:{}", wrapped(10, &words))
        } else {
            String::new()
        }
    };
    let mut candidates = Vec::new();
    for ((make, place, maker, list), links) in lines {
        let (links, Ok(plan)) = (links.concat(), advisor.plan(make)) else { continue };
        let targets = distinct(links.iter().map(|it| it.target.clone()));
        // In a clean tree, make drops the variable of a file that it reaches by a chain of patterns.
        let is_link = |it: &Spelled| {
            plan.steps.get(&it.name).is_some_and(|it| it.is_implicit)
                && plan.steps.values().any(|step| step.is_implicit && step.depends_on(&it.name))
        };
        if form == Form::Extra && targets.iter().any(is_link) {
            continue;
        }
        let all_have = |name: &str| {
            targets.iter().all(|it| plan.steps.get(&it.name).is_some_and(|it| it.depends_on(name)))
        };
        let mut words = plan.spellings.of_list(&targets, &|_| false);
        words.last_mut().into_iter().for_each(|last| *last += middle);
        words.extend(plan.spellings.of_list(&list, &all_have));
        let line = wrapped(0, &words) + &mention(&links);
        let places = [maker.as_ref(), place.as_ref()];
        let add = |places| advisor.texts.add_with(make, places, line.trim_start());
        let (with_rules, at_end) = (add(&places), add(&[]));
        if site == Site::WithRules || with_rules != at_end && maker.is_none() {
            let edit = if site == Site::End { at_end } else { with_rules };
            candidates.extend(candidate(
                &links,
                edit.map(|it| vec![it]),
                |it| it.lines(middle) + &mention(&[it]),
                advisor,
            ));
        }
    }
    advisor.submit(candidates);
}

fn candidate(
    links: &[&Link],
    edits: Result<Vec<Edit>, Objection>,
    line: impl Fn(&Link) -> String,
    advisor: &mut Advisor,
) -> Option<Candidate> {
    let make = links.first()?.need.target.make;
    let supports = links
        .iter()
        .filter_map(|it| Some(advisor.texts.add_with(make, &[it.maker], it.support.as_ref()?)));
    let edits = edits.and_then(|edits| edits.into_iter().map(Ok).chain(supports).collect());
    let edits = edits
        .map_err(|objection| {
            links.iter().for_each(|it| advisor.decline(it.task, objection.clone()))
        })
        .ok()?;
    let effects = distinct(links.iter().flat_map(|it| it.effects.iter().cloned()));
    let proposal = Proposal { edits, effects, make: Some(make), ..Proposal::default() };
    Some(Candidate { proposal, grants: links.iter().map(|it| (it.task, line(it))).collect() })
}

/// Words with a blank before each, on as many lines as they need from this column on.
pub fn wrapped(mut column: usize, words: &[String]) -> String {
    const WIDTH: usize = 100;
    let mut text = String::new();
    for word in words {
        if column + word.len() > WIDTH && column > 0 {
            (text, column) = (text + " \\\n   ", 3);
        }
        text += &format!(" {word}");
        column += word.len() + 1;
    }
    text
}
