//! What is sent, what is accepted, and what runs here after all.

use std::io::ErrorKind;
use std::net::TcpListener;

use crate::common::process::Status;
use crate::project::run;
use crate::site::{Site, succeed};
use crate::skipping::are_installed;

#[test]
fn a_first_build_runs_there_and_the_next_needs_no_second_trip() {
    let Some(site) = Site::with_program() else { return };
    let (plain, tree) = site.expected(&["-s"]);
    let first = site.build(&["-sj2"]);
    site.project.assert_is(&tree, &first);
    assert_eq!(first.stdout, plain.stdout);
    assert_eq!((site.count("accepted"), site.count("compilations")), (9, 5), "{}", first.stderr);

    site.shell("rm -r out");
    assert_eq!(site.build(&["-j2"]).hits, 9);
    site.shell("rm -r out; echo second >data/one");
    let edited = site.build(&["-j2"]);
    assert_eq!((site.count("accepted"), site.count("sent_again")), (8, 0), "{}", edited.stderr);
}

#[test]
fn modes_times_links_and_odd_names_arrive() {
    let recipe = "out/list: ; mkdir -p out; sleep .1; stat -c '%n %a %s' in/* >$@; cat in/link >>$@; \
        ln -s list out/link; perl -e 'print $$SIG{PIPE}'; echo said; echo warned >&2\n";
    let Some(site) = Site::with_makefile(recipe) else { return };
    site.shell("mkdir in; echo a >in/a; chmod 640 in/a; ln -s \"$PWD/in/a\" in/link; echo b >\"in/$(printf 'b \\377')\"");
    let (plain, tree) = site.expected(&[]);
    let built = site.build(&[]);
    site.project.assert_is(&tree, &built);
    assert_eq!((site.count("accepted"), &built.stdout), (1, &plain.stdout), "{}", built.stderr);
    assert!(built.stderr.contains("warned\n"));
}

#[test]
fn each_job_that_stays_says_why() {
    let makefile = "all: named short dated phony; @:\n.PHONY: all phony\n.LOCAL: nam%\n\
        named phony: ; sleep .1; touch $@\nshort: ; touch $@\ndated: ; sleep .1; date >$@\n";
    let Some(site) = Site::with_makefile(makefile) else { return };
    let said = site.build(&["-j2"]).stderr;
    for reason in [
        "'named' runs here, since .LOCAL names it",
        "'short' runs here, since it is too short to gain from the trip",
        "'dated' runs here, since it ran date, which depends on the clock",
        "'phony' is never cached: it is phony",
    ] {
        assert!(said.contains(reason), "{reason}: {said}");
    }
    site.build(&["-B", "dated"]);
    assert_eq!((site.count("sent"), site.count("ran_here_by_reason/unstorable")), (0, 1));
}

#[test]
fn a_failure_there_is_tried_here() {
    let Some(site) =
        Site::with_makefile("a.o: a.c ; cc -c a.c\nb: ; sleep .1; cat ../beside >$@\n")
    else {
        return;
    };
    site.shell("echo nonsense >a.c; echo here >../beside");
    let built = run(&mut site.remote_make(&["-kj2", "--summary", "a.o", "b"]));
    assert_eq!(
        (built.status, site.count("sent"), site.count("accepted")),
        (Status::Exited(2), 2, 0)
    );
    assert_eq!(built.stderr.matches("*** [Makefile:1: a.o] Error 1").count(), 1, "{built:#?}");
    assert_eq!(site.shell("cat b"), "here\n");
}

#[test]
fn an_effect_outside_the_project_is_not_lost_or_doubled() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let connect = format!(
        "import socket; socket.create_connection(('127.0.0.1', {}))",
        listener.local_addr().unwrap().port()
    );
    let makefile = format!(
        "a: ; sleep .1; echo once >>../log || true; touch $@\nb: ; python3 -BISc \"{connect}\" || true; touch $@\n"
    );
    let Some(site) = Site::with_makefile(&makefile) else { return };
    site.build(&["-j2", "a", "b"]);
    assert_eq!(
        (site.count("sent"), site.count("accepted"), &*site.shell("cat ../log")),
        (2, 0, "once\n")
    );
    listener.set_nonblocking(true).unwrap();
    assert_eq!(
        [(); 2].map(|()| listener.accept().map(drop).map_err(|it| it.kind())),
        [Ok(()), Err(ErrorKind::WouldBlock)]
    );
}

#[test]
fn a_farm_without_our_tools_costs_one_warning_and_few_trips() {
    let Some(site) = Site::with_makefile("all: 1 2 3 4 5 6\n1 2 3 4 5 6: ; ../tmp/tool >$@\n")
    else {
        return;
    };
    site.shell("printf '#!/bin/sh\\necho ours\\n' >../tmp/tool; chmod +x ../tmp/tool");
    let said = succeed(&mut site.remote_make(&[])).stderr;
    assert!(
        said.lines().count() == 1 && said.contains("has other tools than this machine"),
        "{said}"
    );
    assert_eq!((site.count("sent"), &*site.shell("cat 6")), (3, "ours\n"));
}

#[test]
fn the_users_own_files_are_no_fault_of_the_farm() {
    let makefile = "all: 1 2 3 4 linked a.o\n1 2 3 4: ; sleep .1; cat ../data >$@\n\
        linked: ; sleep .1; perl -e 'print((stat q(a.c))[3])' >$@\nCC = clang\n";
    let Some(site) = Site::with_makefile(makefile)
        .filter(|_| are_installed(&["clang", "perl"], "a test of --remote"))
    else {
        return;
    };
    site.shell("touch ../data a.c; ln a.c b.c");
    assert_eq!(succeed(&mut site.remote_make(&["-s"])).stderr, "");
    assert_eq!((site.count("compilations"), site.count("ran_here_by_reason/unlike")), (1, 5));
    assert_eq!(site.shell("cat linked"), "2");
}

#[test]
fn libtool_links_in_one_trip() {
    let makefile = "libx.la: $(foreach n,1 2 3 4 5 6 7 8 9,s$n.lo) ; libtool --mode=link gcc -rpath /usr/lib -o $@ $^\n\
        %.lo: %.c ; libtool --mode=compile gcc -c $<\n%.c: ; echo 'int $*;' >$@\n";
    let Some(site) =
        Site::with_makefile(makefile).filter(|_| are_installed(&["libtool"], "a test of --remote"))
    else {
        return;
    };
    let said = site.build(&["-j2"]).stderr;
    assert!(said.contains("'libx.la' ran on the farm\n"), "{said}");
}

#[test]
fn the_reports_and_the_record_know_remote_jobs() {
    let Some(site) = Site::with_program() else { return };
    let built = site.build(&["-j2", "-O", "--track", "--profile=../trace"]);
    assert_eq!(site.shell("cat ../trace").matches("\"remote\":true").count(), 9);
    assert!(built.stderr.contains(", on the farm"), "{built:#?}");
    site.build(&["-j2", "--track", "out/program", "CFLAGS=-O1 -Iinclude"]);
    assert_eq!(site.count("compilations"), 5);
}

#[test]
fn the_server_is_a_shared_store_too() {
    let Some(site) = Site::with_program() else { return };
    let tree = site.expected(&[]).1;
    for (option, hits, sent) in [("cache-url", 0, 0), ("cache-url", 9, 0), ("remote", 9, 0)] {
        site.shell("rm -rf out ../store");
        let built = succeed(&mut site.writing_make(&format!("--{option}={}", site.url)));
        assert_eq!((built.hits, site.count("sent")), (hits, sent), "{built:#?}");
        site.project.assert_is(&tree, &built);
    }
}

#[test]
fn rights_devices_and_holes_are_those_of_this_machine() {
    let makefile = "all: rename lost folder file system device holes\n\
        rename: ; sleep .1; mkdir new; mv -T new full 2>/dev/null; echo $$? >$@; rm -rf new\n\
        lost: ; sleep .1; perl -e 'mkdir t; print rename(t, kept) ? 1 : 0; rmdir t; rmdir kept' >$@\n\
        folder: ; sleep .1; (: >closed/new) 2>/dev/null; echo $$? >$@; rm -f closed/new\n\
        file: ; sleep .1; test -w fixed; echo $$? >$@\n\
        system: ; sleep .1; test -w /usr/local; echo $$? >$@\n\
        device: ; sleep .1; sh probe >$@\n\
        holes: sparse ; sleep .1; tar -Scf - sparse | wc -c >$@\n";
    let Some(site) = Site::with_makefile(makefile) else { return };
    site.shell(
        "mkdir full; touch full/a fixed kept; mkdir -m 555 closed; chmod 444 fixed; truncate -s 1M sparse
        echo 'test -d /sys/kernel; echo $?' >probe",
    );
    let take =
        "ls kept; for it in rename lost folder file system device holes; do cat $it; rm $it; done";
    succeed(&mut site.project.make(&[]));
    let wanted = site.shell(take);
    site.build(&[]);
    assert_eq!((site.count("sent"), site.shell(take)), (7, wanted));
}
