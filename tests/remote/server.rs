//! buildbox-casd on a socket of its own, for the tests and the benchmark.

use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
pub const HOW_TO_INSTALL: &str = "it needs `scripts/farm install`";

pub struct Server {
    pub socket: PathBuf,
    process: Child,
    _folder: TempDir,
}

impl Server {
    /// `None` if it is not installed.
    pub fn start(workers: usize) -> Option<Self> {
        Path::new(ROOT).join("target/buildbox/buildbox-casd").exists().then_some(())?;
        let folder = TempDir::new().unwrap();
        let socket = folder.path().join("socket");
        let mut command = Command::new(Path::new(ROOT).join("scripts/farm"));
        command.arg("serve").arg(format!("unix:{}", socket.display()));
        command.arg(folder.path().join("store")).arg(workers.to_string());
        let mut process = command
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        while UnixStream::connect(&socket).is_err() {
            assert!(process.try_wait().unwrap().is_none(), "the server did not start");
            thread::sleep(Duration::from_millis(10));
        }
        Some(Self { socket, process, _folder: folder })
    }

    pub fn id(&self) -> Pid {
        Pid::from_child(&self.process)
    }

    /// The processes below it, each with its name.
    pub fn descendants(&self) -> Vec<(Pid, String)> {
        let (mut all, mut parents) = (Vec::new(), vec![self.process.id() as i32]);
        while let Some(parent) = parents.pop() {
            for thread in
                fs::read_dir(format!("/proc/{parent}/task")).into_iter().flatten().flatten()
            {
                let children =
                    fs::read_to_string(thread.path().join("children")).unwrap_or_default();
                for id in children.split_whitespace().map(|it| it.parse().unwrap()) {
                    let name = fs::read_to_string(format!("/proc/{id}/comm")).unwrap_or_default();
                    all.push((Pid::from_raw(id).unwrap(), name.trim().into()));
                    parents.push(id);
                }
            }
        }
        all
    }

    pub fn kill(&self) {
        let _ = kill_process(self.id(), Signal::STOP);
        let all = self.descendants().into_iter().map(|it| it.0).chain([self.id()]);
        all.for_each(|it| _ = kill_process(it, Signal::KILL));
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        let _ = self.process.wait();
    }
}
