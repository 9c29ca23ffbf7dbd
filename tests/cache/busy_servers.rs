//! A shared store that is busy, refuses some objects, or evicts them, costs no more than it must.

use std::collections::HashSet;

use crate::bad_servers::assert_one_warning;
use crate::mock::{Mock, Reply};
use crate::project::{Built, Project, RECIPES};

fn on_a_fresh_machine(project: &Project, mock: &Mock) -> Built {
    project.empty_store();
    project.build(&[&mock.option(), "--cache-read-only"])
}

fn count(mock: &Mock, method: &str) -> usize {
    mock.state().requests.iter().filter(|it| it.method == method).count()
}

#[test]
fn each_request_is_made_again() {
    for status in [429, 500, 502, 503, 504] {
        let (project, mock) = (Project::sample(), Mock::start());
        let mut seen = HashSet::new();
        mock.tamper(move |request, reply| {
            let is_first = seen.insert((request.method.clone(), request.path.clone()));
            if is_first { Reply::Whole(status, b"later".into()) } else { reply }
        });
        assert_eq!(project.build(&["-j4", &mock.option()]).stderr, "");
        let built = on_a_fresh_machine(&project, &mock);
        assert_eq!((built.hits, &*built.stderr), (RECIPES, ""), "{status}");
    }
}

#[test]
fn a_call_to_come_back_tomorrow_costs_one_hit() {
    let (project, mock) = (Project::sample(), Mock::start());
    project.build(&[&mock.option()]);
    let mut busy = Some(Reply::with_header(429, "Retry-After: 86400"));
    mock.tamper(move |_, reply| busy.take().unwrap_or(reply));
    let built = on_a_fresh_machine(&project, &mock);
    assert_one_warning(&built, "answered 429");
    assert_eq!(built.hits, RECIPES - 1);
}

/// Of forty recipes, the first twenty have a large output.
fn large_and_small() -> Project {
    let project = Project::empty();
    let names = |kind| (0..20).map(|it| format!(" {it}.{kind}")).collect::<String>();
    let rules = "%.large: ; @echo $@ | cat - a.in >$@\n%.small: ; @echo $@ >$@\n";
    project.write("Makefile", &format!("all:{}{}\n{rules}", names("large"), names("small")));
    project.write("a.in", &"0123456789".repeat(20_000));
    project
}

#[test]
fn a_server_that_stays_busy_is_given_up() {
    let (project, mock) = (large_and_small(), Mock::start());
    mock.tamper(|_, _| Reply::Whole(503, Vec::new()));
    assert_one_warning(&project.build(&[&mock.option(), "--cache-read-only"]), "answered 503");
    assert!(count(&mock, "GET") < 30);
}

#[test]
fn many_refused_objects_end_no_other_upload() {
    for status in [Some(400), Some(403), Some(413), Some(507), None] {
        let (project, mock) = (large_and_small(), Mock::start());
        mock.tamper(move |request, reply| match status {
            _ if request.body.len() < 100_000 => reply,
            Some(status) => Reply::Whole(status, Vec::new()),
            None => Reply::Raw(Vec::new()),
        });
        assert_one_warning(&project.build(&[&mock.option()]), "an upload of 2000");
        assert_eq!(on_a_fresh_machine(&project, &mock).hits, 20, "{status:?}");
    }
}

#[test]
fn a_server_that_refuses_all_objects_or_all_indexes_is_soon_left_alone() {
    for shelf in ["/cas/", "/ac/"] {
        let (project, mock) = (large_and_small(), Mock::start());
        mock.tamper(move |request, reply| {
            let is_refused = request.method == "PUT" && request.path.starts_with(shelf);
            if is_refused { Reply::Whole(403, Vec::new()) } else { reply }
        });
        assert_one_warning(&project.build(&[&mock.option()]), "403 Forbidden; uploading no more");
        assert!(count(&mock, "PUT") < 40);
    }
}

#[test]
fn just_what_was_evicted_is_put_back_with_or_without_head() {
    for refusal in [None, Some(403), Some(404), Some(405), Some(501)] {
        let (project, mock) = (Project::sample(), Mock::start());
        mock.tamper(move |request, reply| match refusal {
            Some(status) if request.method == "HEAD" => Reply::Whole(status, Vec::new()),
            _ => reply,
        });
        project.build(&[&mock.option()]);
        let before = count(&mock, "PUT");
        let whole = mock.state().files.clone();
        let objects = whole.keys().filter(|it| it.starts_with("/cas/"));
        let evicted = objects.step_by(2).filter_map(|it| mock.state().files.remove(it)).count();
        assert_eq!(project.build(&[&mock.option()]).stderr, "");
        assert!(mock.state().files == whole, "{refusal:?}");
        assert_eq!(count(&mock, "PUT") - before, evicted);
    }
}
