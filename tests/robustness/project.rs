//! A sandbox with a makefile, and commands that are run in it to their end.

use std::fs;
use std::path::PathBuf;

use crate::common::process::Status;
use crate::common::programs;
use crate::common::sandbox::Sandbox;
use crate::started::Started;

pub struct Project(pub Sandbox);

impl Project {
    pub fn new(makefile: impl AsRef<[u8]>) -> Self {
        Self(Sandbox::new(programs::rmake()).unwrap()).with("Makefile", makefile)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        self.0.write(name, contents.as_ref(), 0).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.dir().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    /// The sorted names in a directory.
    pub fn list(&self, directory: &str) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name();
        let names = fs::read_dir(self.path(directory)).unwrap().map(name);
        let mut names: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
        names.sort();
        names
    }

    #[track_caller]
    pub fn assert_no_temporary_files(&self) {
        assert_eq!(self.list("../tmp"), [""; 0]);
    }

    /// Runs a script that must succeed with nothing on standard error, and returns its output.
    #[track_caller]
    pub fn succeed(&self, script: &str) -> String {
        let outcome = self.0.shell(script).unwrap();
        let errors = String::from_utf8_lossy(&outcome.stderr);
        assert_eq!((outcome.status, &*errors), (Status::SUCCESS, ""), "{script}");
        String::from_utf8_lossy(&outcome.stdout).into_owned()
    }

    /// Runs `make ARGUMENTS` with at most `kib` of memory, and prints what it took. Returns its exit
    /// status and all that it printed.
    pub fn measure(&self, name: &str, kib: u32, arguments: &str) -> (Option<i32>, String) {
        // Not every system can cap memory.
        let script = format!("ulimit -v {kib} 2>/dev/null; exec make {arguments}");
        let ending = Started::script(self, &script).finish();
        let (time, mib) = (ending.rusage.utime + ending.rusage.stime, ending.rusage.maxrss >> 20);
        println!("{name}: {time:.2?} of processor time, {mib} MiB");
        (ending.status.code(), self.read("../output"))
    }
}
