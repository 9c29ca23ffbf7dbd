//! Which certificates of nginx are trusted, by make and by curl, and HTTPS through a proxy.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::mpsc;
use std::thread;

use tempfile::TempDir;

use crate::common::process::Status;
use crate::like_curl::{curl, one_recipe};
use crate::nginx::{self, Nginx};
use crate::project::{Project, RECIPES, run};
use crate::skipping::say_skipped;

const OWN_NAME: &str = "-subj /CN=cache -addext subjectAltName=IP:127.0.0.1";

/// `script` writes `shown` and `shown.key`. It may call `new NAME OPTIONS`, and use the `authority`.
fn start(script: &str) -> Option<Nginx> {
    let (Some(program), Ok(_)) = (nginx::program(), which::which("openssl")) else {
        say_skipped("a test of certificates", "nginx or openssl is not installed");
        return None;
    };
    let script = format!(
        "new() {{ openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
           -keyout $1.key -out \"$@\"; }}
         new authority -subj /CN=authority; {script}
         mkdir roots; cp shown roots/shown.pem; openssl rehash roots"
    );
    let folder = TempDir::new().unwrap();
    let made = Command::new("sh").args(["-ec", &script]).current_dir(&folder).output().unwrap();
    assert!(made.status.success(), "{made:?}");
    Some(Nginx::start(
        &program,
        folder,
        "ssl; ssl_certificate shown; ssl_certificate_key shown.key",
    ))
}

/// Each trial has variables that name files of the server's, and the words of the warning, if any.
#[track_caller]
fn judge(script: &str, host: &str, trials: &[(&str, Option<&str>)]) {
    let (Some(server), project) = (start(script), one_recipe()) else { return };
    let url = format!("https://{host}:{}", server.port);
    for (settings, warning) in trials {
        let settings = settings.split(' ').filter_map(|it| it.split_once('='));
        let settings = settings.map(|(name, file)| (name, server.folder.path().join(file)));
        project.clean();
        let mut make = project.cached_make(&[&format!("--cache-url={url}")]);
        let said = run(make.envs(settings.clone())).stderr;
        assert!(warning.map_or(said.is_empty(), |it| said.contains(it)), "{warning:?}: {said}");
        let Some(mut curl) = curl(&project) else { return };
        assert_eq!(run(curl.arg(&url).envs(settings)).status == Status::SUCCESS, warning.is_none());
    }
}

#[test]
fn a_self_signed_certificate_is_trusted_where_it_is_listed() {
    let trials = [
        ("SSL_CERT_FILE=shown", None),
        ("SSL_CERT_DIR=roots", None),
        ("CURL_CA_BUNDLE=shown SSL_CERT_FILE=authority", None),
        ("CURL_CA_BUNDLE=authority", Some("certificate")),
        ("SSL_CERT_FILE=twin", Some("certificate")),
        ("", Some("certificate")),
    ];
    judge(&format!("new shown {OWN_NAME}; new twin {OWN_NAME}"), "127.0.0.1", &trials);
}

#[test]
fn its_name_still_counts() {
    let wrong = [("SSL_CERT_FILE=shown", Some("not valid for name"))];
    judge("new shown -subj /CN=localhost", "localhost", &[("SSL_CERT_FILE=shown", None)]);
    judge("new shown -subj /CN=localhost", "127.0.0.1", &wrong);
    judge("new shown -subj /CN=localhost -addext subjectAltName=DNS:other", "localhost", &wrong);
}

#[test]
fn its_dates_still_count() {
    for (year, words) in [(2001, "Expired"), (2201, "NotValidYet")] {
        let script = format!(
            "new fresh {OWN_NAME}; cp fresh.key shown.key; touch index
             openssl req -new -key shown.key {OWN_NAME} -out request
             printf '%s\\n' '[own]' database=index serial=serial new_certs_dir=. policy=any \
               copy_extensions=copy default_md=sha256 '[any]' commonName=supplied >settings
             openssl ca -batch -config settings -name own -selfsign -create_serial -in request \
               -keyfile shown.key -startdate {year}0101000000Z -enddate {year}0201000000Z -out shown"
        );
        judge(&script, "127.0.0.1", &[("SSL_CERT_FILE=shown", Some(words))]);
    }
}

#[test]
fn an_authority_vouches_only_for_the_name_that_it_signed() {
    let script = format!(
        "new shown {OWN_NAME} -addext basicConstraints=CA:FALSE -CA authority -CAkey authority.key"
    );
    judge(&script, "127.0.0.1", &[("SSL_CERT_FILE=authority", None), ("", Some("is not trusted"))]);
    judge(&script, "localhost", &[("SSL_CERT_FILE=authority", Some("not valid for name"))]);
}

#[test]
fn a_proxy_tunnels_https() {
    let Some(server) = start(&format!("new shown {OWN_NAME}")) else { return };
    let (listener, port) = (TcpListener::bind("127.0.0.1:0").unwrap(), server.port);
    let proxy = format!("http://{}", listener.local_addr().unwrap());
    let (sender, asked) = mpsc::channel();
    thread::spawn(move || {
        for mut near in listener.incoming().flatten() {
            let lines = BufReader::new(&near).lines().map_while(Result::ok);
            let _ = sender.send(lines.take_while(|it| !it.is_empty()).collect::<String>());
            let far = TcpStream::connect(("127.0.0.1", port)).unwrap();
            near.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
            for (from, to) in [(&near, &far), (&far, &near)] {
                let [mut from, mut to] = [from, to].map(|it| it.try_clone().unwrap());
                to.set_nodelay(true).unwrap();
                thread::spawn(move || io::copy(&mut from, &mut to));
            }
        }
    });
    let project = Project::sample();
    // Its objects take many records of TLS.
    project.write("one.in", &"0123456789".repeat(100_000));
    for hits in [0, RECIPES] {
        project.clean();
        project.empty_store();
        let mut make = project.cached_make(&[&format!("--cache-url=https://127.0.0.1:{port}")]);
        make.env("SSL_CERT_FILE", server.folder.path().join("shown"));
        let built = run(make.envs([("HTTPS_PROXY", &*proxy), ("RMAKE_CACHE_TOKEN", "abc")]));
        assert_eq!((built.hits, &*built.stderr), (hits, ""));
    }
    let head = asked.try_recv().unwrap();
    assert!(head.starts_with(&format!("CONNECT 127.0.0.1:{port} ")) && !head.contains("abc"));
}
