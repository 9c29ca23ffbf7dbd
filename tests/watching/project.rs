//! A project whose recipes use real programs in most of the ways that can mislead a watcher.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use fastrand::Rng;

use crate::common::process::Status;
use crate::common::programs;
use crate::common::sandbox::Sandbox;

/// What a removal or a mode changes is in phony recipes, since make alone would not remake a file for it.
/// `format` only touches its source, since a real formatter could write over a save and so lose it.
const MAKEFILE: &str = "\
VPATH = first second
OLD_LOGS := $(wildcard logs/*)
NOTES := $(sort $(wildcard notes/*.txt))
PAGES := $(shell find pages -name '*.md' | sort)
.PHONY: all format lib
all: app slow.out found.txt $(NOTES) $(PAGES) lib format
	@./tool >result.new; ./app >>result.new
	@cat slow.out lib/part.out formatted.out $(filter-out app lib format,$^) >>result.new
	@python3 report.py >>result.new; grep -c . watch.log >/dev/null; ./tool >/dev/null
	@mv result.new result
app: main.o
	$(CC) -o $@ $^
main.o: main.c
	$(CC) -MMD -MP -c $<
slow.out: slow.txt
	@text=$$(cat $<) && sleep 0.1 && echo \"$$text\" >$@
format:
	@touch style.txt stamp.txt; sed s/draft/final/ style.txt >formatted.out; sleep 0.05
lib: stamp.txt
	@$(MAKE) -C lib >logs/$$(date +%s%N)
%.h: ;
-include main.d
";

const FILES: [(&str, &str); 15] = [
    ("Makefile", MAKEFILE),
    ("main.c", "#include <stdio.h>\n#include \"a.h\"\nint main(void) { puts(A); }\n"),
    ("a.h", "#define A \"0\"\n"),
    ("slow.txt", "slow\n"),
    ("style.txt", "draft\n"),
    ("stamp.txt", ""),
    ("second/found.txt", "second\n"),
    ("first/.keep", ""),
    ("logs/.keep", ""),
    ("notes/0.txt", "note\n"),
    ("pages/0.md", "page\n"),
    ("tool", "#!/bin/sh\necho tool\n"),
    ("report.py", "import os, helper\nprint(helper.X, sorted(os.listdir('pages')))\n"),
    ("helper.py", "X = 0\n"),
    ("lib/Makefile", "part.out: part.txt\n\tsort $< >$@\n"),
];

/// The files as they were last saved, each with its text and its mode.
pub struct Project {
    files: BTreeMap<String, (String, u32)>,
    edits: usize,
}

impl Default for Project {
    fn default() -> Self {
        let files = FILES.into_iter().chain([("lib/part.txt", "part\n")]);
        let file = |(name, text): (&str, &str)| {
            (name.into(), (text.into(), if name == "tool" { 0o755 } else { 0o644 }))
        };
        Self { files: files.map(file).collect(), edits: 0 }
    }
}

pub fn result(sandbox: &Sandbox) -> String {
    fs::read_to_string(sandbox.dir().join("result")).unwrap_or_default()
}

impl Project {
    pub fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new(programs::rmake()).unwrap();
        for (name, (text, mode)) in &self.files {
            sandbox.write(name, text.as_bytes(), 0).unwrap();
            fs::set_permissions(sandbox.dir().join(name), Permissions::from_mode(*mode)).unwrap();
        }
        ["notes", "pages"]
            .iter()
            .for_each(|it| fs::create_dir_all(sandbox.dir().join(it)).unwrap());
        sandbox
    }

    /// `None` if the build fails.
    pub fn fresh_result(&self) -> Option<String> {
        let sandbox = self.sandbox();
        (sandbox.shell("make >watch.log").unwrap().status == Status::Exited(0))
            .then(|| result(&sandbox))
    }

    /// Changes something in `folder`, and says what.
    pub fn edit(&mut self, folder: &Path, random: &mut Rng) -> String {
        self.edits += 1;
        let (n, which) = (self.edits, random.usize(..2));
        let main = |header: &str| {
            FILES[1].1.replace("a.h", header).replace("(A)", &format!("(A \"{n}\")"))
        };
        let (name, text) = match random.usize(..14) {
            0 => ("main.c".into(), main(["a.h", "b.h"][which])),
            1 | 2 => (["a.h", "b.h"][which].into(), format!("#define A \"{n}\"\n")),
            3 | 4 => ("slow.txt".into(), format!("slow {n}\n")),
            5 => ("style.txt".into(), format!("draft {n}\n")),
            6 => ("lib/part.txt".into(), format!("part {n}\n")),
            7 => (format!("notes/{which}.txt"), format!("note {n}\n")),
            8 => (format!("pages/{which}.md"), format!("page {n}\n")),
            9 => ("first/found.txt".into(), format!("first {n}\n")),
            // Python takes a file of the same size and second for the one that it has compiled.
            10 => ("helper.py".into(), format!("X = {}\n", "1".repeat(n + 1))),
            11 => (
                "Makefile".into(),
                [
                    MAKEFILE.replace(
                        "result.new; ./app",
                        &format!("result.new; echo {n} >>result.new; ./app"),
                    ),
                    format!("{MAKEFILE}oops\n"),
                ][random.usize(..4) / 3]
                    .clone(),
            ),
            12 => {
                let mode = &mut self.files.get_mut("tool").unwrap().1;
                *mode ^= 0o111;
                fs::set_permissions(folder.join("tool"), Permissions::from_mode(*mode)).unwrap();
                return format!("chmod {mode:o} tool");
            }
            _ => {
                let name = random
                    .choice(["notes/0.txt", "pages/0.md", "pages/1.md", "first/found.txt"])
                    .unwrap();
                self.files
                    .remove(name)
                    .into_iter()
                    .for_each(|_| fs::remove_file(folder.join(name)).unwrap());
                return format!("rm {name}");
            }
        };
        let (path, draft) = (folder.join(&name), folder.join("../draft"));
        // Editors save in both ways.
        match random.bool() {
            true => fs::write(path, &text).unwrap(),
            false => fs::write(&draft, &text).and_then(|()| fs::rename(&draft, path)).unwrap(),
        }
        self.files.insert(name.clone(), (text, 0o644));
        format!("save {name}")
    }
}
