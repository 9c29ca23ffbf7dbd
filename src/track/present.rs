//! What a target would be built from if its recipe ran now.

use bstr::ByteSlice;

use super::needs::{Need, Needs};
use super::recipe::Expansion;
use super::scene::{Scene, is_made_by_recipe};
use super::subject::{Place, Subject};
use crate::db::{TargetFlags, TargetId};
use crate::error::Result;
use crate::fs::Mtime;
use crate::graph::automatics;
use crate::os;
use crate::record::{Build, Content, Digest, Digester, Input, Making, Name, Origin, Output};
use crate::text::{HashMap, HashSet, VarName, words};

pub(super) struct Present {
    pub expansion: Expansion,
    pub needs: Needs,
    /// One for each of the needs.
    pub inputs: Vec<Input<'static>>,
    /// What the inputs add to the origin.
    behind: Option<Origin>,
}

/// Finds what the record has for a prerequisite. Nearly always it is in the same place in the list.
pub(super) struct Recorded<'a> {
    inputs: &'a [Input<'static>],
    by_name: Option<HashMap<Name<'static>, usize>>,
}

impl<'a> Recorded<'a> {
    pub fn new(inputs: &'a [Input<'static>]) -> Self {
        Self { inputs, by_name: None }
    }

    #[inline]
    pub fn find(&mut self, position: usize, name: Name<'static>) -> Option<&'a Input<'static>> {
        let inputs = self.inputs;
        inputs.get(position).filter(|input| input.name == name).or_else(|| {
            let index = || inputs.iter().map(|input| input.name).zip(0..).collect();
            self.by_name.get_or_insert_with(index).get(&name).map(|&position| &inputs[position])
        })
    }
}

impl Present {
    /// `recorded` spares reading the files that have not changed.
    pub fn of(
        subject: &Subject,
        expansion: Expansion,
        recorded: &[Input<'static>],
        scene: &mut Scene,
    ) -> Result<Self> {
        Self::at_depth(subject, expansion, recorded, 0, scene)
    }

    fn at_depth(
        subject: &Subject,
        expansion: Expansion,
        recorded: &[Input<'static>],
        depth: usize,
        scene: &mut Scene,
    ) -> Result<Self> {
        let needs = scene.known.gatherer.gather(&subject.members, &scene.eval.db);
        let (mut inputs, mut recorded) =
            (Vec::with_capacity(needs.all.len()), Recorded::new(recorded));
        let mut behind = Some(Origin::default());
        for (position, &Need { target, listed_in, .. }) in needs.all.iter().enumerate() {
            let name = subject.tree.name(scene.path_of(target));
            let is_made = is_made_by_recipe(target, &scene.eval.db);
            let known = recorded.find(position, name).and_then(|input| input.sample);
            let sample = match () {
                _ if scene.target(target).is(TargetFlags::PHONY | TargetFlags::NO_TRACKING) => None,
                _ if is_made => scene.probe(target).sample_if_modest(known),
                _ => scene.probe(target).sample(known),
            };
            let origin = if is_made { origin_of(target, depth, scene)? } else { None };
            let is_forcing =
                scene.states[target].time == Some(Mtime::Missing) && !scene.is_intermediate(target);
            let input = Input { name, listed_in, is_forcing, sample, origin: origin.flatten() };
            let is_hidden =
                origin == Some(None) || scene.states[target].time == Some(Mtime::VeryOld);
            behind = behind.filter(|_| !is_hidden).map(|behind| add(behind, &input, is_made));
            inputs.push(input);
        }
        Ok(Self { expansion, needs, inputs, behind })
    }

    /// Notes the origin of the files, for the targets that need them.
    pub fn note_origin(
        &self,
        subject: &Subject,
        expansion: &Expansion,
        scene: &mut Scene,
    ) -> Result {
        let mut commands = expansion.text.digest();
        let last_listed = self.needs.all.iter().rfind(|need| need.listed_in.is_some());
        if last_listed
            .is_some_and(|it| expansion.text.recipe.contains_str(scene.target(it.target).name))
        {
            commands = self.unlisted_commands(subject.id, scene)?;
        }
        // It must not depend on which target of a group the walk came to first.
        if subject.members[0] != subject.id {
            let first = Expansion::for_peer(subject.id, subject.members[0], scene.eval)?;
            commands = first.text.digest();
        }
        let with_commands = |inputs: Content| Content {
            bytes: Digester::default().digest(commands).digest(inputs.bytes).finish(),
            ..inputs
        };
        let origin = self.behind.map(|Origin { declared, whole }| Origin {
            declared: with_commands(declared),
            whole: with_commands(whole),
        });
        scene.known.origins.extend(subject.members.iter().map(|&member| (member, origin)));
        Ok(())
    }

    /// The digest of the commands, if no dependency file had added to `$^`.
    pub fn unlisted_commands(&self, id: TargetId, scene: &mut Scene) -> Result<Digest> {
        let listed = self.needs.all.iter().filter(|need| need.listed_in.is_some());
        let listed: HashSet<_> = listed.map(|need| scene.target(need.target).name).collect();
        let mut automatics = automatics::for_comparison(id, &scene.eval.db);
        let lists = automatics.postponed.take().map(|it| it(&scene.eval.db)).unwrap_or_default();
        let all = words(lists.get(VarName::PREREQUISITES));
        let declared = bstr::join(" ", all.filter(|name| !listed.contains(name)));
        for (name, value) in lists.iter().filter(|(name, _)| name.lists_prerequisites()) {
            let is_order_only = name == VarName::ORDER_ONLY_PREREQUISITES;
            *automatics.get_mut(name) = if is_order_only { value } else { &declared }.to_vec();
        }
        Ok(Expansion::with(id, &automatics, scene.eval)?.text.digest())
    }

    pub fn dependency_files(&self, subject: &Subject) -> Vec<Name<'static>> {
        self.needs.dependency_files.iter().map(|it| subject.tree.name(it.name())).collect()
    }

    /// Whether recording the present state would add nothing to `build`. Fingerprints count too, since they spare the
    /// next run the reading of files.
    pub fn is_told_by(&self, build: &Build, subject: &Subject, scene: &mut Scene) -> bool {
        build.inputs == self.inputs
            && build.commands.digest() == self.expansion.text.digest()
            && build.output == subject.output(Some(&build.output), scene)
    }

    /// A build from these inputs that is accepted at `moment`, and wrote no dependency file.
    pub fn as_build(
        &self,
        subject: &Subject,
        output: Output,
        moment: i64,
        scene: &Scene,
    ) -> Build<'static> {
        let target = scene.target(subject.id);
        Build {
            output,
            making: Making::Accepted,
            began: moment,
            started: i64::MAX,
            ended: moment,
            excused_until: None,
            ran_for: (!target.peers().is_empty()).then(|| subject.tree.name(target.name)),
            commands: self.expansion.text.to_store(),
            commands_after: None,
            commands_unlisted: None,
            dependency_files: self.dependency_files(subject),
            inputs: self.inputs.clone(),
            foreseen: Vec::new(),
        }
    }
}

/// The outer `None` is for a target that is not tracked.
fn origin_of(id: TargetId, depth: usize, scene: &mut Scene) -> Result<Option<Option<Origin>>> {
    // An intermediate that the walk has only looked through has not been compared.
    if !scene.states[id].is_done()
        && !scene.known.origins.contains_key(&id)
        && let Some(subject) = Subject::of(id, Place::Found, scene)
        && !subject.is_left_to_time
    {
        // A placeholder, which ends the recursion if the dependencies form a cycle.
        scene.known.origins.insert(id, None);
        let expansion = Expansion::of(id, scene.eval)?;
        let present =
            os::with_room(depth, || Present::at_depth(&subject, expansion, &[], depth + 1, scene))?;
        present.note_origin(&subject, &present.expansion, scene)?;
    }
    Ok(scene.known.origins.get(&id).copied())
}

#[inline]
fn add(mut behind: Origin, input: &Input, is_made: bool) -> Origin {
    let name = Digest::of(input.name.text());
    let part = |what: Content| Content {
        bytes: Digester::default().digest(name).digest(what.bytes).finish(),
        mode: what.mode.map(|mode| mode.wrapping_mul(name.as_factor())),
    };
    let content = input.sample.filter(|_| !is_made).map(|it| it.content).unwrap_or_default();
    let whole = part(input.origin.map_or(content, |origin| origin.whole));
    behind.whole.include(whole);
    if input.listed_in.is_none() {
        behind.declared.include(input.origin.map_or(whole, |origin| part(origin.declared)));
    }
    behind
}
