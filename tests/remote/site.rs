//! A project with a farm beside it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use serde_json::Value;

use crate::common::process::{Status, pause_spawning};
use crate::common::sandbox::Sandbox;
use crate::project::{Built, Project, Tree, run};
use crate::relay::Relay;
use crate::server::{HOW_TO_INSTALL, Server};
use crate::skipping::{are_installed, say_skipped};

/// Names another farm for the tests that need no hold on the server.
const OTHER_FARM: &str = "RMAKE_TEST_FARM";

/// Each server is sent the program, most of which is debug information.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let (small, _paused) =
        (Path::new(env!("CARGO_TARGET_TMPDIR")).join("stripped"), pause_spawning());
    let _ = fs::remove_file(&small);
    let mut strip = Command::new("strip");
    assert!(
        strip.arg("-o").arg(&small).arg(env!("CARGO_BIN_EXE_rmake")).status().unwrap().success()
    );
    env::var_os("RMAKE").map_or(small, PathBuf::from)
});

/// A generator, compilations, an archive, a link and a test. Each waits, so that none is too short.
const PROGRAM_IN_C: &str = "\
CFLAGS = -g -MMD -Ifirst -Iinclude
PARTS = $(patsubst %.c,out/%.o,$(wildcard part*.c))
.CACHE: check
.PHONY: check
check: out/program ; @sleep .06; out/program
out/program: out/main.o out/parts.a ; sleep .06; cc -o $@ $^
out/parts.a: $(PARTS) ; sleep .06; rm -f $@; ar rcD $@ $^
out/%.o: %.c out/table.h ; sleep .06; cc $(CFLAGS) -c $< -o $@
out/table.h: table.py ; mkdir -p out; sleep .06; python3 -BIS table.py >$@
";

pub struct Site {
    pub project: Project,
    pub server: Server,
    pub relay: Relay,
    pub url: String,
}

impl Site {
    /// `None` if the test has to be skipped.
    pub fn new(workers: usize) -> Option<Self> {
        are_installed(&["cc", "git", "python3", "strip"], "a test of --remote").then_some(())?;
        let Some(server) = Server::start(workers) else {
            say_skipped("a test of --remote", HOW_TO_INSTALL);
            return None;
        };
        let (project, relay) =
            (Project(Sandbox::new(&PROGRAM).unwrap()), Relay::start(&server.socket));
        let url = env::var(OTHER_FARM).unwrap_or(format!("grpc://127.0.0.1:{}", relay.port));
        Some(Self { project, server, relay, url })
    }

    pub fn with_makefile(text: &str) -> Option<Self> {
        Self::new(32).inspect(|it| it.project.write("Makefile", text))
    }

    /// It has nine recipes, of which five compile.
    pub fn with_program() -> Option<Self> {
        let site = Self::with_makefile(PROGRAM_IN_C)?;
        let write = |name: &str, text: &str| site.project.write(name, text);
        let script = "import glob\nfor n, f in enumerate(sorted(glob.glob('data/*'))):\n  \
            print(f'static const char t{n}[] = \"{f} {open(f).read().strip()}\";')\n";
        write("table.py", script);
        write("data/one", "first");
        write("include/a.h", "#include \"deep/b.h\"\n#include \"../out/table.h\"\n");
        write(
            "include/deep/b.h",
            "#if __has_include(<extra.h>)\n#include <extra.h>\n#endif\n#define B 1\n",
        );
        write(
            "main.c",
            "#include <stdio.h>\nint part1(void);\nint main() { printf(\"%d\\n\", part1()); }\n",
        );
        for number in 1..5 {
            write(
                &format!("part{number}.c"),
                &format!("#include <a.h>\nint part{number}(void) {{ return B + *t0; }}\n"),
            );
        }
        site.shell("git init -q && git add .");
        Some(site)
    }

    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let outcome = self.project.0.shell(script).unwrap();
        assert_eq!(outcome.status, Status::SUCCESS, "{}", String::from_utf8_lossy(&outcome.stderr));
        String::from_utf8(outcome.stdout).unwrap()
    }

    /// A make with only the programs that the workers have too.
    fn make(&self, arguments: &[&str]) -> Command {
        let mut make = self.project.make(arguments);
        let own = self.project.0.dir().with_file_name("bin");
        make.env("PATH", format!("{}:/usr/bin:/bin", own.display()));
        make
    }

    fn stats_file(&self) -> PathBuf {
        self.project.0.dir().with_file_name("stats")
    }

    /// The server keeps no results, so that each miss here is a job there.
    pub fn remote_make(&self, arguments: &[&str]) -> Command {
        let mut make = self.writing_make(&format!("--remote={}", self.url));
        make.arg("--cache-read-only").args(arguments);
        make
    }

    pub fn writing_make(&self, server: &str) -> Command {
        let mut make = self.make(&[server, &format!("--cache={}", self.project.store().display())]);
        let (user, group) =
            (rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw());
        if user != 0 {
            make.args([
                format!("--remote-platform=unixUID={user}"),
                format!("--remote-platform=unixGID={group}"),
            ]);
        }
        make.args(env::var(format!("{OTHER_FARM}_OPTIONS")).iter().flat_map(|it| it.split(' ')));
        make.arg(format!("--cache-stats={}", self.stats_file().display()));
        make
    }

    #[track_caller]
    pub fn build(&self, arguments: &[&str]) -> Built {
        succeed(self.remote_make(arguments).arg("--cache-explain"))
    }

    /// A figure of the last build, by its path below `remote`.
    pub fn count(&self, path: &str) -> u64 {
        let stats: Value = serde_json::from_slice(&fs::read(self.stats_file()).unwrap()).unwrap();
        stats.pointer(&format!("/cache/remote/{path}")).and_then(Value::as_u64).unwrap_or(0)
    }

    /// What a plain make does after `rm -rf out`. It leaves no `out` behind.
    pub fn expected(&self, arguments: &[&str]) -> (Built, Tree) {
        self.shell("rm -rf out");
        let result = (run(&mut self.make(arguments)), self.project.tree());
        self.shell("rm -rf out");
        result
    }

    /// How many processes of this name the workers have.
    pub fn running(&self, name: &str) -> usize {
        self.server.descendants().iter().filter(|it| it.1 == name).count()
    }
}

#[track_caller]
pub fn succeed(make: &mut Command) -> Built {
    let built = run(make);
    assert_eq!(built.status, Status::SUCCESS, "{built:#?}");
    built
}

#[track_caller]
pub fn eventually(what: &str, holds: impl Fn() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(60), "it never happened that {what}");
        thread::sleep(Duration::from_millis(10));
    }
}
