//! Actions for which the user vouches, with real configure steps, test runners and servers.

use std::net::TcpListener;

use crate::common::process::Status;
use crate::project::{Built, Project, run};
use crate::skipping::are_installed;

fn act(project: &Project, script: &str) -> Built {
    let store = format!("--cache={}", project.store().display());
    run(&mut project.make(&[&store, "--cache-explain", "--run", "sh", "-ec", script]))
}

/// The names that were replayed by a run that has succeeded.
#[track_caller]
fn replayed(built: &Built) -> Vec<&str> {
    assert_eq!(built.status, Status::SUCCESS, "{built:#?}");
    let lines = built.stderr.lines();
    let names = lines.filter_map(|it| it.strip_suffix("' is replayed from an earlier run"));
    names.filter_map(|it| it.split_once('\'')).map(|it| it.1).collect()
}

fn with_two_tests() -> Project {
    let project = Project::empty();
    for name in ["one", "two"] {
        project.write(&format!("{name}.c"), "int main(void) { return 0; }\n");
    }
    project
}

/// Each job begins without what the last one has made, and runs `steps`, of which the last tests.
fn assert_tests_are_skipped(project: &Project, clean: &str, steps: [&str; 2], kept: &str) {
    let job = || {
        project.0.shell(clean).unwrap();
        steps.map(|step| act(project, step))
    };
    assert!(job().iter().all(|it| replayed(it).is_empty()));
    let tree = project.tree();
    assert!(job().iter().all(|it| (it.hits, it.misses) == (1, 0)), "{:#?}", job());
    project.assert_is(&tree, steps);

    project.write("two.c", "int two; int main(void) { return 0; }\n");
    let [configured, tested] = job();
    assert_eq!((configured.hits, configured.misses), (1, 0), "{configured:#?}");
    assert_eq!(replayed(&tested), [kept], "{tested:#?}");

    project.write("two.c", "int main(void) { return 1; }\n");
    (0..2).for_each(|_| assert_ne!(job()[1].status, Status::SUCCESS));
}

#[test]
fn automake_is_skipped_step_by_step_and_test_by_test() {
    if !are_installed(&["autoreconf", "automake"], "the test of Automake") {
        return;
    }
    let project = with_two_tests();
    let configure = "AC_INIT([p],[1])\nAC_CONFIG_SRCDIR([two.c])\nAM_INIT_AUTOMAKE([foreign])\n\
        AC_PROG_CC\nAC_CONFIG_HEADERS([config.h])\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n";
    project.write("configure.ac", configure);
    project.write("Makefile.am", "check_PROGRAMS = one two\nTESTS = one two\n");
    assert_eq!(act(&project, "autoreconf -i").status, Status::SUCCESS);
    let steps = ["cd b && ../configure", "make -C b -j2 check"];
    assert_tests_are_skipped(&project, "rm -rf b; mkdir b", steps, "one.log");
}

#[test]
fn cmake_is_skipped_step_by_step_and_test_by_test() {
    if !are_installed(&["cmake", "ctest"], "the test of CTest") {
        return;
    }
    let project = with_two_tests();
    let lists = "cmake_minimum_required(VERSION 3.13)\nproject(p C)\nenable_testing()\n\
        foreach(it one two)\nadd_executable(${it} ${it}.c)\nadd_test(NAME ${it} COMMAND ${it})\n\
        endforeach()\n";
    project.write("CMakeLists.txt", lists);
    let steps = ["cmake -B b -DCMAKE_MAKE_PROGRAM=make", "make -C b -j2; cd b; ctest"];
    assert_tests_are_skipped(&project, "rm -rf b", steps, "b/one");
}

#[test]
fn a_test_that_fails_by_its_late_output_fails_and_is_not_stored() {
    if !are_installed(&["ctest"], "the test of CTest") {
        return;
    }
    let project = Project::empty();
    let tests = "add_test(late sh -c \"(sleep 0.1; echo wrong) &\")\nadd_test(early echo wrong)\n\
        set_tests_properties(late early PROPERTIES FAIL_REGULAR_EXPRESSION wrong)\n";
    project.write("CTestTestfile.cmake", tests);
    for _ in 0..2 {
        let built = act(&project, "ctest");
        assert!(built.stdout.contains("2 tests failed out of 2") && built.hits == 0, "{built:#?}");
    }
}

#[test]
fn only_servers_of_its_own_are_no_bar() {
    if !are_installed(&["python3"], "the test of servers") {
        return;
    }
    let (project, other) = (Project::empty(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = other.local_addr().unwrap().port();
    let is_stored = |code: &str| {
        project.write("test.py", &format!("import os, signal, socket\n{code}\n"));
        assert!(replayed(&act(&project, "python3 -S test.py")).is_empty());
        act(&project, "python3 -S test.py").hits == 1
    };
    let own = "server = socket.create_server(('127.0.0.1', 0))\nchild = os.fork()\n\
        if not child: server.accept(); signal.pause()\n\
        socket.create_connection(server.getsockname())\n\
        os.kill(child, signal.SIGKILL); os.wait()";
    assert!(is_stored(own));
    assert!(!is_stored(&format!("socket.create_connection(('127.0.0.1', {port}))")));
    assert!(!is_stored(&format!("{own}\nsocket.create_connection(('127.0.0.1', {port}))")));
    // A port that is bound and not listened on refuses, as one does whose server is not there.
    let closed = rustix::net::socket(
        rustix::net::AddressFamily::INET,
        rustix::net::SocketType::STREAM,
        None,
    )
    .unwrap();
    rustix::net::bind(&closed, &"127.0.0.1:0".parse::<std::net::SocketAddr>().unwrap()).unwrap();
    let address = std::net::SocketAddr::try_from(rustix::net::getsockname(&closed).unwrap());
    let port = address.unwrap().port();
    assert!(!is_stored(&format!("socket.socket().connect_ex(('127.0.0.1', {port}))")));
}
