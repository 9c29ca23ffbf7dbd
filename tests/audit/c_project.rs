//! A random C project that builds serially, in the styles of real makefiles and with their omissions.

use fastrand::Rng;

use crate::common::programs;
use crate::common::sandbox::Sandbox;

/// Each has the rule for the objects, and the folder that they go to.
const STYLES: [(&str, &str); 6] = [
    ("", ""),
    ("%.o: %.c\n\t$(CC) $(CFLAGS) -c -o $@ $<\n", ""),
    (".c.o:\n\t@echo CC $<\n\t@$(CC) $(CFLAGS) -c $<\n", ""),
    ("$(OBJECTS): %.o: %.c\n\t$(CC) $(CFLAGS) -c $^ -o $@\n", ""),
    ("$(OUT)/%.o: %.c\n\t@mkdir -p $(@D)\n\t$(COMPILE.c) $< -o $@\n", "$(OUT)/"),
    (
        "$(OUT)/%.o: %.c # objects\n\t$(CC) $(CFLAGS) -MMD -c $< -o $@\n$(OUT):\n\tmkdir $@\n",
        "$(OUT)/",
    ),
];

/// The ways in which `table.h` comes about, each with the goal that makes it.
const GENERATORS: [(&str, &str); 4] = [
    ("table.h: table.txt\n\tpython3 generate.py $^ >$@\n", "table.h"),
    (
        "table.h table.log: table.txt\n\tpython3 generate.py $< >table.h; echo done >table.log\n",
        "table.h table.log",
    ),
    (
        ".PHONY: tables\ntables:\n\ttest -e table.h || python3 generate.py table.txt >table.h\n",
        "tables",
    ),
    ("%.h: %.txt\n\tpython3 generate.py $< >$@\n", "table.h"),
];

pub struct CProject {
    files: Vec<(String, String)>,
}

impl CProject {
    pub fn random(random: &mut Rng) -> Self {
        let (rule, folder) = random.choice(STYLES).unwrap();
        let (generator, tables) = random.choice(GENERATORS).unwrap();
        let mut files = vec![
            ("table.txt".into(), "7\n".into()),
            ("generate.py".into(), "import sys\nprint('enum { T =', *map(lambda it: open(it).read(), sys.argv[1:]), '};')\n".into()),
            ("lib/part.c".into(), "#include \"part.h\"\nint part = P;\n".into()),
            ("lib/part.h".into(), "#define P 1\n".into()),
            ("lib/Makefile".into(), "libpart.a: part.o\n\tar rcD $@ $^\n".into()),
        ];
        files.extend((0..3).map(|it| (format!("h{it}.h"), format!("#define H{it} {it}\n"))));
        let mut objects = Vec::new();
        for index in 0..random.usize(1..4) {
            let headers = ["h0.h", "h1.h", "h2.h", "table.h", "lib/part.h"]
                .into_iter()
                .filter(|_| random.bool());
            let text: String = headers.map(|it| format!("#include \"{it}\"\n")).collect();
            let name = if index == 0 { "main".into() } else { format!("f{index}") };
            files
                .push((format!("c{index}.c"), format!("{text}int {name}(void) {{ return 0; }}\n")));
            objects.push(format!("{folder}c{index}.o"));
        }
        let library = ["lib:\n\t$(MAKE) -C lib\n", "lib:\n\tmake -C lib\n"][random.usize(..2)];
        let link = ["app: $(OBJECTS)", "app: $(OBJECTS) | lib"][random.usize(..2)];
        let made_first = if rule.contains("\n$(OUT):") { "$(OUT)" } else { "" };
        let mut makefile = format!(
            "OUT = build\nCFLAGS = -I.\nOBJECTS = {}\nall: {made_first} {tables} lib app\n.PHONY: all lib\n\
             {link}\n\t$(CC) -o $@ $^ lib/libpart.a\n{rule}{generator}{library}\
             clean:\n\trm -f app $(OBJECTS)\n",
            objects.join(" ")
        );
        match random.usize(..4) {
            0 => makefile = makefile.replace('\n', "\r\n"),
            1 => _ = makefile.pop(),
            _ => {}
        }
        files.push(("Makefile".into(), makefile));
        Self { files }
    }

    pub fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new(programs::rmake()).unwrap();
        self.files.iter().for_each(|(name, text)| sandbox.write(name, text.as_bytes(), 0).unwrap());
        sandbox
    }
}
