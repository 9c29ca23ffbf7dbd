//! Many makes with one store, and the size of that.

use std::os::unix::fs::MetadataExt;
use std::thread;

use crate::common::process::Status;
use crate::project::{Project, RECIPES, run};

#[test]
fn makes_that_store_restore_and_trim_at_once_build_right() {
    let owner = Project::sample();
    let store = format!("--cache={}", owner.store().display());
    let build_often = |size: &str| {
        let project = Project::sample();
        let expected = project.expected();
        for _ in 0..5 {
            project.clean();
            let built = run(&mut project.make(&["-j3", &store, size]));
            assert_eq!((built.status, &*built.stderr), (Status::SUCCESS, ""));
            project.assert_is(&expected, &built);
        }
    };
    thread::scope(|scope| {
        for size in ["--cache-size=1G", "--cache-size=200K", "--cache-size=1G", "--cache-size=90K"]
        {
            scope.spawn(|| build_often(size));
        }
    });
    owner.build(&[]);
    assert_eq!(owner.build(&[]).hits, RECIPES);
}

#[test]
fn the_least_recently_used_entries_go_first() {
    let project = Project::empty();
    project.write("Makefile", "%.out: %.in ; cp $< $@\n");
    for name in ["a", "b", "c", "d"] {
        let mut noise = vec![0; 300 << 10];
        fastrand::Rng::with_seed(name.as_bytes()[0].into()).fill(&mut noise);
        project.0.write(format!("{name}.in"), &noise, 0).unwrap();
    }
    let hits = |target, size| {
        project.0.await_clock_tick().unwrap();
        project.build(&[target, size]).hits
    };
    let size =
        || project.stored_files().iter().map(|it| it.metadata().unwrap().size()).sum::<u64>();
    let uses = ["a.out", "b.out", "c.out", "a.out", "d.out", "a.out", "c.out", "d.out", "b.out"];
    assert_eq!(uses.map(|target| hits(target, "--cache-size=1M")), [0, 0, 0, 1, 0, 1, 1, 1, 0]);
    assert!(size() <= 1 << 20);

    assert_eq!(hits("d.out", "--cache-size=400K"), 1);
    assert!(size() <= 400 << 10);
    assert_eq!(hits("d.out", "--cache-size=400K"), 1);
}

#[test]
fn no_value_of_a_variable_is_stored() {
    const VALUE: &str = "quite-a-private-value";
    let project = Project::empty();
    project.write("Makefile", "out: ; @test -n '$(ONE)' -a -n \"$$CI_JOB_TOKEN\" && touch $@\n");
    let build = || {
        project.clean();
        run(project.cached_make(&[]).envs([("ONE", VALUE), ("CI_JOB_TOKEN", VALUE)]))
    };
    assert_eq!([build().hits, build().hits], [0, 1]);
    for file in project.stored_files() {
        let stored = std::fs::read(&file).unwrap();
        let mut bytes = stored.clone();
        if file.to_string_lossy().contains("/cas/") {
            std::io::copy(&mut lz4_flex::frame::FrameDecoder::new(&*stored), &mut bytes).unwrap();
        }
        assert!(!String::from_utf8_lossy(&bytes).contains(VALUE), "{file:?}");
    }
}
