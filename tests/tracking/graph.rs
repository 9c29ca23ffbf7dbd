//! A random project: its makefiles, and what a clean build of it gives.
//!
//! Every file is one line. A recipe writes its name, its flag and what it has read, in two steps.

use std::collections::BTreeMap;
use std::fmt::Write;

use fastrand::Rng;

pub const SOURCES: usize = 4;
pub const HEADERS: usize = 3;

pub type Files = BTreeMap<String, String>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Plain,
    /// It reads whatever is in `parts/`.
    Wildcard,
    /// It reads the header that its source names, and writes that into a dependency file.
    Compile,
    Group,
    /// It is made through an intermediate.
    Chain,
    DoubleColon,
    SubMake,
    /// Its target is empty, and its result is a side effect.
    Stamp,
    /// It reads only `$?`, and keeps what it has read before.
    Incremental,
    /// Its flag comes from a makefile that is remade.
    Configured,
    /// Its flag reaches it through the environment.
    Exported,
    /// It has no prerequisites, like a file of settings.
    Creating,
    /// It is written only if it is missing, and otherwise touched.
    Keeping,
    /// Its recipe ends by asking a sub-make for the same target.
    Calling,
    /// As `Configured`, and the recipe of the makefile ends by running a make that includes it.
    CallingConfigured,
}

impl Kind {
    const ALL: [Self; 15] = [
        Self::Plain,
        Self::Wildcard,
        Self::Compile,
        Self::Group,
        Self::Chain,
        Self::DoubleColon,
        Self::SubMake,
        Self::Stamp,
        Self::Incremental,
        Self::Configured,
        Self::Exported,
        Self::Creating,
        Self::Keeping,
        Self::Calling,
        Self::CallingConfigured,
    ];

    /// Whether a plain make may write the target without doing all that a clean build would.
    pub fn is_made_piecemeal(self) -> bool {
        matches!(self, Self::DoubleColon | Self::Incremental) || self.is_configured()
    }

    pub fn is_configured(self) -> bool {
        matches!(self, Self::Configured | Self::CallingConfigured)
    }

    /// Whether its target is all that it makes, so that another rule could make it instead.
    pub fn is_simple(self) -> bool {
        matches!(
            self,
            Self::Plain | Self::Wildcard | Self::SubMake | Self::Exported | Self::Creating
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Source(usize),
    Node(usize),
}

#[derive(Debug)]
pub struct Node {
    pub kind: Kind,
    pub flag: u8,
    /// The first is a source.
    pub inputs: Vec<Input>,
}

#[derive(Debug)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// `.SECONDARY:`, under which any file may be looked through.
    pub is_secondary: bool,
}

/// `fail.NAME` and `kill.NAME` stop a recipe halfway.
const PRELUDE: &str = "\
read = read -r x <$$f; test ! -x $$f || x=$${x}x
show = for f in $1; do $(read); printf '(%s)' \"$$x\"; done
pause = test ! -e $(TOP)fail.$1 || exit 1; test ! -e $(TOP)kill.$1 || kill -9 0
write = echo $1; printf %s $1$2 >$4; $(call pause,$1); { $(call show,$3); echo; } >>$4
again = MAKEFLAGS= $1 -rs ONLY=$2
";

impl Graph {
    pub fn random(random: &mut Rng) -> Self {
        let mut graph = Self { nodes: Vec::new(), is_secondary: random.u8(..6) == 0 };
        for number in 0..random.usize(2..7) {
            let (kind, inputs) =
                (random.choice(Kind::ALL).unwrap(), graph.random_inputs(number, random));
            graph.nodes.push(Node { kind, flag: 0, inputs });
        }
        graph
    }

    pub fn target(&self, number: usize) -> String {
        match self.nodes[number].kind {
            Kind::SubMake => format!("sub/t{number}"),
            Kind::Chain => format!("t{number}.end"),
            _ => format!("t{number}"),
        }
    }

    /// All the files that are targets of a node's rules, and that stay.
    pub fn targets(&self, number: usize) -> Vec<String> {
        let more = match self.nodes[number].kind {
            Kind::Group => Some(format!("t{number}.peer")),
            Kind::Chain if self.is_secondary => Some(format!("t{number}.mid")),
            kind => kind.is_configured().then(|| format!("t{number}.mk")),
        };
        [self.target(number)].into_iter().chain(more).collect()
    }

    /// The sources that the rule of a node's target lists itself.
    pub fn sources_of(&self, number: usize) -> Vec<String> {
        let Node { kind, inputs, .. } = &self.nodes[number];
        let mut names = self.names(inputs, Self::target);
        names.retain(|it| it.len() == 2 && it.starts_with('s') && *kind != Kind::Creating);
        names
    }

    /// The file that holds the result of a node.
    fn result(&self, number: usize) -> String {
        match self.nodes[number].kind {
            Kind::Stamp => format!("t{number}.side"),
            _ => self.target(number),
        }
    }

    fn names(&self, inputs: &[Input], of_node: fn(&Self, usize) -> String) -> Vec<String> {
        let name = |input: &Input| match *input {
            Input::Source(number) => format!("s{number}"),
            Input::Node(number) => of_node(self, number),
        };
        inputs.iter().map(name).collect()
    }

    /// The makefile, and that of the sub-makes.
    pub fn makefiles(&self) -> [String; 2] {
        let targets: Vec<_> = (0..self.nodes.len()).map(|it| self.target(it)).rev().collect();
        let mut top = format!("{PRELUDE}.PHONY: all nothing FORCE\nall: {}\n", targets.join(" "));
        top += if self.is_secondary { ".SECONDARY:\n" } else { "" };
        top += "-include $(wildcard *.d)\n";
        let mut sub = format!("TOP = ../\n{PRELUDE}");
        for number in 0..self.nodes.len() {
            top += &self.rules(number, &mut sub);
        }
        [top, sub]
    }

    fn rules(&self, number: usize, sub_makefile: &mut String) -> String {
        let Node { kind, flag, inputs } = &self.nodes[number];
        let t = format!("t{number}");
        let needs = self.names(inputs, Self::target).join(" ");
        let reads = self.names(inputs, Self::result).join(" ");
        let write = |flag: &str, reads: &str, file: &str| {
            format!("$(call write,{t},{flag},{reads},{file})")
        };
        let flag = &format!("-{flag}");
        let usual = write(flag, &reads, "$@");
        match kind {
            Kind::Plain => format!("{t}: {needs} ; {usual}\n"),
            Kind::Wildcard => {
                let recipe = write(flag, &format!("{reads} parts/*"), "$@");
                format!("{t}: {needs} $(wildcard parts/*) ; {recipe}\n")
            }
            Kind::Compile => {
                let recipe = write(flag, &format!("{reads} $$h"), "$@");
                format!("{t}: {needs} ; read -r h x <$<; echo $@: $< $$h >$@.d; : $^; {recipe}\n")
            }
            Kind::Group => {
                let [own, peer] = [&t, &format!("{t}.peer")].map(|it| write(flag, &reads, it));
                format!("{t} {t}.peer &: {needs} ; : $@; {own}; {peer}\nall: {t}.peer\n")
            }
            Kind::Chain => {
                let link = match number.is_multiple_of(2) {
                    true => format!(".INTERMEDIATE: {t}.mid\n{t}.mid: {needs}"),
                    false => format!("{t}.only{number}: ;\nt%.mid: {needs} | t%.only{number}"),
                };
                let end = "$(call write,$(basename $@),,$<,$@)";
                format!("{link} ; {usual}\nt%.end: t%.mid ; {end}\n")
            }
            Kind::DoubleColon => {
                let join = write("", &format!("{t}.a {t}.b"), "$@");
                let (a, b) = (write("", "s0", "$@.a"), write(flag, &reads, "$@.b"));
                format!(
                    "{t}:: s0 ; : >$@; : >>$@.b; {a}; {join}\n{t}:: {needs} ; : >$@; {b}; {join}\n"
                )
            }
            Kind::SubMake => {
                let recipe = write(flag, &format!("$(addprefix ../,{reads})"), "$@");
                writeln!(sub_makefile, "{t}: $(addprefix ../,{needs}) ; {recipe}").unwrap();
                format!("sub/{t}: {needs} FORCE ; $(MAKE) -C sub {t}\n")
            }
            Kind::Stamp => format!("{t}: {needs} ; {}; : >$@\n", write(flag, &reads, "$@.side")),
            Kind::Incremental => {
                let keep = "for f in $(filter s0 s1 s2 s3,$?); do $(read); echo $$x >$@.$$f; done";
                let kept = format!("$(patsubst s%,$@.s%,$(filter-out sub/%,{reads}))");
                let reads = format!("{kept} $(filter sub/%,{reads})");
                format!("{t}: {needs} ; : >$@; {keep}; {}\n", write(flag, &reads, "$@"))
            }
            Kind::Configured | Kind::CallingConfigured => {
                let call = match kind {
                    Kind::Configured => String::new(),
                    _ => format!("$(call again,$(MAKE),{t}) nothing"),
                };
                format!(
                    "-include $(filter $(ONLY)%,{t}.mk)\n\
                     {t}.mk: ; echo {t}.mk; printf 'F{t} = ' >$@; echo {flag} >>$@; {call}\n\
                     {t}: {needs} ; {}\n",
                    write(&format!("$(F{t})"), &reads, "$@"),
                )
            }
            Kind::Creating => format!("{t}: ; {}\n", write(flag, "", "$@")),
            Kind::Keeping => format!("{t}: {needs} ; test -e $@ || {{ {usual}; }}; touch $@\n"),
            Kind::Calling => format!("{t}: {needs} ; {usual}; $(call again,$(MAKE),) $@\n"),
            Kind::Exported => format!(
                "{t}: private export FLAG = {flag}\n{t}: {needs} ; {}\n",
                write("$${FLAG}", &reads, "$@"),
            ),
        }
    }

    /// What a clean build makes from `sources`, apart from the files that only serve the recipes.
    /// Where `is_as_found` holds for a node, its files are what `read` gives, and are built upon.
    pub fn results(
        &self,
        sources: &Files,
        is_as_found: impl Fn(usize) -> bool,
        read: impl Fn(&str) -> String,
    ) -> Files {
        let (mut files, mut found) = (sources.clone(), Vec::new());
        for (number, Node { kind, flag, inputs }) in self.nodes.iter().enumerate() {
            let t = format!("t{number}");
            if is_as_found(number) || *kind == Kind::Keeping {
                found.push(self.result(number));
                files.insert(self.result(number), read(&self.result(number)));
                continue;
            }
            let mut reads = self.names(inputs, Self::result);
            match kind {
                Kind::Wildcard => {
                    reads.extend(files.keys().filter(|it| it.contains("parts/")).cloned())
                }
                Kind::Compile => reads.extend(files[&reads[0]].split(' ').next().map(String::from)),
                Kind::Creating => reads.clear(),
                Kind::Incremental => reads.sort_by_key(|name| name.starts_with("sub/")),
                _ => {}
            }
            let read: String = reads.iter().map(|name| format!("({})", files[name])).collect();
            let line = format!("{t}-{flag}{read}");
            let line = match kind {
                Kind::Chain => format!("{t}({line})"),
                Kind::DoubleColon => format!("{t}({t}({}))({line})", files["s0"]),
                _ => line,
            };
            files.extend((*kind == Kind::Group).then(|| (format!("{t}.peer"), line.clone())));
            files.insert(self.result(number), line);
        }
        files.retain(|name, _| !sources.contains_key(name) && !found.contains(name));
        files
    }

    /// Under `-j`, make does not wait for the later `::` rules of a prerequisite, so none is chosen.
    pub fn random_inputs(&self, number: usize, random: &mut Rng) -> Vec<Input> {
        let earlier = (0..number).filter(|&it| self.nodes[it].kind != Kind::DoubleColon);
        let earlier: Vec<_> = earlier.map(Input::Node).collect();
        let mut inputs = vec![Input::Source(random.usize(..SOURCES))];
        for _ in 0..random.usize(..3) {
            let node = random.choice(&earlier).copied().filter(|_| random.u8(..3) > 0);
            let input = node.unwrap_or_else(|| Input::Source(random.usize(..SOURCES)));
            inputs.extend((!inputs.contains(&input)).then_some(input));
        }
        inputs
    }
}
