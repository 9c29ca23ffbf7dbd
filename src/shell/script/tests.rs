//! Scripts, and the programs that they start.

use super::*;

struct NoFiles;

impl Files for NoFiles {
    fn glob(&self, _: &[u8]) -> Vec<Vec<u8>> {
        Vec::new()
    }

    fn test(&self, _: &[u8], _: &[u8]) -> Truth {
        Truth::No
    }
}

/// Each invocation as `directory: word|word`, with `?` for what is unknown.
fn summary(script: &str) -> Vec<String> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let describe = |Invocation { directory, words }| {
        let word = |word: &Word| word.value().map_or("?".into(), text);
        let words: Vec<_> = words.iter().map(word).collect();
        format!("{}: {}", text(&directory.unwrap_or(b"?".into())), words.join("|"))
    };
    let environment = [(b"GIVEN".to_vec(), b"g".to_vec())].into_iter().collect();
    let reading = read(script.as_bytes(), ShellState::new(b"/top", Some(environment)), &NoFiles);
    reading.invocations.into_iter().map(describe).collect()
}

#[test]
fn quotes_are_removed_as_the_shell_does() {
    assert_eq!(
        summary(r#"cc -DA='"a b"' "-DB=\"\n\"" c\ d '' "#),
        [r#"/top: cc|-DA="a b"|-DB="\n"|c d|"#]
    );
}

#[test]
fn a_process_keeps_its_directory_to_itself() {
    assert_eq!(summary("(cd a && x); cd ../b || y; z"), ["/top/a: x", "/b: z"]);
    assert_eq!(summary("cd a | x; cd b & y"), ["/top: x", "/top: y"]);
    assert_eq!(summary("env -u V --chdir=a nice -n 5 x; y"), ["/top/a: x", "/top: y"]);
    assert_eq!(summary("cd `pick` && x; cd /b; y"), ["/top: pick", "?: x", "/b: y"]);
}

#[test]
fn directories_are_remembered() {
    assert_eq!(summary("pushd a >/dev/null; pushd b; popd; x; popd; y"), ["/top/a: x", "/top: y"]);
    assert_eq!(summary("cd a; cd -; x; popd; y"), ["/top: x", "?: y"]);
}

#[test]
fn redirections_comments_and_documents_are_no_arguments() {
    assert_eq!(summary("if A=1 x a 2>&1 >log \\\n b; then y # z\nfi"), ["/top: x|a|b", "/top: y"]);
    assert_eq!(
        summary("x <<-'A' <<B; y\nit's\n\tA\nno\nB\nz <<<no"),
        ["/top: x", "/top: y", "/top: z"]
    );
}

#[test]
fn variables_are_known_if_their_values_are() {
    assert_eq!(summary(r#"f='a b'; g=$(x); z $f "${f}c" $g.o"#)[1], "/top: z|a|b|a bc|?");
    assert_eq!(
        summary("f=a/b.c; x ${f%.c}.o ${f##*/} $NONE ${NONE:-$GIVEN}"),
        ["/top: x|a/b.o|b.c|g"]
    );
    assert_eq!(summary("a=1; export b=2; c=3 sh -c 'x $a $b $c $1' sh 4"), ["/top: x|2|3|4"]);
    assert_eq!(summary("a=1; a+=2; . ./settings; x $a $GIVEN"), ["/top: x|12|?"]);
}

#[test]
fn only_branches_that_may_be_taken_count() {
    assert_eq!(summary("if [ a = b ]; then x; elif true; then y; else z; fi"), ["/top: y"]);
    assert_eq!(
        summary("false && x; true || x; case a.c in *.h|cc) x;; *.c) y;; esac"),
        ["/top: y"]
    );
    assert_eq!(summary("f() { x $1; }; g() { y; }; f 1; exit; z"), ["/top: x|1"]);
    assert_eq!(summary("p && a=1 && x $a; y $a"), ["/top: p", "/top: x|1", "/top: y|?"]);
    assert_eq!(summary("if p; then a=1; else a=2; fi; q && exit; x $a")[2], "/top: x|?");
}

#[test]
fn loops_are_unrolled_if_their_words_are_known() {
    assert_eq!(
        summary("for f in a b c; do x $f; [ $f = b ] && break; done"),
        ["/top: x|a", "/top: x|b"]
    );
    assert_eq!(summary("i=0; while true; do x $i; i=$((i + 1)); done"), ["/top: x|?"]);
}

#[test]
fn broken_and_endless_scripts_end() {
    let broken = ["x 'a", "x \"a", "x `a", "x $(a", "x ${a", "x >", ")))", "if x", "case", "for"];
    let deep = ["(".repeat(9999), format!("x {}{}", "$(".repeat(999), ")".repeat(999))];
    let endless = "f() { f; f; }; f";
    for script in broken.into_iter().chain(deep.iter().map(|it| &it[..])).chain([endless]) {
        assert!(read(script.as_bytes(), ShellState::default(), &NoFiles).is_partial, "{script}");
    }
}

#[test]
fn no_script_yields_an_invocation_without_a_program() {
    let pieces: Vec<_> = "x|f|a=|a+=|$a|${a|%|#|:-|}|{|$(|(|)|`|'|\"|\\|;|;;|&|&&|<<|>|\n| | | |if |then |fi|\
        for a in |do |done|case |in |esac|while |env |-C|-u|--ch|sh -c |eval |cd |pushd |[ |]|[[ |~|é|$1|$@"
        .split('|')
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..50_000 {
        let script: String =
            (0..random.usize(1..12)).flat_map(|_| random.choice(&pieces)).copied().collect();
        let reading =
            read(script.as_bytes(), ShellState::new(b"/top", Some(Default::default())), &NoFiles);
        assert!(reading.invocations.iter().all(|it| !it.words.is_empty()), "{script}");
        let mut commands = crate::shell::all_commands(script.as_bytes()).into_iter();
        assert!(commands.all(|it| it.words.iter().all(|word| !word.is_empty())), "{script}");
    }
}
