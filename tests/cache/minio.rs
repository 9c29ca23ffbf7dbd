//! MinIO on loopback, with one bucket.

use std::fs::{self, File};
use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use crate::common::process::Status;
use crate::like_curl::curl;
use crate::project::{Project, run};
use crate::skipping::say_skipped;

pub const ID: &str = "tester";
pub const SECRET: &str = "a/quiet+secret#;";
pub const REGION: &str = "eu-north-1";

pub struct Minio {
    pub url: String,
    home: Project,
    process: Child,
}

impl Minio {
    pub fn start() -> Option<Self> {
        let Ok(program) = which::which("minio") else {
            say_skipped("a test with MinIO", "it is not installed");
            return None;
        };
        curl(&Project::empty())?;
        // Someone else may take the port before MinIO does.
        let server = (0..5).find_map(|_| Self::try_port(program.to_str().unwrap()));
        let server = server.expect("MinIO did not start");
        server.ask("s3", "/bucket", &["-X", "PUT"]);
        Some(server)
    }

    fn try_port(program: &str) -> Option<Self> {
        let home = Project::empty();
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
        let log = home.0.dir().join("log");
        let mut command = home.0.command(program);
        command.args(["server", "--address", &address, "data"]);
        command.envs([("MINIO_UPDATE", "off"), ("MINIO_BROWSER", "off")]);
        command.envs([("MINIO_ROOT_USER", ID), ("MINIO_ROOT_PASSWORD", SECRET)]);
        command.env("MINIO_SITE_REGION", REGION).stdin(Stdio::null());
        let output = File::create(&log).unwrap();
        let process = command.stdout(output.try_clone().unwrap()).stderr(output).spawn().unwrap();
        let mut server = Self { url: format!("http://{address}"), home, process };
        let start = Instant::now();
        while server.process.try_wait().unwrap().is_none() && start.elapsed().as_secs() < 60 {
            // It says this once it has the port.
            if fs::read_to_string(&log).unwrap().contains(&format!("API: {}", server.url)) {
                return Some(server);
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        println!("{}", fs::read_to_string(&log).unwrap());
        None
    }

    /// A request of the owner's, which must succeed.
    pub fn ask(&self, service: &str, path: &str, arguments: &[&str]) -> String {
        let mut curl = curl(&self.home).unwrap();
        curl.args(["--fail-with-body", "--aws-sigv4", &format!("aws:amz:{REGION}:{service}")]);
        if service == "s3" {
            curl.args(["-H", "x-amz-content-sha256: UNSIGNED-PAYLOAD"]);
        }
        curl.args(["--user", &format!("{ID}:{SECRET}")]).args(arguments);
        let done = run(curl.arg(format!("{}{path}", self.url)));
        assert_eq!(done.status, Status::SUCCESS, "{done:#?}");
        done.stdout
    }
}

impl Drop for Minio {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
