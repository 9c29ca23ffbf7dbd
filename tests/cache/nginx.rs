//! nginx with WebDAV on loopback, for the tests and the benchmark.

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tempfile::TempDir;

/// `docs/shared-stores.md` gives the same.
const LOCATION: &str = "dav_methods PUT; create_full_put_path on; client_max_body_size 1g;";

pub struct Nginx {
    pub port: u16,
    pub folder: TempDir,
    process: Child,
}

pub fn program() -> Option<PathBuf> {
    which::which("nginx").or_else(|_| which::which("/usr/sbin/nginx")).ok()
}

impl Nginx {
    /// `listening` ends the `listen` line, and may go on with further settings of the server.
    pub fn start(program: &Path, folder: TempDir, listening: &str) -> Self {
        let root = folder.path();
        // Someone else may take the port before nginx does.
        for _ in 0..10 {
            let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
            let temporary = temporary.map(|it| format!("{it}_temp_path tmp;")).concat();
            let settings = format!(
                "daemon off; master_process off; pid nginx.pid; events {{}}
                 http {{ access_log access.log; sendfile on; tcp_nopush on; {temporary}
                   server {{ listen 127.0.0.1:{port} {listening}; root files; location / {{ {LOCATION} }} }} }}"
            );
            fs::write(root.join("nginx.conf"), settings).unwrap();
            let mut command = Command::new(program);
            command.arg("-p").arg(root).args(["-c", "nginx.conf", "-e", "error.log"]);
            let mut process = command.stdin(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
            while process.try_wait().unwrap().is_none() {
                // It writes this file once it has the port.
                if root.join("nginx.pid").exists()
                    && TcpStream::connect(("127.0.0.1", port)).is_ok()
                {
                    return Self { port, folder, process };
                }
                std::thread::sleep(Duration::from_millis(5));
            }
        }
        panic!("nginx did not start: {:?}", fs::read_to_string(root.join("error.log")));
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
