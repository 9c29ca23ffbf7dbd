//! `--why` for people.

use std::fmt::{self, Display, Formatter};

use super::answer::Why;
use super::causes::{Cause, Goal};
use super::record::{Gap, Kind, TargetFacts, Words, Work};
use crate::report::{Row, count, place_or, printable, some_of, write_section};
use crate::text::HashSet;

/// How many causes of one kind get a chain. The others share a line.
const MOST_CHAINS: usize = 3;
const LONGEST_CHAIN: usize = 7;
const MOST_GAPS: usize = 10;

impl Display for Why {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        if self.restarts > 0 {
            writeln!(f, "A makefile was out of date, and has been remade.")?;
        }
        for (index, goal) in self.goals.iter().enumerate() {
            if index > 0 && !self.goals[index - 1].up_to_date {
                writeln!(f)?;
            }
            self.write_goal(f, goal)?;
        }
        self.write_gaps(f)
    }
}

impl Why {
    fn write_gaps(&self, f: &mut Formatter) -> fmt::Result {
        // One line may serve many targets.
        let mut seen = HashSet::default();
        let gaps = self.gaps.iter().filter(|gap| seen.insert((&gap.location, gap.kind)));
        let row = |gap: &Gap| {
            let place = place_or(&gap.location, "built-in rule");
            let target = gap.target.as_ref().map(|name| format!(" ({})", printable(name)));
            (place + &target.unwrap_or_default(), gap.kind.describe().to_owned())
        };
        let mut rows: Vec<_> = gaps.map(row).collect();
        if rows.len() > MOST_GAPS {
            let rest = (format!("and {} more", rows.len() + 1 - MOST_GAPS), String::new());
            rows.splice(MOST_GAPS - 1.., [rest]);
        }
        let lines = if rows.len() == 1 { "this line" } else { "these lines" };
        write_section(f, &format!("\nThere may be more, behind {lines}:"), rows)
    }

    fn facts(&self, position: usize) -> &TargetFacts {
        &self.targets[position].facts
    }

    fn name(&self, position: usize) -> String {
        let facts = self.facts(position);
        printable(match &facts.file {
            Some(file) => file.clone(),
            None if facts.directory == "." => facts.name.clone(),
            None => format!("{} (in {})", facts.name, facts.directory),
        })
    }

    fn names(&self, positions: &[usize]) -> String {
        some_of(positions.iter().map(|&position| self.name(position)))
    }

    fn write_goal(&self, f: &mut Formatter, goal: &Goal) -> fmt::Result {
        let name = printable(&goal.name);
        if goal.up_to_date {
            return writeln!(f, "'{name}' is up to date.");
        }
        let reached = goal.reached.iter().map(|&position| self.facts(position));
        let remade = reached.filter(|it| it.work >= Work::Commands && it.certain);
        let remade = remade.map(|it| (&it.directory, &it.name)).collect::<HashSet<_>>().len();
        let has_news = goal.causes.iter().any(|cause| !cause.kind.is_permanent());
        match remade {
            0 if goal.causes.is_empty() => writeln!(f, "'{name}' may be out of date.")?,
            0 if !has_news => {
                writeln!(f, "'{name}' is out of date only by rules that always run.")?
            }
            0 => writeln!(f, "'{name}' is out of date.")?,
            _ => writeln!(f, "'{name}' is out of date: {} to remake.", count(remade, "target"))?,
        }
        for causes in goal.causes.chunk_by(|a, b| a.kind == b.kind) {
            if has_news && causes[0].kind.is_permanent() {
                continue;
            }
            let (shown, left) = causes.split_at(causes.len().min(MOST_CHAINS));
            shown.iter().try_for_each(|cause| self.write_cause(f, goal, cause))?;
            if !left.is_empty() {
                self.write_other_causes(f, left)?;
            }
        }
        let permanent = goal.causes.iter().filter(|cause| has_news && cause.kind.is_permanent());
        let mut always: Vec<_> = permanent.flat_map(|cause| cause.targets.clone()).collect();
        always.sort_unstable();
        always.dedup();
        if !always.is_empty() {
            writeln!(f, "\nPhony or forced, so always run: {}", self.names(&always))?;
        }
        self.write_uncertain(f, goal)
    }

    /// `causes` are all of one kind.
    fn write_other_causes(&self, f: &mut Formatter, causes: &[Cause]) -> fmt::Result {
        if causes[0].words.is_some() {
            let targets: Vec<_> = causes.iter().flat_map(|cause| cause.targets.clone()).collect();
            return writeln!(f, "\nAlso changed, in other words: {}", self.names(&targets));
        }
        let files: Vec<_> = causes.iter().flat_map(|cause| &cause.files).collect();
        let label = match causes[0].kind {
            Kind::Forced => "forcing",
            Kind::ContentChanged | Kind::IntermediateChanged => "changed",
            _ => "newer",
        };
        writeln!(f, "\nAlso {label}: {}", some_of(files.into_iter().map(printable)))
    }

    fn write_uncertain(&self, f: &mut Formatter, goal: &Goal) -> fmt::Result {
        let condition = match goal.if_changed[..] {
            _ if goal.may_remake.is_empty() => return Ok(()),
            [] => "a recipe changes its file".to_owned(),
            [only] => format!("the recipe of {} changes it", self.name(only)),
            ref all => format!("their recipes change {}", self.names(all)),
        };
        writeln!(f, "\nMay be remade, if {condition}:\n  {}", self.names(&goal.may_remake))
    }

    fn write_cause(&self, f: &mut Formatter, goal: &Goal, cause: &Cause) -> fmt::Result {
        write_section(f, &format!("\n{}:", self.heading(cause)), self.chain(cause))?;
        if let Some(words) = &cause.words {
            write_words(f, cause.kind, words)?;
        }
        if cause.targets.len() > 1 {
            writeln!(f, "  likewise {}", self.names(&cause.targets[1..]))?;
        }
        let consequences = cause.consequences(goal, &self.targets);
        if consequences.iter().any(|position| !cause.chain.contains(position)) {
            writeln!(f, "  in turn {}", self.names(&consequences))?;
        }
        Ok(())
    }

    fn heading(&self, cause: &Cause) -> String {
        let verb = |number| if number == 1 { "is" } else { "are" };
        let files = some_of(cause.files.iter().map(printable));
        let targets = match cause.targets[..] {
            [only] => self.name(only),
            ref all => count(all.len(), "target"),
        };
        let (is, files_are) = (verb(cause.targets.len()), verb(cause.files.len()));
        let was = if cause.targets.len() == 1 { "was" } else { "were" };
        match cause.kind {
            Kind::NoRule => format!("{targets} {is} missing, with no rule"),
            Kind::Unfinished => format!("the last job for {targets} never ended"),
            Kind::Failed => format!("the last job for {targets} failed"),
            Kind::PrerequisitesChanged => format!("the prerequisites of {targets} have changed"),
            Kind::ShellChanged => format!("the shell of {targets} has changed"),
            Kind::RecipeChanged => format!("the recipe of {targets} has changed"),
            Kind::ExportChanged => format!("what is exported to {targets} has changed"),
            Kind::ContentChanged => {
                format!("{files} {files_are} not what {targets} {was} built from")
            }
            Kind::IntermediateChanged => {
                format!("{files} would now be made differently for {targets}")
            }
            Kind::Newer => format!("{files} {files_are} newer than {targets}"),
            Kind::AssumedNew => format!("{files} {files_are} taken to be newer than {targets}"),
            Kind::Missing if self.lacks_only_peers(cause) => {
                format!("a file that is made along with {targets} is missing")
            }
            Kind::Missing => format!("{targets} {is} missing"),
            Kind::AlwaysMake => format!("{targets} {is} forced by -B"),
            Kind::Forced => format!("{targets} {is} forced by {files}"),
            Kind::DoubleColon => format!("{targets} {is} forced by a bare :: rule"),
            Kind::Phony => format!("{targets} {is} phony"),
            Kind::Remade | Kind::Intermediate => unreachable!("a consequence is no root cause"),
        }
    }

    fn lacks_only_peers(&self, cause: &Cause) -> bool {
        let mut reasons = cause.targets.iter().flat_map(|&it| &self.facts(it).reasons);
        !reasons.any(|reason| reason.kind == Kind::Missing && reason.file.is_none())
    }

    fn chain(&self, cause: &Cause) -> Vec<Row> {
        let row =
            |&it: &usize| (self.name(it), place_or(&self.facts(it).location, "built-in rule"));
        let mut rows: Vec<_> = cause.chain.iter().map(row).collect();
        if rows.len() > LONGEST_CHAIN {
            let skipped = 2..rows.len() - (LONGEST_CHAIN - 3);
            let gap = (format!("... ({} more)", skipped.len()), String::new());
            rows.splice(skipped, [gap]);
        }
        let reasons = &self.facts(cause.targets[0]).reasons;
        let is_cause = |file: &String| cause.kind == Kind::Missing || *file == cause.files[0];
        let reason = (reasons.iter().filter(|reason| reason.kind == cause.kind))
            .find(|reason| reason.file.as_ref().is_some_and(is_cause));
        if let Some(reason) = reason {
            let remark = match (cause.kind, reason.newer_by_seconds) {
                (_, Some(seconds)) => format!("newer by {}", duration(seconds)),
                (Kind::ContentChanged, _) => "changed, though not newer".to_owned(),
                (Kind::IntermediateChanged, _) => "a recipe or source behind it changed".to_owned(),
                (Kind::AssumedNew, _) => "named by -W".to_owned(),
                (Kind::Missing, _) => "missing, and made by the same recipe".to_owned(),
                _ => "phony or never made, so always new".to_owned(),
            };
            rows.extend(reason.file.iter().map(|file| (printable(file), remark.clone())));
        } else if let Some(last) = rows.last_mut().filter(|_| cause.kind == Kind::NoRule) {
            last.1 = "no rule".to_owned();
        }
        rows.iter_mut().skip(1).for_each(|row| row.0.insert_str(0, "needs "));
        rows
    }
}

fn write_words(f: &mut Formatter, kind: Kind, words: &Words) -> fmt::Result {
    const MOST_WORDS: usize = 20;
    let labels = if kind == Kind::ExportChanged { ["", "variables"] } else { ["removed", "added"] };
    for (label, words) in labels.into_iter().zip([&words.removed, &words.added]) {
        let shown: Vec<_> = words.iter().take(MOST_WORDS).map(printable).collect();
        match words.len() - shown.len() {
            _ if words.is_empty() => {}
            0 => writeln!(f, "  {label}: {}", shown.join(" "))?,
            left => writeln!(f, "  {label}: {} and {left} more", shown.join(" "))?,
        }
    }
    match words.removed.is_empty() && words.added.is_empty() {
        true => writeln!(f, "  only in its spaces and line breaks"),
        false => Ok(()),
    }
}

fn duration(seconds: f64) -> String {
    const MINUTE: u64 = 60;
    const HOUR: u64 = 60 * MINUTE;
    const DAY: u64 = 24 * HOUR;
    match seconds as u64 {
        0 if seconds < 0.001 => "less than 1 ms".to_owned(),
        0 => format!("{} ms", (seconds * 1000.0) as u64),
        whole @ ..MINUTE => format!("{whole} s"),
        whole @ ..HOUR => format!("{} min {} s", whole / MINUTE, whole % MINUTE),
        whole @ ..DAY => format!("{} h {} min", whole / HOUR, whole % HOUR / MINUTE),
        whole => format!("{} {} h", count((whole / DAY) as usize, "day"), whole % DAY / HOUR),
    }
}
