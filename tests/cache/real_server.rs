//! The shared store on nginx.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;
use walkdir::WalkDir;

use crate::common::process::Status;
use crate::nginx::{self, Nginx};
use crate::project::{Project, RECIPES, run};
use crate::skipping::say_skipped;

fn start(folder: TempDir, listening: &str) -> Option<Nginx> {
    let program = nginx::program();
    if program.is_none() {
        say_skipped("a test with nginx", "it is not installed");
    }
    Some(Nginx::start(&program?, folder, listening))
}

fn files(server: &Nginx) -> Vec<PathBuf> {
    let all = WalkDir::new(server.folder.path().join("files")).into_iter().flatten();
    all.filter(|it| it.file_type().is_file()).map(|it| it.into_path()).collect()
}

fn option(server: &Nginx) -> String {
    format!("--cache-url=http://127.0.0.1:{}/team/", server.port)
}

#[test]
fn a_second_machine_gets_hits() {
    let Some(server) = start(TempDir::new().unwrap(), "") else { return };
    let (project, url) = (Project::sample(), option(&server));
    let expected = project.expected();
    let first = project.build(&["-j2", &url]);
    assert_eq!((first.hits, &*first.stderr), (0, ""));
    for file in files(&server) {
        let name = file.strip_prefix(server.folder.path()).unwrap().to_str().unwrap();
        let digest = ring::digest::digest(&ring::digest::SHA256, &fs::read(&file).unwrap());
        let is_index = name.strip_prefix("files/team/ac/").is_some_and(|key| key.len() == 64);
        assert!(is_index || name == format!("files/team/cas/{}", hex::encode(digest)), "{name}");
    }

    project.empty_store();
    let second = project.build(&[&url]);
    assert_eq!((second.hits, &*second.stderr), (RECIPES, ""));
    project.assert_is(&expected, &second);
    drop(server);
    assert_eq!(project.build(&[]).hits, RECIPES);
}

#[test]
fn read_only_stores_nothing_and_local_hits_are_uploaded_later() {
    let Some(server) = start(TempDir::new().unwrap(), "") else { return };
    let (project, url) = (Project::sample(), option(&server));
    project.build(&[&url, "--cache-read-only"]);
    assert!(files(&server).is_empty());
    assert_eq!(project.build(&[&url]).hits, RECIPES);
    project.empty_store();
    assert_eq!(project.build(&[&url, "--cache-read-only"]).hits, RECIPES);
}

#[test]
fn a_build_repairs_what_the_server_has_lost_or_damaged() {
    let Some(server) = start(TempDir::new().unwrap(), "") else { return };
    let (project, url) = (Project::sample(), option(&server));
    let expected = project.expected();
    project.build(&[&url]);
    let objects = files(&server).into_iter().filter(|it| it.parent().unwrap().ends_with("cas"));
    for (index, file) in objects.enumerate() {
        if index % 2 == 0 { fs::write(file, "rubbish") } else { fs::remove_file(file) }.unwrap();
    }
    for hits in [0, RECIPES] {
        project.empty_store();
        let built = project.build(&[&url]);
        assert_eq!(built.hits, hits, "{built:#?}");
        project.assert_is(&expected, &built);
    }
}

#[test]
fn https_with_a_password() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("users"), "ci:{PLAIN}open-sesame\n").unwrap();
    let arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
        -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE -keyout key -out certificate";
    let openssl = Command::new("openssl").args(arguments.split(' ')).current_dir(&folder).output();
    if !openssl.is_ok_and(|it| it.status.success()) {
        return say_skipped("the test of HTTPS", "openssl made no certificate");
    }
    let certificate = folder.path().join("certificate");
    let settings = "ssl; ssl_certificate certificate; ssl_certificate_key key; \
        auth_basic cache; auth_basic_user_file users";
    let Some(server) = start(folder, settings) else { return };
    let (project, url) = (Project::sample(), option(&server).replace("http:", "https:"));
    let build = |password, trusted: &[PathBuf]| {
        project.clean();
        project.empty_store();
        let mut make = project.cached_make(&["-j2", &url]);
        make.envs([("RMAKE_CACHE_USER", "ci"), ("RMAKE_CACHE_PASSWORD", password)]);
        let built = run(make.envs(trusted.iter().map(|file| ("SSL_CERT_FILE", file))));
        assert_eq!(built.status, Status::SUCCESS);
        built
    };
    let trusted = &[certificate];
    assert!(build("open-sesame", &[]).stderr.contains("its certificate is not trusted"));
    assert!(build("wrong", trusted).stderr.contains("answered 401 Unauthorized"));
    assert_eq!(build("open-sesame", trusted).stderr, "");
    assert_eq!(build("open-sesame", trusted).hits, RECIPES);
}
