//! A shared store that is down, slow, full or wrong costs one warning, and never the build.

use std::net::TcpListener;
use std::time::Duration;

use fastrand::Rng;

use crate::common::process::Status;
use crate::faults::spoil;
use crate::mock::{Mock, Reply};
use crate::project::{Built, Project, RECIPES, run, seeds};

/// Longer than a test lets a build run.
const FOR_EVER: Duration = Duration::from_secs(600);

#[track_caller]
pub fn assert_one_warning(built: &Built, words: &str) {
    assert_eq!(built.stderr.lines().count(), 1, "{built:#?}");
    assert!(built.stderr.contains("warning: the cache at http://127.0.0.1:"), "{built:#?}");
    assert!(built.stderr.contains(words), "{built:#?}");
}

/// The build is right, says what went wrong, and still fills the local store.
#[track_caller]
fn survives(option: &str, words: &str) {
    let project = Project::sample();
    let expected = project.expected();
    let built = project.build(&["-j2", option]);
    project.assert_is(&expected, &built);
    assert_one_warning(&built, words);
    assert_eq!(project.build(&["-j2"]).hits, RECIPES);
}

#[test]
fn down() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let option = format!("--cache-url=http://{}", listener.local_addr().unwrap());
    // It stays bound, so that no other test's server gets the port.
    std::thread::spawn(move || listener.incoming().for_each(drop));
    survives(&option, "cannot be reached");
}

#[test]
fn silent() {
    let mock = Mock::start();
    mock.tamper(|_, reply| Reply::Late(FOR_EVER, reply.into()));
    survives(&mock.option(), "is too slow");
    assert!(mock.state().requests.len() <= 2);
}

#[test]
fn dripping() {
    let mock = Mock::start();
    mock.tamper(|_, _| Reply::Endless(Duration::from_millis(500)));
    survives(&mock.option(), "is too slow");
}

#[test]
fn flooding() {
    let mock = Mock::start();
    mock.tamper(
        |request, reply| {
            if request.method == "GET" { Reply::Endless(Duration::ZERO) } else { reply }
        },
    );
    survives(&mock.option(), "sent damaged data");
}

#[test]
fn full() {
    let mock = Mock::start();
    mock.tamper(
        |request, reply| {
            if request.method == "PUT" { Reply::Whole(507, Vec::new()) } else { reply }
        },
    );
    survives(&mock.option(), "answered 507 Insufficient Storage; uploading no more");
}

#[test]
fn slow_at_each_request_in_each_sub_make() {
    let (project, mock) = (Project::empty(), Mock::start());
    let makefile = "all: ; @for i in $$(seq 100); do $(MAKE) -s $$i.out; done\n%.out: ; touch $@\n";
    project.write("Makefile", makefile);
    mock.tamper(|_, reply| Reply::Late(Duration::from_secs(1), reply.into()));
    let built = project.build(&[&mock.option(), "--cache-read-only"]);
    assert_one_warning(&built, "is too slow");
    assert_eq!(built.misses, 100);
    assert!(mock.state().requests.len() < 20);
}

/// The last recipe runs while the first upload, which a sub-make queued, is still unanswered.
#[test]
fn uploads_hold_up_no_job() {
    let (project, mock) = (Project::empty(), Mock::start());
    project.write("Makefile", ".PHONY: all\nall: ; @$(MAKE) -s one; touch last\none: ; touch $@\n");
    let last = project.0.dir().join("last");
    mock.tamper(move |request, reply| {
        while request.method == "PUT" && !last.exists() {
            std::thread::sleep(Duration::from_millis(5));
        }
        reply
    });
    assert_eq!(project.build(&[&mock.option()]).stderr, "");
    // The entry, its index, and the note for its target.
    assert_eq!(mock.state().files.len(), 3);
}

#[test]
fn credentials_are_not_printed_and_follow_no_redirection() {
    let (project, mock, elsewhere) = (Project::sample(), Mock::start(), Mock::start());
    let port = elsewhere.port;
    mock.tamper(move |request, _| {
        let place = format!("http://localhost:{port}{}", request.path);
        Reply::Raw(
            format!("HTTP/1.1 307 Go\r\nLocation: {place}\r\nContent-Length: 0\r\n\r\n").into(),
        )
    });
    let option = mock.option().replace("//", "//me:pass%21word@");
    let built = project.build(&[&option]);
    assert_one_warning(&built, "answered 307");
    assert!(!built.stderr.contains("word"));
    assert_eq!(mock.state().requests[0].header("authorization"), Some("Basic bWU6cGFzcyF3b3Jk"));
    assert!(elsewhere.state().requests.is_empty());
}

#[test]
fn credentials_come_from_the_environment_or_the_entry_for_the_host() {
    let (project, mock) = (Project::sample(), Mock::start());
    let sent = |netrc: &str, variables: &[(&str, &str)]| {
        project.clean();
        project.write(".netrc", netrc);
        let built = run(project.cached_make(&[&mock.option()]).envs(variables.iter().copied()));
        assert_eq!(built.status, Status::SUCCESS);
        mock.state().requests.pop().unwrap().headers.remove("authorization")
    };
    let others = "# mine\nmachine example.invalid login you password no\n";
    let own = format!("machine 127.0.0.1\n  login a\n  password b\n{others}");
    assert_eq!(sent(others, &[("RMAKE_CACHE_TOKEN", "")]), None);
    assert_eq!(sent(&own, &[]).unwrap(), "Basic YTpi");
    assert_eq!(sent(&own, &[("RMAKE_CACHE_TOKEN", "abc")]).unwrap(), "Bearer abc");
    let login = [("RMAKE_CACHE_USER", "c"), ("RMAKE_CACHE_PASSWORD", "d")];
    assert_eq!(sent(&own, &login).unwrap(), "Basic Yzpk");
}

fn bad_reply(honest: Reply, other: &[u8], random: &mut Rng) -> Reply {
    let Reply::Whole(_, body) = honest else { return honest };
    let head =
        |length: usize| format!("HTTP/1.1 200 OK\r\nContent-Length: {length}\r\n\r\n").into_bytes();
    match random.u8(..10) {
        0 => Reply::Whole(random.choice([204, 301, 401, 404, 413, 500, 503]).unwrap(), body),
        1 => Reply::Raw([head(body.len() + 1), body].concat()),
        2 => Reply::Raw(spoil([head(body.len()), body].concat(), other, random)),
        3 => Reply::Raw(Vec::new()),
        4 => Reply::Endless(Duration::ZERO),
        _ => Reply::Whole(200, spoil(body, other, random)),
    }
}

fn bad_replies(count: u64) {
    let (project, mock) = (Project::sample(), Mock::start());
    let mut expected = Vec::new();
    for header in ["first\n", "other\n"] {
        project.write("header", header);
        expected.push((header, project.expected()));
        project.build(&[&mock.option()]);
    }
    let sound = mock.state().files.clone();
    let (mut hits, mut warnings) = (0, 0);
    for seed in seeds(count) {
        let mut random = Rng::with_seed(seed);
        let (header, tree) = random.choice(&expected).unwrap();
        project.write("header", header);
        project.empty_store();
        mock.state().files = sound.clone();
        let (files, mut sound_ones): (Vec<_>, _) =
            (sound.values().cloned().collect(), random.u8(..15));
        mock.tamper(move |_, reply| match sound_ones.checked_sub(1) {
            Some(left) => (sound_ones = left, reply).1,
            None => {
                sound_ones = random.u8(..10);
                bad_reply(reply, random.choice(&files).unwrap(), &mut random)
            }
        });
        let built = project.build(&["-j2", &mock.option()]);
        project.assert_is(tree, (seed, &built));
        if !built.stderr.is_empty() {
            assert_one_warning(&built, "");
            warnings += 1;
        }
        hits += built.hits;
    }
    println!("{count} builds with bad replies: {hits} hits, {warnings} warnings");
    assert!(hits > 0 && warnings > 0);
}

#[test]
fn some_bad_replies() {
    bad_replies(30);
}

#[test]
#[ignore = "takes a minute"]
fn a_thousand_builds_with_bad_replies() {
    bad_replies(1000);
}
