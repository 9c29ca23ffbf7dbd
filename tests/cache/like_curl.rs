//! Proxies and `.netrc` are treated as the real curl treats them.

use std::process::Command;

use crate::mock::Mock;
use crate::project::{Project, run};
use crate::skipping::say_skipped;

/// It reads no settings of the user's.
pub fn curl(project: &Project) -> Option<Command> {
    if which::which("curl").is_err() {
        say_skipped("a test with curl", "it is not installed");
        return None;
    }
    let mut command = project.0.command("curl");
    command.args(["--disable", "--silent"]);
    Some(command)
}

pub fn one_recipe() -> Project {
    let project = Project::empty();
    project.write("Makefile", "out: ; @touch $@\n");
    project
}

/// Make and curl, each about to ask for `url`.
fn both(project: &Project, url: &str) -> Option<[Command; 2]> {
    project.clean();
    project.empty_store();
    let mut curl = curl(project)?;
    curl.args(["--netrc-optional", url]);
    Some([project.cached_make(&[&format!("--cache-url={url}"), "--cache-read-only"]), curl])
}

#[test]
fn the_same_login_is_found() {
    let (project, mock) = (one_recipe(), Mock::start());
    for (user, netrc) in [
        ("", "machine HOST login a password b # old password c"),
        ("", "# machine HOST login x password y\nmachine HOST\r\n\tlogin a\r\n\tpassword b#c\r"),
        ("", r#"machine HOST login "a b" password "c \"d\" \\ # \t""#),
        ("", r"MACHINE HOST PASSWORD b\c Account z LOGIN a"),
        ("", "macdef m\nmachine HOST login x password y\n\nmachine HOST login a password b"),
        ("", "machine other login x password y\ndefault login d password e"),
        ("", "machine HOST login a password b\nmachine HOST login c password d\ndefault login e"),
        ("", "machine other login x password y"),
        ("c@", "machine HOST login a password b\nmachine HOST login c password d"),
    ] {
        project.write(".netrc", &format!("{}\n", netrc.replace("HOST", "127.0.0.1")));
        let url = mock.url().replace("//", &format!("//{user}"));
        let Some(commands) = both(&project, &url) else { return };
        let [ours, theirs] = commands.map(|mut command| {
            run(&mut command);
            std::mem::take(&mut mock.state().requests)[0].headers.remove("authorization")
        });
        assert_eq!(ours, theirs, "{netrc}");
    }
}

#[test]
fn the_same_way_is_taken() {
    let project = one_recipe();
    // The server, and two that stand in for proxies.
    let mocks = [(); 3].map(|()| Mock::start());
    for (url, settings, expected) in [
        ("http://127.0.0.1", "http_proxy=http://u:p%21@ONE;all_proxy=TWO", 1),
        ("http://127.0.0.1", "HTTP_PROXY=ONE;https_proxy=TWO", 0),
        ("http://127.0.0.1", "http_proxy=;ALL_PROXY=TWO", 2),
        ("http://127.0.0.1", "all_proxy=ONE;ALL_PROXY=TWO", 1),
        ("https://127.0.0.1", "https_proxy=u:p@ONE;HTTPS_PROXY=TWO", 1),
        ("https://127.0.0.1", "HTTPS_PROXY=ONE;all_proxy=TWO", 1),
        ("https://127.0.0.1", "http_proxy=ONE;ALL_PROXY=TWO", 2),
        ("http://127.0.0.1", "http_proxy=ONE;NO_PROXY=*", 0),
        ("http://127.0.0.1", "http_proxy=ONE;no_proxy=other;NO_PROXY=*", 1),
        ("http://127.0.0.1", "http_proxy=ONE;NO_PROXY=other, 127.0.0.9/24", 0),
        ("http://127.0.0.1", "http_proxy=ONE;NO_PROXY=127.0.1.0/24,0.0.1,localhost", 1),
        ("http://localhost", "http_proxy=ONE;no_proxy=.LocalHost", 0),
        ("http://localhost", "http_proxy=ONE;no_proxy=host,127.0.0.0/8", 1),
    ] {
        let address = |index: usize| format!("127.0.0.1:{}", mocks[index].port);
        let filled = settings.replace("ONE", &address(1)).replace("TWO", &address(2));
        let Some(commands) = both(&project, &format!("{url}:{}", mocks[0].port)) else { return };
        let [ours, theirs] = commands.map(|mut command| {
            run(command.envs(filled.split(';').filter_map(|it| it.split_once('='))));
            mocks.each_ref().map(|mock| {
                let mut first = std::mem::take(&mut mock.state().requests).into_iter().next()?;
                let is_whole_url = first.path.starts_with("http://");
                Some((first.method, is_whole_url, first.headers.remove("proxy-authorization")))
            })
        });
        assert_eq!(ours, theirs, "{settings}");
        assert!(ours[expected].is_some(), "{settings}");
    }
}

#[test]
fn a_malformed_proxy_is_neither_passed_over_nor_printed() {
    let (project, mock) = (one_recipe(), Mock::start());
    let proxy = format!("gopher://me:hidden@127.0.0.1:{}", mock.port);
    let built = run(project.cached_make(&[&mock.option()]).env("all_proxy", proxy));
    assert!(built.stderr.contains("all_proxy is not") && !built.stderr.contains("hidden"));
    assert!(mock.state().requests.is_empty());
}
