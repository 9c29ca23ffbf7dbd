//! Turns each construct of `grammar/constructs.txt` into cases of any size.

use std::collections::BTreeMap;

use crate::case::{Case, File};

const SOURCE: &str = include_str!("../grammar/constructs.txt");

#[derive(Clone, Copy)]
pub struct Construct {
    pub name: &'static str,
    /// Its heading has a `?` after the name.
    pub is_known_to_be_slow: bool,
    arguments: &'static str,
    text: &'static str,
}

pub fn constructs() -> impl Iterator<Item = Construct> {
    SOURCE.split("\n== ").skip(1).map(|section| {
        let (heading, text) = section.split_once('\n').unwrap_or((section, ""));
        let (name, arguments) = heading.split_once(' ').unwrap_or((heading, ""));
        let is_known_to_be_slow = name.ends_with('?');
        Construct { name: name.trim_end_matches('?'), is_known_to_be_slow, arguments, text }
    })
}

impl Construct {
    pub fn case(self, count: usize) -> Case {
        let (mut files, mut makefile) = (BTreeMap::new(), String::new());
        for line in repeat(self.text, count).lines() {
            match line.split_once(' ') {
                Some(("old", names)) => add_files(names, 10, &mut files),
                Some(("new", names)) => add_files(names, 0, &mut files),
                _ => makefile.extend([line, "\n"]),
            }
        }
        files.insert("Makefile".into(), File::new(&makefile, 20));
        let arguments =
            repeat(self.arguments, count).split_whitespace().map(String::from).collect();
        Case { files, environment: Vec::new(), arguments, gate: None, terminal: None }
    }
}

fn add_files(names: &str, age: i64, files: &mut BTreeMap<String, File>) {
    files.extend(names.split_whitespace().map(|name| (name.into(), File::new("", age))));
}

/// Writes what is in braces `count` times: as lines if it is whole lines, and otherwise as words.
fn repeat(template: &str, count: usize) -> String {
    let (mut text, mut rest) = (String::new(), template);
    while let Some((before, inside)) = rest.split_once('{') {
        let (part, after) = inside.split_once('}').expect("each brace is closed");
        let is_whole_lines =
            after.starts_with('\n') && (before.is_empty() || before.ends_with('\n'));
        text += before;
        for n in 0..count {
            let numbers = [("<n>", n), ("<n+1>", n + 1), ("<n+2>", n + 2)];
            let fill = |text: String, (mark, n): (&str, usize)| text.replace(mark, &n.to_string());
            text += &numbers.into_iter().fold(part.to_owned(), fill);
            text.push(if is_whole_lines { '\n' } else { ' ' });
        }
        rest = after;
    }
    (text + rest)
        .replace("<last>", &count.to_string())
        .replace("<last+1>", &(count + 1).to_string())
}
