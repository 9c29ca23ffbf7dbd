//! TLS, keys, servers that refuse, and connections that break. nginx stands in front of the server.

use std::net::TcpListener;
use std::process::Command;
use std::thread;

use tempfile::TempDir;

use crate::nginx::{self, Nginx};
use crate::site::{Site, eventually, succeed};
use crate::skipping::say_skipped;

const MAKEFILE: &str = "all: a b c d e\na b c d e: ; sleep .1; echo $@ >$@\n";

/// `listening` ends the `listen` line, and `special` are further settings of the server.
fn front(site: &Site, folder: TempDir, listening: &str, special: &str) -> Option<Nginx> {
    let Some(program) = nginx::program() else {
        say_skipped("a test with nginx", "it is not installed");
        return None;
    };
    let pass = format!("client_max_body_size 0; grpc_pass unix:{};", site.server.socket.display());
    let listening = format!(
        "http2 {listening}; location /build. {{ {pass} }} location /google. {{ {pass} }} {special} index none"
    );
    Some(Nginx::start(&program, folder, &listening))
}

/// Builds afresh, and gives all that was said.
fn build(site: &Site, url: &str, variables: &[(&str, &str)]) -> String {
    site.shell("rm -rf a b c d e ../store");
    let mut make = site.writing_make(&format!("--remote={url}"));
    let said =
        succeed(make.args(["-j2", "--cache-read-only"]).envs(variables.iter().copied())).stderr;
    assert_eq!(site.shell("cat a b c d e"), "a\nb\nc\nd\ne\n");
    said
}

#[track_caller]
fn assert_one_warning(said: &str, words: &str) {
    assert!(said.lines().count() == 1 && said.contains(words), "{words}: {said}");
}

#[test]
fn tls_with_a_client_certificate_and_a_key_in_a_header() {
    let (Some(site), folder) = (Site::with_makefile(MAKEFILE), TempDir::new().unwrap()) else {
        return;
    };
    let script = "for name in server client; do openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
        -subj /CN=$name -addext subjectAltName=IP:127.0.0.1 -keyout $name.key -out $name; done";
    if !Command::new("sh")
        .args(["-ec", script])
        .current_dir(&folder)
        .output()
        .unwrap()
        .status
        .success()
    {
        return say_skipped("the test of TLS", "openssl made no certificate");
    }
    let [server, client, key] =
        ["server", "client", "client.key"].map(|it| folder.path().join(it).display().to_string());
    let tls = "ssl; ssl_certificate server; ssl_certificate_key server.key; ssl_verify_client on; ssl_client_certificate client";
    let Some(front) =
        front(&site, folder, tls, "if ($http_x_api_key != open-sesame) { return 401; }")
    else {
        return;
    };
    let url = format!("grpcs://127.0.0.1:{}", front.port);
    let mut all = [
        ("SSL_CERT_FILE", &*server),
        ("RMAKE_REMOTE_CERTIFICATE", &client),
        ("RMAKE_REMOTE_KEY", &key),
        ("RMAKE_REMOTE_HEADER_X_API_KEY", "open-sesame"),
    ];
    assert_eq!((&*build(&site, &url, &all), site.count("accepted")), ("", 5));
    assert_one_warning(&build(&site, &url, &all[1..]), "its certificate is not trusted");
    assert_one_warning(&build(&site, &url, &[all[0], all[3]]), "going on without it");
    all[3].1 = "wrong-sesame";
    let said = build(&site, &url, &all);
    assert_one_warning(&said, "answered Unauthenticated");
    assert!(!said.contains("sesame"));
}

#[test]
fn a_server_that_is_full_or_refuses_costs_one_warning() {
    let Some(site) = Site::with_makefile(MAKEFILE) else { return };
    for (call, code, words) in [
        ("ContentAddressableStorage/BatchUpdateBlobs", 8, "ResourceExhausted"),
        ("Execution/Execute", 7, "PermissionDenied"),
        ("Execution/Execute", 9, "FailedPrecondition"),
    ] {
        let refusal =
            format!("default_type application/grpc; add_header grpc-status {code}; return 200;");
        let special = format!("location /build.bazel.remote.execution.v2.{call} {{ {refusal} }}");
        let Some(front) = front(&site, TempDir::new().unwrap(), "", &special) else { return };
        assert_one_warning(&build(&site, &format!("grpc://127.0.0.1:{}", front.port), &[]), words);
    }
}

#[test]
fn a_server_that_is_down_or_speaks_no_grpc_costs_one_warning() {
    let Some(site) = Site::with_makefile(MAKEFILE) else { return };
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("grpc://{}", listener.local_addr().unwrap());
    let babble =
        |mut it| drop(std::io::Write::write_all(&mut it, b"HTTP/1.1 400 Bad Request\r\n\r\n"));
    thread::spawn(move || listener.incoming().flatten().for_each(babble));
    assert_one_warning(&build(&site, &url, &[]), "going on without it");
    site.server.kill();
    assert_one_warning(
        &build(&site, &format!("grpc://127.0.0.1:{}", site.relay.port), &[]),
        "cannot be reached",
    );
}

#[test]
fn an_upload_and_a_job_go_on_after_the_connection_is_cut() {
    let Some(site) = Site::with_makefile("a: ; sleep 3; echo a >$@\n") else { return };
    site.relay.state().bytes_until_cut = Some(2 << 20);
    let built = thread::scope(|scope| {
        scope.spawn(|| {
            eventually("the job began", || site.running("sleep") == 1);
            site.relay.state().cut();
        });
        succeed(&mut site.remote_make(&[]))
    });
    assert_eq!((site.count("accepted"), &*built.stderr), (1, ""));
    assert_eq!(site.relay.state().connections.len(), 3);
}
