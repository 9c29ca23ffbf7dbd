//! Expansion and reading, without a process or a real file.

use super::{Automatics, Evaluator, Transcript};
use crate::error::{Result, Stop};
use crate::fs::MemoryFiles;
use crate::text::{VarName, show};

fn read(makefile: &str) -> Evaluator {
    Evaluator::having_read(makefile, "", &MemoryFiles::default())
}

/// The text, or else the message of the error.
fn shown(result: Result<Vec<u8>>) -> String {
    match result.map_err(|stop| *stop) {
        Ok(text) => show(&text).to_string(),
        Err(Stop::Fatal(fatal)) => format!("error: {}", fatal.problem),
        Err(_) => "stopped".into(),
    }
}

fn expand(eval: &mut Evaluator, text: &str) -> String {
    shown(eval.expand(text.as_bytes()))
}

/// What `text` comes to in the recipe of the last of `path`, each of which was needed by the one before.
fn in_recipe(eval: &mut Evaluator, path: &[&str], text: &str) -> String {
    let ids: Vec<_> = path.iter().map(|name| eval.db.targets.enter(name.as_bytes())).collect();
    ids.windows(2).for_each(|pair| eval.lineage.set_parent(pair[1], Some(pair[0])));
    let target = ids[ids.len() - 1];
    shown(eval.for_target(target, &Automatics::default(), |eval| eval.expand(text.as_bytes())))
}

#[test]
fn each_operator_expands_at_its_own_time() {
    let eval =
        &mut read("V = 1\nA = $V\nB := $V\nC :::= $V$$V\nD ?= $V\nD ?= x\nA += $V\nB += $V\nV = 2");
    assert_eq!(expand(eval, "$A,$B,$C,$D"), "2 2,1 1,1$V,2");
}

#[test]
fn only_override_beats_the_command_line() {
    let makefile = "A = file\noverride B = file\nt: A = target";
    let eval = &mut Evaluator::having_read(makefile, "A=user B=user", &MemoryFiles::default());
    assert_eq!(expand(eval, "$A $(origin A), $B $(origin B)"), "user command line, file override");
    assert_eq!(in_recipe(eval, &["t"], "$A"), "user");
}

#[test]
fn a_target_inherits_all_but_private_variables() {
    let eval = &mut read("V = all\ntop: V += top\ntop: private P = top\n%.o: V += pattern");
    assert_eq!(in_recipe(eval, &["top"], "$V [$P]"), "all top [top]");
    assert_eq!(in_recipe(eval, &["top", "between", "a.o"], "$V [$P]"), "all top pattern []");
    assert_eq!(expand(eval, "$V"), "all");
}

#[test]
fn a_local_ends_with_its_function_and_a_call_hides_outer_arguments() {
    let eval = &mut read("x = global\ninner = [$1$2]\nouter = $(call inner,$2)");
    assert_eq!(expand(eval, "$(foreach x,a b,$x) $(let x y,1 2 3,$y) $x"), "a b 2 3 global");
    assert_eq!(expand(eval, "$(call outer,a,b)"), "[b]");
}

#[test]
fn a_mistake_counts_only_where_it_is_expanded() {
    let eval = &mut read("OPEN = $(x\nLOOP = $(LOOP)");
    assert_eq!(expand(eval, "$(if ,$(OPEN),a)$(or b,$(LOOP))$(and ,$(error no))"), "ab");
    assert_eq!(expand(eval, "$(OPEN)"), "error: unterminated variable reference");
    assert!(expand(eval, "$(LOOP)").starts_with("error: Recursive variable 'LOOP'"));
}

#[test]
fn appending_in_place_uses_the_value_from_before_an_eval() {
    let long = "x".repeat(300);
    let eval = &mut read(&format!("L := {long}\nL := $(L) a\nL := $(L) $(eval L := lost)b"));
    assert_eq!(expand(eval, "$L"), format!("{long} a b"));
}

#[test]
fn rules_add_up_with_the_prerequisites_of_the_recipe_first() {
    let eval = &mut read(".hidden:\nRULE = t: c\nt: a\nt: b ; x\n$(RULE)\nifdef NO\nt: d\nendif");
    let targets = &eval.db.targets;
    let names = targets[targets.find(b"t").unwrap()].edges().map(|it| targets[it.target].name);
    assert_eq!(names.collect::<Vec<_>>(), [b"b", b"a", b"c"]);
    assert_eq!(shown(eval.value_of(VarName::DEFAULT_GOAL)), "t");
}

#[test]
fn an_inert_expansion_runs_and_assigns_nothing() {
    let eval = &mut read("V = before");
    let (text, may_write) = eval.inertly(|eval| expand(eval, "$(shell date)$(eval V = after)"));
    assert_eq!((&text[..], may_write), ("$(shell date)", true));
    assert_eq!(expand(eval, "$V"), "before");
}

#[test]
fn a_replay_refuses_what_it_cannot_recall() {
    let (eval, past) = (&mut read("V = before"), &mut Transcript::default());
    for text in ["$(shell date)", "$(eval V = after)"] {
        assert_eq!(eval.replay(past, |eval| expand(eval, text)), "stopped");
    }
    assert!(eval.transcribe(|eval| expand(eval, "$(eval V += after)")).1.has_changed_variables);
    assert_eq!(expand(eval, "$V"), "before after");
}
