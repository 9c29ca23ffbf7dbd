//! Small builds with the programs that people really run. Each has a folder of its own.

pub struct Family {
    pub name: &'static str,
    pub programs: &'static [&'static str],
    /// How often it is chosen. The slow ones are chosen less often.
    pub weight: usize,
    /// `{}` stands for a digit, which an edit changes.
    pub sources: &'static [(&'static str, &'static str)],
    /// Run once in its folder.
    pub setup: &'static str,
    /// Its goal is `NAME/out`, and few of its inputs are declared.
    pub rules: &'static str,
    /// What its programs keep for themselves. No two runs write the same there, and a clean may
    /// leave it.
    pub private: &'static [&'static str],
}

const PLAIN: Family = Family {
    name: "",
    programs: &[],
    weight: 0,
    sources: &[],
    setup: ":",
    rules: "",
    private: &[],
};

pub const FAMILIES: &[Family] = &[
    Family {
        name: "gcc",
        programs: &["gcc", "ar"],
        weight: 10,
        sources: &[
            ("a.c", "#include \"a.h\"\nint a(void) { return A + {} + F; }\n"),
            ("a.h", "#define A {}\n"),
        ],
        rules: "gcc/out: gcc/a.o ; rm -f $@; ar rcD $@ $<\n\
                gcc/a.o: gcc/a.c ; gcc -g -MMD -DF=0$(FLAGS) -c $< -o $@\n",
        ..PLAIN
    },
    Family {
        name: "portable",
        programs: &["gcc", "ar"],
        weight: 16,
        sources: &[
            ("a.c", "#include \"a.h\"\nconst char *a(void) { return __FILE__ + A; } // {}\n"),
            ("a.h", "#define UNUSED {} __DATE__\nenum { A = 1 }; /* {} */\n"),
            ("text", "{}\n"),
        ],
        rules: "portable/out: portable/a.o portable/b.o\n\
                \tcd portable && ar rcD a.a a.o && cat a.a b.o text | cksum >out && echo $$PLAIN >>out\n\
                portable/a.o: portable/a.c ; gcc -O1 -MMD -DF=0$(FLAGS) -c $< -o $@\n\
                portable/b.o: portable/a.c ; gcc -g -ffile-prefix-map=$(CURDIR)=. -c $< -o $@\n",
        ..PLAIN
    },
    Family {
        name: "paths",
        programs: &["gcc"],
        weight: 8,
        sources: &[("a.c", "char a[] = __FILE__; int b = {};\n")],
        rules: "paths/out: paths/a.o paths/b.so ; cd paths && pwd | cksum >out\n\
                paths/a.o: paths/a.c ; gcc -c $(abspath $<) -o $@\n\
                paths/b.so: paths/a.c ; gcc -g -shared -s -Wl,--build-id $< -o $@\n",
        ..PLAIN
    },
    Family {
        name: "clang",
        programs: &["clang"],
        weight: 5,
        sources: &[("a.c", "int a(void) { return A + {}; }\n"), ("a.h", "enum { A = {} };\n")],
        rules: "clang/out: clang/a.c clang/a.pch ; clang -include-pch clang/a.pch -c $< -o $@\n\
                clang/a.pch: clang/a.h ; clang -x c-header $< -o $@\n",
        ..PLAIN
    },
    Family {
        name: "python",
        programs: &["python3"],
        weight: 12,
        sources: &[
            ("conf.py", "from os import environ\nVALUE = {}, environ.get('GIT_COMMIT')\n"),
            (
                "main.py",
                "import conf, os, signal\n\
                 signal.signal(signal.SIGALRM, lambda *_: None)\n\
                 signal.setitimer(signal.ITIMER_REAL, 2e-4, 2e-4)\n\
                 missing = sum(not os.access('conf.py', os.F_OK) for _ in range(300))\n\
                 signal.setitimer(signal.ITIMER_REAL, 0)\n\
                 print({}, conf.VALUE, missing, oct(os.stat('conf.py').st_mode))\n",
            ),
        ],
        rules: "python/out: python/main.py ; cd python && python3 -S main.py >out\n",
        private: &["__pycache__"],
        ..PLAIN
    },
    Family {
        name: "perl",
        programs: &["perl"],
        weight: 14,
        sources: &[
            ("data", "{}\n"),
            (
                "main.pl",
                "$SIG{CHLD} = sub { 1 while waitpid(-1, 1) > 0 };\n\
                 for (1 .. 5) { fork or exit; -e 'data' or $missing++ for 1 .. 40 }\n\
                 1 while wait > 0; open my $in, '<', 'data' or die;\n\
                 print {}, <$in>, $missing + 0, -x 'data', -l 'data', map { $ENV{$_} } grep /^CI_/, sort keys %ENV;\n",
            ),
        ],
        rules: "perl/out: perl/main.pl ; cd perl && perl main.pl >out\n",
        ..PLAIN
    },
    Family {
        name: "node",
        programs: &["node"],
        weight: 5,
        sources: &[
            ("conf.js", "exports.value = [{}, process.env.GIT_COMMIT, process.env.PLAIN];\n"),
            (
                "main.js",
                "const text = JSON.stringify([{}, require('./conf.js').value]);\n\
                 setTimeout(() => require('fs').promises.writeFile('out', text), 1);\n",
            ),
        ],
        rules: "node/out: node/main.js ; cd node && node main.js\n",
        ..PLAIN
    },
    Family {
        name: "git",
        programs: &["git"],
        weight: 8,
        sources: &[("a", "{}\n"), ("b", "{}\n")],
        setup: "git init -q --template= && git add a b",
        rules: "git/out: git/changed ; cd git && git diff >out\n\
                git/changed: git/a ; cd git && git ls-files -m >changed\n",
        private: &[".git"],
    },
    Family {
        name: "ninja",
        programs: &["ninja"],
        weight: 10,
        sources: &[
            ("in", "{}\n"),
            (
                "build.ninja",
                "rule join\n  command = cat $in >$out; echo {} >>$out\nbuild inner: join in\n",
            ),
        ],
        rules: "ninja/out: ninja/in ; cd ninja && ninja >/dev/null && cp inner out\n",
        private: &[".ninja_log"],
        ..PLAIN
    },
    Family {
        name: "cmake",
        programs: &["cmake"],
        weight: 6,
        sources: &[
            ("in", "{} @VALUE@\n"),
            (
                "make.cmake",
                "set(VALUE {}$ENV{GIT_COMMIT})\nconfigure_file(in made)\nfile(SHA1 in SUM)\nmessage(${SUM})\n",
            ),
        ],
        rules: "cmake/out: cmake/in ; cd cmake && cmake -P make.cmake && cmake -E copy made out\n",
        ..PLAIN
    },
    Family {
        name: "libtool",
        programs: &["libtool", "gcc"],
        weight: 2,
        sources: &[("a.c", "#include \"a.h\"\nint a = A + {};\n"), ("a.h", "#define A {}\n")],
        rules: "libtool/out: libtool/a.lo\n\
                \tcd libtool && libtool --silent --tag=CC --mode=link gcc -o liba.la a.lo && cksum liba.la >out\n\
                libtool/a.lo: libtool/a.c ; cd libtool && libtool --silent --tag=CC --mode=compile gcc -c a.c\n",
        ..PLAIN
    },
    Family {
        name: "tar",
        programs: &["tar", "gzip"],
        weight: 12,
        sources: &[("a", "{}\n"), ("b", "{}\n")],
        rules: "tar/out: tar/a.gz tar/dated.tar ; cd tar && tar cf - a b | gzip -n >out\n\
                tar/dated.tar: tar/a ; cd tar && tar cf dated.tar --mtime=@9 a b\n\
                tar/a.gz: tar/a ; gzip -c <$< >$@\n",
        ..PLAIN
    },
    Family {
        name: "zip",
        programs: &["zip"],
        weight: 10,
        sources: &[("a", "{}\n"), ("b", "{}\n")],
        rules: "zip/out: zip/a ; cd zip && zip -qX all.zip a b && cksum all.zip >out\n",
        ..PLAIN
    },
    Family {
        name: "sqlite3",
        programs: &["sqlite3"],
        weight: 10,
        sources: &[
            ("rows.sql", "insert into t values ({});\n"),
            ("query.sql", "select {}, sum(v) from t;\n"),
        ],
        rules: "sqlite3/out: sqlite3/db ; sqlite3 -readonly $< <sqlite3/query.sql >$@\n\
                sqlite3/db: sqlite3/rows.sql\n\
                \tsqlite3 $@ 'pragma synchronous=off' 'create table if not exists t(v)' '.read $<'\n",
        ..PLAIN
    },
    Family {
        name: "rustc",
        programs: &["rustc"],
        weight: 4,
        sources: &[
            (
                "lib.rs",
                "#![no_std]\nmod part;\npub static A: (u8, Option<&str>) = (part::B + {}, option_env!(\"GIT_COMMIT\"));\n",
            ),
            ("part.rs", "pub const B: u8 = {};\n"),
        ],
        rules: "rustc/out: rustc/lib.rs ; rustc --crate-type=lib --emit=obj $< -o $@\n",
        ..PLAIN
    },
    Family {
        name: "cargo",
        programs: &["cargo"],
        weight: 2,
        sources: &[
            (
                "Cargo.toml",
                "[package]\nname = 'a'\nversion = '0.{}.0'\nedition = '2021'\n[lib]\npath = 'lib.rs'\n",
            ),
            ("lib.rs", "pub static A: (u8, Option<&str>) = ({}, option_env!(\"CIRCLE_SHA1\"));\n"),
        ],
        rules: "cargo/out: cargo/lib.rs\n\
                \tcd cargo && cargo build -q && cargo build -qr && cksum <target/release/liba.rlib >out\n",
        private: &["target"],
        ..PLAIN
    },
    Family {
        name: "go",
        programs: &["go"],
        weight: 1,
        sources: &[
            ("go.mod", "module example.org/a{}\ngo 1.18\n"),
            ("a.go", "package a\nconst A = {}\n"),
        ],
        rules: "go/out: go/a.go ; cd go && rm -f out && go build -o out .\n",
        ..PLAIN
    },
    Family {
        name: "npm",
        programs: &["npm"],
        weight: 1,
        sources: &[
            ("package.json", "{\"scripts\": {\"build\": \"node main.js {} >out\"}}\n"),
            ("main.js", "console.log({}, process.argv[2], process.cwd(), process.env.PLAIN);\n"),
        ],
        rules: "npm/out: npm/main.js ; cd npm && npm run -s build\n",
        ..PLAIN
    },
    Family {
        name: "sphinx",
        programs: &["sphinx-build"],
        weight: 1,
        sources: &[("conf.py", "project = 'a{}'\n"), ("index.rst", "Title\n=====\n\nText {}.\n")],
        rules: "sphinx/out: sphinx/index.rst\n\
                \tcd sphinx && sphinx-build -q -b text . text && cp text/index.txt out\n",
        private: &[".doctrees"],
        ..PLAIN
    },
    Family {
        name: "javac",
        programs: &["javac"],
        weight: 1,
        sources: &[
            ("A.java", "class A { int a = B.B + {}; }\n"),
            ("B.java", "class B { static final int B = {}; }\n"),
        ],
        rules: "javac/out: javac/A.java\n\
                \tcd javac && javac -J-XX:-UsePerfData -J-XX:TieredStopAtLevel=1 -Xprefer:source A.java && cksum A.class >out\n",
        ..PLAIN
    },
];
