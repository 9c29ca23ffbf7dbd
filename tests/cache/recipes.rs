//! Random makefiles for the model test, whose recipes use files in every way that matters.

use fastrand::Rng;

/// Each adds to the shell's `v` something that the recipe has found out.
const READS: [&str; 22] = [
    "read x <a; v=$$v$$x",
    "read x <b; v=$$v$$x",
    "read x <../outer; v=$$v$$x",
    "read x <link; v=$$v$$x",
    "read x <here/h; v=$$v$$x",
    "read x <near/../a; v=$$v$$x",
    "for d in near far; do if [ -f $$d/h ]; then read x <$$d/h; v=$$v$$x; break; fi; done",
    "[ -e maybe ] && v=$${v}e",
    "[ -s maybe ] && v=$${v}s",
    "[ -d maybe ] && v=$${v}d",
    "[ -x b ] && v=$${v}x",
    "[ -h link ] && v=$${v}h",
    "for f in near/*; do v=$$v$${f##*/}; done",
    "v=$$v$$(readlink link)",
    "v=$$v$$PLAIN",
    "v=$$v$${CI_JOB_ID-unset}",
    "v=$$v$(FLAGS)",
    ". ./script",
    "v=$$v$$(./tool)",
    "[ -e $@ ] && v=$${v}again",
    "[ -f $@ ] && read x <$@ && v=$$v$${#x}",
    "for f in $^; do [ -f $$f ] && read x <$$f && v=$$v$$x; done",
];

const TARGETS: [&str; 13] = [
    "echo $$v >$@",
    "echo $$v >$@",
    "echo $$v >>$@",
    "echo $$v >$@; chmod +x $@",
    "echo $$v >$@.tmp; mv $@.tmp $@",
    "echo $$v >$@.tmp; cmp -s $@.tmp $@ || mv -f $@.tmp $@; rm -f $@.tmp",
    "[ -e $@ ] || echo $$v >$@",
    "rm -f $@; echo $$v >$@",
    "cp b $@",
    "cp -n b $@",
    "touch $@",
    "echo $$v >$@.real; ln -f $@.real $@",
    "echo $$v >$@.real; ln -sf $@.real $@",
];

const SIDE_EFFECTS: [&str; 14] = [
    "echo $$v >$@.d",
    "echo $$v",
    "echo $$v >&2",
    "mkdir -p out/deep; echo $$v >out/deep/$@",
    "mkdir $@.dir && echo $$v >$@.dir/file",
    "rm -rf $@.dir; mkdir $@.new; echo $$v >$@.new/$$v; mv $@.new $@.dir",
    "rm -f $@.d",
    "rm $@.d",
    "ln -s a$$v $@.link",
    "chmod 600 $@.d",
    "echo $$v >$$TMPDIR/$@; read x <$$TMPDIR/$@; rm $$TMPDIR/$@; echo $$x",
    "echo $$v >../$@.outside",
    "case $$v in *2) exit 1; esac",
    SHARED_LOG,
];

const SHARED_LOG: &str = "echo $@ $$v >>log";

pub struct Makefile {
    pub text: String,
    pub targets: Vec<String>,
}

impl Makefile {
    pub fn random(random: &mut Rng) -> Self {
        let targets: Vec<_> = (0..random.usize(2..=3)).map(|it| format!("t{it}")).collect();
        let mut text = format!(".PHONY: all\nall: {}\n", targets.join(" "));
        for (index, target) in targets.iter().enumerate() {
            let earlier = targets[..index].iter().map(String::as_str).chain(["a"]);
            let needs: Vec<_> = earlier.filter(|_| random.bool()).collect();
            text += &format!("{target}: {}\n", needs.join(" "));
            let mut lines = vec![line(random, &TARGETS)];
            if random.u8(..3) == 0 {
                lines.insert(random.usize(..2), line(random, &SIDE_EFFECTS));
            }
            text += &lines.concat();
        }
        Self { text, targets }
    }

    /// Whether its result is the same in any order of jobs.
    pub fn may_run_in_parallel(&self) -> bool {
        !self.text.contains(SHARED_LOG)
    }
}

fn line(random: &mut Rng, writes: &[&'static str]) -> String {
    let mut parts: Vec<_> = (0..random.usize(1..=3)).filter_map(|_| random.choice(READS)).collect();
    if random.bool() {
        parts.extend(random.choice(SIDE_EFFECTS));
    }
    parts.extend(random.choice(writes));
    format!("\t{}{}\n", random.choice(["", "@", "@", "-"]).unwrap(), parts.join("; "))
}
