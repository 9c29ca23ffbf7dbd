//! The shared store on MinIO, which checks every signature.

use crate::aws::{build, say_once};
use crate::minio::{ID, Minio, REGION, SECRET};
use crate::mock::{Mock, Reply};
use crate::project::{Built, Project, RECIPES};

const URL: &str = "--cache-url=s3://bucket/a+b=c/d%20e/";

fn as_owner(project: &Project, server: &Minio, changes: &[(&str, &str)], url: &str) -> Built {
    let usual =
        [("AWS_ACCESS_KEY_ID", ID), ("AWS_SECRET_ACCESS_KEY", SECRET), ("AWS_REGION", REGION)];
    build(project, &server.url, &[&usual, changes].concat(), &[url])
}

#[test]
fn a_second_machine_gets_hits_and_evicted_objects_come_back() {
    let (Some(server), project) = (Minio::start(), Project::sample()) else { return };
    let expected = project.expected();
    assert_eq!(as_owner(&project, &server, &[], URL).stderr, "");
    let listing = server.ask("s3", "/bucket", &[]);
    let object = &listing.split_once("<Key>a+b=c/d e/cas/").unwrap().1[..64];
    server.ask("s3", &format!("/bucket/a%2Bb%3Dc/d%20e/cas/{object}"), &["-X", "DELETE"]);
    for _ in ["from the local store", "from the bucket"] {
        let built = as_owner(&project, &server, &[], URL);
        assert_eq!((built.hits, &*built.stderr), (RECIPES, ""));
        project.assert_is(&expected, &built);
        project.empty_store();
    }
}

#[test]
fn each_mistake_is_named() {
    let (Some(server), project) = (Minio::start(), Project::sample()) else { return };
    for (change, words) in [
        (("AWS_SECRET_ACCESS_KEY", "quiet-and-wrong"), "the secret key is wrong"),
        (("AWS_ACCESS_KEY_ID", "quiet-nobody"), "does not know the access key"),
        (("AWS_SESSION_TOKEN", "quiet-token"), "the token is not valid"),
        (("AWS_REGION", "us-west-2"), "set AWS_REGION=eu-north-1"),
        (("AWS_ACCESS_KEY_ID", ""), "no AWS credentials were found"),
    ] {
        project.empty_store();
        say_once(&as_owner(&project, &server, &[change], URL), words);
    }
    project.empty_store();
    say_once(&as_owner(&project, &server, &[], "--cache-url=s3://other"), "no such bucket");
}

#[test]
fn anyone_reads_a_public_bucket_that_they_may_not_list() {
    let (Some(server), project) = (Minio::start(), Project::sample()) else { return };
    let policy = r#"{"Version": "2012-10-17", "Statement": [{"Effect": "Allow", "Principal": "*",
        "Action": "s3:GetObject", "Resource": "arn:aws:s3:::bucket/*"}]}"#;
    server.ask("s3", "/bucket?policy=", &["-X", "PUT", "--data", policy]);
    as_owner(&project, &server, &[], URL);
    project.empty_store();
    project.write("new.in", "");
    let built = build(&project, &server.url, &[], &[URL, "--cache-read-only", "new.out", "all"]);
    assert_eq!((built.hits, built.misses, &*built.stderr), (RECIPES, 1, ""));
}

#[test]
fn the_keys_for_a_web_identity_are_accepted() {
    let (Some(server), project) = (Minio::start(), Project::sample()) else { return };
    let keys = server.ask("sts", "/", &["--data", "Action=AssumeRole&Version=2011-06-15"]);
    let sts = Mock::start();
    sts.tamper(move |_, _| Reply::Whole(200, keys.clone().into()));
    project.write("token.in", "quiet-token");
    let variables = [
        ("AWS_ENDPOINT_URL_STS", &*sts.url()),
        ("AWS_WEB_IDENTITY_TOKEN_FILE", "token.in"),
        ("AWS_ROLE_ARN", "ci"),
        ("AWS_REGION", REGION),
    ];
    for hits in [0, RECIPES] {
        project.empty_store();
        let built = build(&project, &server.url, &variables, &[URL]);
        assert_eq!((built.hits, &*built.stderr), (hits, ""));
    }
}
