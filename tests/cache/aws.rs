//! Where the keys for S3 come from. Mocks stand in for S3, STS and the metadata services.

use std::fs;

use crate::common::process::Status;
use crate::mock::{Mock, Reply};
use crate::project::{Built, Project, RECIPES, run};

const URL: &str = "--cache-url=s3://bucket/team";

/// A clean build in which `endpoint` stands for every service that `variables` do not name.
pub fn build(
    project: &Project,
    endpoint: &str,
    variables: &[(&str, &str)],
    arguments: &[&str],
) -> Built {
    project.clean();
    let mut make = project.cached_make(arguments);
    make.envs([("AWS_ENDPOINT_URL", endpoint), ("AWS_EC2_METADATA_SERVICE_ENDPOINT", endpoint)]);
    let built = run(make.envs(variables.iter().copied()));
    assert_eq!(built.status, Status::SUCCESS, "{built:#?}");
    built
}

/// Every secret in these tests has "quiet" in it.
#[track_caller]
pub fn say_once(built: &Built, words: &str) {
    assert_eq!(built.stderr.lines().count(), 1, "{built:#?}");
    assert!(
        built.stderr.contains("the cache at s3://") && built.stderr.contains(words),
        "{built:#?}"
    );
    assert!(!format!("{built:?}").contains("quiet"), "{built:#?}");
}

/// The key, the region and the token of the last request, if it was signed.
fn signer(s3: &Mock) -> Option<String> {
    let request = std::mem::take(&mut s3.state().requests).pop().unwrap();
    assert!(request.path.starts_with("/bucket/team/"), "{request:?}");
    let scope: Vec<_> = request.header("authorization")?.split(['=', '/']).collect();
    let token = request.header("x-amz-security-token").unwrap_or("-");
    Some(format!("{} {} {token}", scope[1], scope[3]))
}

/// It has four sub-makes, and lists the build's own files while they are there.
fn recursive() -> Project {
    let project = Project::empty();
    let makefile = "all: a b c d ; +@ls -l $$TMPDIR/Gm*/\n\
        a b c d: ; @$(MAKE) -s $@.out\n%.out: ; @touch $@\n";
    project.write("Makefile", makefile);
    project.write("token.in", "quiet+token\n");
    project
}

#[test]
fn variables_come_before_profiles() {
    let (project, s3) = (recursive(), Mock::start());
    let home = project.0.dir().with_file_name("home");
    fs::create_dir_all(home.join(".aws")).unwrap();
    let keys = |id| format!("aws_access_key_id = {id}\naws_secret_access_key=quiet\n");
    let credentials = format!(
        "# mine\n[default]\n{}[Work]\n{}AWS_SESSION_TOKEN = a#b;c==\n",
        keys("usual"),
        keys("work")
    );
    let config = format!(
        "[default]\nregion = r-1\n[profile Work]\nregion = r-2\n{}[profile own]\n{}\
         [profile sso]\nsso_session = x\n",
        keys("loses"),
        keys("own"),
    );
    fs::write(home.join(".aws/credentials"), credentials).unwrap();
    fs::write(home.join(".aws/config"), config).unwrap();
    fs::write(home.join("other"), format!("[default]\n{}", keys("other"))).unwrap();
    let with = |variables: &[_]| {
        project.empty_store();
        let variables = [&[("HOME", home.to_str().unwrap())], variables].concat();
        build(&project, &s3.url(), &variables, &[URL, "--cache-read-only"])
    };
    let own_keys = [("AWS_ACCESS_KEY_ID", "given"), ("AWS_SECRET_ACCESS_KEY", "quiet")];
    for (variables, expected) in [
        (&[("AWS_ACCESS_KEY_ID", "")][..], "usual r-1 -"),
        (&[("AWS_PROFILE", "Work")], "work r-2 a#b;c=="),
        (&[("AWS_PROFILE", "own")], "own us-east-1 -"),
        (&[own_keys[0], own_keys[1], ("AWS_PROFILE", "Work")], "given r-2 -"),
        (
            &[("AWS_SHARED_CREDENTIALS_FILE", "~/other"), ("AWS_DEFAULT_REGION", "r-3")],
            "other r-3 -",
        ),
        (&[("AWS_CONFIG_FILE", "missing")], "usual us-east-1 -"),
        (&[("AWS_REGION", "auto"), ("AWS_DEFAULT_REGION", "r-3")], "usual auto -"),
    ] {
        assert_eq!(with(variables).stderr, "");
        assert_eq!(signer(&s3).unwrap(), expected);
    }
    say_once(&with(&[("AWS_PROFILE", "typo")]), "there is no AWS profile 'typo'");
    say_once(&with(&[("AWS_PROFILE", "sso")]), "needs sso_session");
    assert!(s3.state().requests.is_empty());
}

#[test]
fn the_most_specific_endpoint_wins() {
    let (project, s3, other) = (recursive(), Mock::start(), Mock::start());
    let (right, wrong) = (s3.url(), other.url());
    let config = format!(
        "[default]\nendpoint_url = {wrong}\n[profile plain]\nendpoint_url = {right}/\n\
         [profile each]\nendpoint_url = {wrong}\nservices = own\n\
         [services own]\nsts =\n  endpoint_url = {wrong}\ns3 =\n  endpoint_url = {right}\n"
    );
    project.write("config.in", &config);
    for (general, variable) in [
        (&*wrong, ("AWS_ENDPOINT_URL_S3", &*right)),
        (&right, ("AWS_PROFILE", "default")),
        ("", ("AWS_PROFILE", "plain")),
        ("", ("AWS_PROFILE", "each")),
    ] {
        // If the file were not heeded, the proxy would keep the request on this machine.
        let variables = [variable, ("AWS_CONFIG_FILE", "config.in"), ("https_proxy", &wrong)];
        build(&project, general, &variables, &[URL]);
        assert_eq!(signer(&s3), None);
    }
    assert!(other.state().requests.is_empty());
}

#[test]
fn a_denial_is_a_miss_and_a_redirection_names_the_region() {
    let (project, s3) = (Project::sample(), Mock::start());
    s3.tamper(|_, reply| match reply {
        Reply::Whole(404, _) => {
            Reply::Whole(403, b"<Error><Code>AccessDenied</Code></Error>".into())
        }
        reply => reply,
    });
    for hits in [0, RECIPES] {
        let built = build(&project, &s3.url(), &[], &[URL]);
        assert_eq!((built.hits, &*built.stderr), (hits, ""));
        project.empty_store();
    }
    s3.tamper(|_, _| Reply::with_header(301, "x-amz-bucket-region: ap-south-1"));
    say_once(&build(&project, &s3.url(), &[], &[URL]), "set AWS_REGION=ap-south-1");
}

fn with_web_identity(project: &Project, s3: &Mock, sts: &Mock) -> Built {
    let variables = [
        ("AWS_ENDPOINT_URL_STS", &*sts.url()),
        ("AWS_WEB_IDENTITY_TOKEN_FILE", "token.in"),
        ("AWS_ROLE_ARN", "arn:aws:iam::1:role/ci"),
    ];
    build(project, &s3.url(), &variables, &[URL, "-j4"])
}

fn issued(id: &str, year: u32) -> Reply {
    let reply = format!(
        "<R xmlns='x'><Credentials><AccessKeyId>{id}</AccessKeyId><SessionToken>t</SessionToken>\
         <SecretAccessKey>quiet</SecretAccessKey><Expiration>{year}-01-01T00:00:00Z</Expiration>\
         </Credentials></R>"
    );
    Reply::Whole(200, reply.into())
}

#[test]
fn a_web_identity_is_exchanged_once_for_a_build_and_again_when_it_expires() {
    let (project, s3, sts) = (recursive(), Mock::start(), Mock::start());
    let mut replies = vec![issued("new", 2200), issued("old", 2001), Reply::Whole(503, Vec::new())];
    sts.tamper(move |_, reply| replies.pop().unwrap_or(reply));
    let built = with_web_identity(&project, &s3, &sts);
    assert_eq!((&*built.stderr, signer(&s3).unwrap()), ("", "new us-east-1 t".into()));
    let file = built.stdout.lines().find(|it| it.contains(" keys-")).unwrap();
    assert!(file.starts_with("-rw-------"), "{file}");
    let requests = &sts.state().requests;
    assert_eq!(requests.len(), 3);
    let form = String::from_utf8_lossy(&requests[0].body);
    assert!(form.contains("&RoleArn=arn%3Aaws%3Aiam%3A%3A1%3Arole%2Fci&"), "{form}");
    assert!(form.ends_with("&WebIdentityToken=quiet%2Btoken"), "{form}");
}

#[test]
fn a_refused_web_identity_is_tried_once_and_not_printed() {
    let (project, s3, sts) = (recursive(), Mock::start(), Mock::start());
    let refusal = "<E><Code>InvalidIdentityToken</Code><Message>quiet+token</Message></E>";
    sts.tamper(|_, _| Reply::Whole(400, refusal.into()));
    say_once(&with_web_identity(&project, &s3, &sts), "400 Bad Request: the token is not valid");
    assert_eq!((sts.state().requests.len(), s3.state().requests.len()), (1, 0));
}

#[test]
fn a_metadata_service_is_asked_only_if_that_is_turned_on() {
    let (project, s3, service, proxy) = (recursive(), Mock::start(), Mock::start(), Mock::start());
    service.tamper(|request, missing| {
        let keys =
            |id| format!(r#"{{"AccessKeyId":"{id}","SecretAccessKey":"quiet","Token":"t"}}"#);
        let pass = request.header("x-aws-ec2-metadata-token").or(request.header("authorization"));
        let path = request.path.trim_start_matches("/latest/meta-data/iam/security-credentials");
        let body = match (&*request.method, path, pass) {
            ("PUT", "/latest/api/token", None) => "pass".into(),
            ("GET", "/", Some("pass")) => "builder\n".into(),
            ("GET", "/builder", Some("pass")) => keys("machine"),
            ("GET", "/pod", Some("quiet+token")) => keys("pod"),
            _ => return missing,
        };
        Reply::Whole(200, body.into())
    });
    let pod = format!("{}/pod", service.url());
    let with = |variables: &[_]| {
        let usual = [
            ("AWS_EC2_METADATA_SERVICE_ENDPOINT", &*service.url()),
            ("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", "token.in"),
            ("http_proxy", &proxy.url()),
            ("no_proxy", "localhost"),
        ];
        let endpoint = s3.url().replace("127.0.0.1", "localhost");
        assert_eq!(build(&project, &endpoint, &[&usual, variables].concat(), &[URL]).stderr, "");
        (signer(&s3), std::mem::take(&mut service.state().requests).len())
    };
    let on = ("RMAKE_CACHE_AWS_METADATA", "1");
    let in_pod = ("AWS_CONTAINER_CREDENTIALS_FULL_URI", &*pod);
    assert_eq!(with(&[]), (None, 0));
    assert_eq!(with(&[in_pod, (on.0, "0")]), (None, 0));
    assert_eq!(with(&[on, ("AWS_EC2_METADATA_DISABLED", "true")]), (None, 0));
    assert_eq!(with(&[on]), (Some("machine us-east-1 t".into()), 3));
    assert_eq!(with(&[on, in_pod]), (Some("pod us-east-1 t".into()), 1));
    assert!(proxy.state().requests.is_empty());
}
