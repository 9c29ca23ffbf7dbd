//! Writing a file's name as its makefile would, with the variables that it has for that.
//!
//! A rule that says `build/x.h` where the others say `$(OUT)/x.h` would break `make OUT=debug`.

use bstr::ByteSlice;
use serde::{Deserialize, Serialize};

use super::objection::Objection;
use crate::eval::Evaluator;
use crate::report::{Place, unicode};
use crate::text::path::strip_dot_slash;
use crate::text::{HashSet, Pattern, distinct, grouped, is_among, words};
use crate::written::outline::{Outline, Style, words_of};
use crate::written::references::{Form, Reference, outermost, references};
use crate::written::source::Source;

/// Each list has texts as they are written, with their values.
#[derive(Default, Serialize, Deserialize)]
pub struct Spellings {
    /// The words of rules that stand for one name.
    names: Vec<(String, String)>,
    /// The words of rules that stand for a pattern, each with the line of its rule.
    patterns: Vec<(String, String, u32)>,
    /// The words of recipes that stand for one name, each with the line on which its recipe begins.
    in_recipes: Vec<(String, String, u32)>,
    /// The references to folders that begin words of rules, as in `$(OUT)/`. For a folder of `VPATH` the text is empty.
    folders: Vec<(String, String)>,
    /// The words of rules and the variables that stand for several names.
    lists: Vec<(String, Vec<String>)>,
}

/// A name for a rule.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Spelled {
    pub text: String,
    /// What make will read it as.
    pub name: String,
}

impl Spellings {
    /// This expands every variable, so call it only in a trial, where expansion has no side effects.
    pub fn of(eval: &mut Evaluator) -> Self {
        let names = eval.db.makefiles.iter().map(|it| eval.db.targets[it.target].name);
        let mut sources: Vec<_> = distinct(names).into_iter().filter_map(Source::read).collect();
        sources.retain(|it| it.text().bytes.find_byteset("=$").is_some());
        let mut outline = Outline::default();
        sources.iter().for_each(|it| outline.add(it.text()));
        let mut values_of = |text: &[u8]| -> Vec<String> {
            let value = eval.expand(text).unwrap_or_default();
            words(&value).map(|it| unicode(strip_dot_slash(it))).collect()
        };

        let mut spellings = Self::default();
        let in_rules = outline.rules.iter().flat_map(|rule| {
            let sides =
                rule.sides().into_iter().flat_map(|(targets, rest)| [targets, rest.from(1)]);
            let words =
                sides.flat_map(words_of).map(|it| it.bytes.strip_suffix(b":").unwrap_or(it.bytes));
            words.filter(|it| only_names_files(it)).map(|it| (it, rule.header.line()))
        });
        for (word, lines) in grouped(in_rules) {
            match &values_of(word)[..] {
                [] => {}
                [pattern] if pattern.contains('%') => {
                    let patterns =
                        lines.into_iter().map(|line| (unicode(word), pattern.clone(), line));
                    spellings.patterns.extend(patterns);
                }
                [name] => spellings.names.push((unicode(word), name.clone())),
                names => spellings.lists.push((unicode(word), names.to_vec())),
            }
            let first = outermost(word).next().filter(|it| it.span.start == 0);
            let folder = first.filter(|it| word[it.span.end..].starts_with(b"/"));
            if let Some(text) = folder.map(|it| &word[it.span])
                && let [value] = &values_of(text)[..]
            {
                spellings.folders.push((unicode(text), value.trim_end_matches('/').into()));
            }
        }
        let in_recipes = outline.rules.iter().flat_map(|rule| {
            let words = rule.recipe.iter().flat_map(|&line| words_of(line));
            let words = words.map(|it| it.bytes.trim_with(|it| "@<;\"'".contains(it)));
            words.filter(|it| only_names_files(it)).map(|it| (it, rule.recipe[0].line()))
        });
        for (word, lines) in grouped(in_recipes) {
            if let [name] = &values_of(word)[..] {
                spellings
                    .in_recipes
                    .extend(lines.into_iter().map(|it| (unicode(word), name.clone(), it)));
            }
        }
        let searched = values_of(b"$(subst :, ,$(VPATH))").into_iter().filter(|it| it != ".");
        spellings
            .folders
            .extend(searched.map(|it| (String::new(), it.trim_end_matches('/').into())));
        let assignments = outline.assignments.iter().filter(|it| it.style == Style::Line);
        for name in distinct(assignments.map(|it| it.name.bytes).filter(|it| !it.contains(&b'$'))) {
            let reference = [b"$(", name, b")"].concat();
            let values = values_of(&reference);
            spellings.lists.extend((values.len() > 1).then(|| (unicode(&reference), values)));
        }
        spellings
    }

    /// Spells a target, with a pattern of its own `rule` if one fits.
    pub(super) fn of_target(&self, name: &str, rule: Option<&Place>) -> Result<Spelled, Objection> {
        let mut own = self.patterns.iter().filter(|it| rule.is_some_and(|rule| rule.line == it.2));
        let by_pattern = own.find_map(|(text, value, _)| {
            let stem = literal(&unicode(Pattern::parse(value.as_bytes()).stem(name.as_bytes())?));
            Some(text.replace('%', &stem.ok().filter(|_| text.matches('%').count() == 1)?))
        });
        match by_pattern.filter(|_| !self.names.iter().any(|it| it.1 == name)) {
            Some(text) => Ok(Spelled { text, name: name.into() }),
            None => self.with_folders(&[name], |_| false),
        }
    }

    /// The words with variables by which the recipe at a place names files.
    pub fn in_recipe(&self, place: &Place) -> impl Iterator<Item = Spelled> {
        let own = self.in_recipes.iter().filter(move |it| it.2 == place.line);
        own.map(|(text, name, _)| Spelled { text: text.clone(), name: name.clone() })
    }

    /// Spells a file. `names` are its possible names, the plainest first.
    pub fn of_file(&self, names: &[&str]) -> Result<Spelled, Objection> {
        // A variable whose value is `.` may be meant for the build folder, so use it only if its name suggests sources.
        self.with_folders(names, is_about_sources)
    }

    /// `may_be_here` says which variables with the value `.` may stand before the name.
    fn with_folders(
        &self,
        names: &[&str],
        may_be_here: fn(&str) -> bool,
    ) -> Result<Spelled, Objection> {
        if let Some((text, name)) = self.names.iter().find(|it| names.contains(&&*it.1)) {
            return Ok(Spelled { text: text.clone(), name: name.clone() });
        }
        let in_folder = |(text, folder): &(String, String)| {
            let mut rests = names.iter().filter_map(|name| {
                let rest = name.strip_prefix(folder).and_then(|it| it.strip_prefix('/'));
                Some((name, rest.or((folder == "." && !name.starts_with('/')).then_some(name))?))
            });
            let (name, rest) = rests.next()?;
            let text =
                format!("{text}{}{}", if text.is_empty() { "" } else { "/" }, literal(rest).ok()?);
            Some((rest.len(), Spelled { text, name: (*name).into() }))
        };
        let folders = self.folders.iter().filter(|it| it.1 != "." || may_be_here(&it.0));
        match folders.filter_map(in_folder).min_by_key(|it| it.0) {
            Some((_, spelled)) => Ok(spelled),
            None => Ok(Spelled { text: literal(names[0])?, name: names[0].into() }),
        }
    }

    /// Spells a list, with a variable in place of the names that it stands for. The variable may also stand for other
    /// names, if they are `tolerated`.
    pub fn of_list(&self, list: &[Spelled], tolerated: &dyn Fn(&str) -> bool) -> Vec<String> {
        let names: HashSet<_> = list.iter().map(|it| it.name.as_str()).collect();
        let covered = |values: &[String]| values.iter().filter(|it| names.contains(&***it)).count();
        let fitting = self.lists.iter().filter(|(_, values)| {
            covered(values) > 1 && values.iter().all(|it| names.contains(&**it) || tolerated(it))
        });
        let best = fitting.rev().max_by_key(|it| covered(&it.1));
        let rest = list.iter().filter(|it| best.is_none_or(|best| !best.1.contains(&it.name)));
        distinct(best.map(|it| it.0.clone()).into_iter().chain(rest.map(|it| it.text.clone())))
    }

    /// Each text that stands for several names, with those names.
    pub fn lists(&self) -> &[(String, Vec<String>)] {
        &self.lists
    }
}

/// Whether a word has variables, and calls no function that could do more than give names.
fn only_names_files(word: &[u8]) -> bool {
    const FUNCTIONS: &str =
        "addprefix addsuffix patsubst subst filter filter-out notdir basename wildcard sort";
    let is_plain = |it: &Reference| match it.form {
        Form::Named => true,
        Form::Short => it.name.iter().all(u8::is_ascii_alphabetic),
        Form::Function => is_among(FUNCTIONS, it.name),
        Form::Computed => false,
    };
    let all = references(word);
    !all.is_empty()
        && all.iter().all(is_plain)
        && !word.contains_str("$$")
        && !word.contains(&b'\n')
}

fn is_about_sources(reference: &str) -> bool {
    ["src", "source"].iter().any(|it| reference.to_ascii_lowercase().contains(it))
}

/// Escapes a name so that a rule reads it literally.
pub fn literal(name: &str) -> Result<String, Objection> {
    let spell = |character: char| match character {
        ' ' | '#' | ':' => Some(format!("\\{character}")),
        '$' => Some("$$".into()),
        // A bare `=` would turn the line into an assignment.
        '=' => Some("$(strip =)".into()),
        _ if character.is_alphanumeric() || "-_.+/,@^!'".contains(character) => {
            Some(character.into())
        }
        _ => None,
    };
    let text: Option<String> = name.chars().map(spell).collect();
    text.ok_or_else(|| Objection::Unspellable(name.into()))
}
