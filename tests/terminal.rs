//! What rmake does only on a terminal: hints, their colour, and `--progress`.

mod common;

use std::fs::File;
use std::io::Read;
use std::process::{Child, Stdio};

use common::programs;
use common::sandbox::Sandbox;
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};

const ERASE_LINE: &str = "\r\x1b[K";

/// A shell command whose output goes to a pseudo-terminal.
struct Session {
    sandbox: Sandbox,
    child: Child,
    terminal: File,
    output: Vec<u8>,
}

impl Session {
    fn start(files: &[(&str, &str)], script: &str) -> Self {
        let sandbox = Sandbox::new(programs::rmake()).unwrap();
        files.iter().for_each(|(name, text)| sandbox.write(name, text.as_bytes(), 0).unwrap());
        let terminal = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        pty::grantpt(&terminal).and_then(|()| pty::unlockpt(&terminal)).unwrap();
        let name = pty::ptsname(&terminal, Vec::new()).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let open = || rustix::fs::open(&name, flags, Mode::empty()).unwrap();
        let mut command = sandbox.command("/bin/sh");
        command.args(["-c", script]).env("TERM", "xterm");
        let child = command.stdin(Stdio::null()).stdout(open()).stderr(open()).spawn().unwrap();
        Self { sandbox, child, terminal: terminal.into(), output: Vec::new() }
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.output).replace("\r\n", "\n")
    }

    /// Returns whether there was more.
    fn read(&mut self) -> bool {
        let patience = Timespec { tv_sec: 60, tv_nsec: 0 };
        let watched = &mut [PollFd::new(&self.terminal, PollFlags::IN)];
        assert_eq!(rustix::event::poll(watched, Some(&patience)), Ok(1), "{:?}", self.text());
        let mut buffer = [0; 4096];
        let count = self.terminal.read(&mut buffer).unwrap_or(0);
        self.output.extend(&buffer[..count]);
        count > 0
    }

    fn await_status(&mut self, counts: &str, jobs: &str) {
        let is_shown = |text: String| {
            let line = text.rsplit(ERASE_LINE).next().and_then(|it| it.rsplit('\n').next());
            line.is_some_and(|line| line.starts_with(counts) && line.contains(jobs))
        };
        while !is_shown(self.text()) {
            assert!(!self.text().contains("] 1:00") && self.read(), "{:?}", self.text());
        }
    }

    /// What is left on the screen.
    fn finish(mut self) -> String {
        while self.read() {}
        self.child.wait().unwrap();
        let text = self.text();
        text.split_inclusive('\n').filter_map(|line| line.rsplit(ERASE_LINE).next()).collect()
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        // Lets the jobs of a failed test end.
        let _ = self.sandbox.write("go", b"", 0);
        let _ = self.child.wait();
    }
}

const MISTAKE: &[(&str, &str)] = &[("Makefile", "all:\n  echo\n")];
const MESSAGE: &str = "Makefile:2: *** missing separator.  Stop.\n";

#[test]
fn hints_are_on_and_coloured() {
    let screen = Session::start(MISTAKE, "make").finish();
    assert!(screen.starts_with(MESSAGE) && screen.contains("2 spaces"), "{screen:?}");
    assert!(screen.contains("\x1b["), "{screen:?}");
}

#[test]
fn no_color_and_a_dumb_terminal_get_plain_hints() {
    for script in ["NO_COLOR=1 make", "TERM=dumb make"] {
        let screen = Session::start(MISTAKE, script).finish();
        assert!(screen.contains("^^ 2 spaces") && !screen.contains('\x1b'), "{screen:?}");
    }
}

#[test]
fn hints_can_be_turned_off_for_sub_makes_too() {
    let screen =
        Session::start(MISTAKE, "make -s --diagnostics=never -f /dev/null -E 'x:;-$(MAKE)'");
    assert_eq!(screen.finish(), MESSAGE);
}

#[test]
fn an_inherited_terminal_name_is_left_alone() {
    let files = [("Makefile", "all: ; @echo $(origin MAKE_TERMOUT) $(MAKE_TERMOUT)")];
    let output = Session::start(&files, "MAKE_TERMOUT=given make -e").finish();
    assert_eq!(output, "environment given\n");
}

/// The hint for `book.pdf` searches a chain that the build itself never tried.
#[test]
fn a_hint_changes_nothing_in_the_build() {
    let makefile = "all: book.pdf book.epub\n\
                    %.pdf: %.style %.ps ; @echo $@\n\
                    %.ps: %.dvi ; @echo $@\n\
                    %.dvi: %.tex ; @echo $@; touch $@\n\
                    %.epub: %.dvi ; @echo $@ from $<\n\
                    %.epub: %.md ; @echo $@ from $<\n";
    let files = [("Makefile", makefile), ("book.tex", ""), ("book.md", "")];
    let screen = Session::start(&files, "make -rk").finish();
    assert!(screen.contains("book.style"), "{screen:?}");
    assert!(screen.contains("book.epub from book.md"), "{screen:?}");
}

#[test]
fn progress_counts_sub_makes_across_a_restart_and_keeps_output_whole() {
    let top = "all: ; @$(MAKE) -s -C lib\ninclude made.mk\nmade.mk: ; @touch $@\n";
    let lib = "lib.a: a.o b.o ; @echo done\n\
               a.o: ; @echo a1; touch a1; await b1 ../go; echo a2 >&2\n\
               b.o: ; @await a1; echo b1; touch b1; await ../go; echo b2\n";
    let files = [("Makefile", top), ("lib/Makefile", lib)];
    let mut session = Session::start(&files, "make -j2 --progress; ls $TMPDIR");
    session.await_status("[1/5] ", "lib/b.o");
    session.sandbox.write("go", b"", 0).unwrap();
    let screen = session.finish();
    assert!(["a1\na2\nb1\nb2\ndone\n", "b1\nb2\na1\na2\ndone\n"].contains(&&*screen), "{screen:?}");
}

#[test]
fn progress_spares_an_unfinished_line_and_a_redirected_stream() {
    let files = [("Makefile", "all: ; @echo out; await go; printf 'Name? ' >&2")];
    let mut session = Session::start(&files, "make --progress > log; cat log");
    session.await_status("[0/1] ", "all");
    session.sandbox.write("go", b"", 0).unwrap();
    assert_eq!(session.finish(), "Name? out\n");
}

#[test]
fn parallel_jobs_under_progress_see_a_terminal_and_lose_nothing() {
    let job = "a b: ; @test -t 1 && test -t 2 && seq 20000 | sed s/^/$@/ && echo $@ end >&2\n";
    let files = [("Makefile", "all: ; @$(MAKE) -s -f jobs.mk a b\n"), ("jobs.mk", job)];
    let screen = Session::start(&files, "make -j2 --progress").finish();
    let output = |name: &str| {
        (1..=20000).map(|line| format!("{name}{line}\n")).collect::<String>() + name + " end\n"
    };
    let (a, b) = (output("a"), output("b"));
    assert!(screen == a.clone() + &b || screen == b + &a, "{screen:.200}");
}

#[test]
#[cfg(target_os = "linux")]
fn at_a_fixed_path_recipes_have_a_terminal_and_coloured_paths_are_real() {
    let recipe = "all: ; @test -t 1 && test -t 2 && printf '\\033[1m%s\\n' $(CURDIR)/a.c\n";
    let session = Session::start(&[("top/Makefile", recipe)], "cd top; make --fixed-path");
    let expected = format!("\x1b[1m{}/top/a.c\n", session.sandbox.dir().display());
    assert_eq!(session.finish(), expected);
}
