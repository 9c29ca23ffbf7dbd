//! Real commands, watched in a folder of their own.

use std::fs;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::watch::Watch;
use crate::os::observe::attendant::{Attendant, Depth};
use crate::os::observe::trace::{Address, Remark, Touched, Trace, Uses};
use crate::os::process::{Command, Exit, Redirections};
use crate::os::status::Kind;
use crate::os::temporary;

struct Folder(tempfile::TempDir);

impl Folder {
    /// With what `setup` makes there.
    fn new(setup: &str) -> Self {
        let folder = Self(temporary::new_directory().unwrap());
        let mut shell = std::process::Command::new("sh");
        assert!(shell.args(["-ec", setup]).current_dir(&folder.0).status().unwrap().success());
        folder
    }

    fn watch(&self, script: &str) -> Trace {
        self.watch_with(script, Arc::new(|_: &Touched| {}))
    }

    fn watch_with(&self, script: &str, hook: Arc<dyn Attendant>) -> Trace {
        let script = format!("cd '{}'; {script}", self.0.path().display());
        let arguments = ["sh", "-ec", &script].map(Vec::from).into();
        let command = Command { arguments, ends_in_script: true, surroundings: None };
        let environment = [format!("PATH={}", std::env::var("PATH").unwrap())].iter().collect();
        let null = fs::File::open("/dev/null").unwrap();
        let streams = Redirections { stdin: Some(null.as_fd()), ..Default::default() };
        let mut watch = Watch::new(Depth::Full(hook));
        let child = watch.spawn(&command, &environment, streams).unwrap();
        assert_eq!(child.wait(), Some(Exit::SUCCESS));
        watch.finish()
    }

    fn file<'a>(&self, trace: &'a Trace, name: &str) -> &'a Touched {
        let path = self.0.path().join(name);
        let found = trace.files.iter().find(|it| *it.path == *path.as_os_str().as_bytes());
        found.unwrap_or_else(|| panic!("{name} is not in {trace:#?}"))
    }
}

#[test]
fn tells_inputs_from_outputs_and_temporary_files() {
    let it = Folder::new("echo in >in; echo old >out; echo log >log");
    let trace = it.watch("cat in >tmp; cat tmp >out; cat out >>log; rm tmp; test ! -e no/such");
    assert_eq!(trace.remarks, []);
    assert_eq!(it.file(&trace, "in").uses, Uses::READ);
    let out = it.file(&trace, "out");
    assert_eq!((out.early, out.uses), (Uses::WRITTEN, Uses::WRITTEN | Uses::READ));
    assert_eq!((out.before.unwrap().size, out.after.unwrap().size), (4, 3));
    assert_eq!(it.file(&trace, "log").early, Uses::UPDATED);
    let temporary = it.file(&trace, "tmp");
    assert_eq!((temporary.early, temporary.before, temporary.after), (Uses::WRITTEN, None, None));
    let missing = it.file(&trace, "no/such");
    assert_eq!((missing.uses, missing.before), (Uses::LOOKED, None));
}

#[test]
fn follows_links_and_changes_of_directory() {
    let it = Folder::new("mkdir -p a/b; touch a/f a/g a/h; ln -s a/b down; ln -s loop loop");
    let script =
        "cat down/../f; test ! -e loop; cd a; ln -s g l; cat l; ln -sf h l; cat /proc/self/cwd/l";
    let trace = it.watch(script);
    let link = it.file(&trace, "down");
    assert_eq!((link.uses, link.link.as_deref()), (Uses::PASSED, Some(&b"a/b"[..])));
    for name in ["a/f", "a/g", "a/h"] {
        assert!(it.file(&trace, name).uses.contains(Uses::READ), "{name}");
    }
    assert_eq!(it.file(&trace, "a/l").after.unwrap().kind, Kind::Link);
}

#[test]
fn follows_a_renamed_folder_and_names_below_a_descriptor() {
    let it = Folder::new("mkdir -p old/deep; touch old/deep/file");
    let trace = it.watch("mkdir -p tmp/sub; echo >tmp/sub/made; mv tmp new; rm -r old");
    assert_eq!(it.file(&trace, "tmp/sub/made").after, None);
    let made = it.file(&trace, "new/sub/made");
    assert_eq!((made.uses, made.after.unwrap().size), (Uses::MOVED_HERE, 1));
    assert!(it.file(&trace, "old/deep").uses.contains(Uses::LISTED | Uses::REMOVED));
    assert!(it.file(&trace, "old/deep/file").uses.contains(Uses::REMOVED));
}

#[test]
fn sees_interpreters_and_loaders() {
    let it = Folder::new("cp /bin/sh shell; echo \"#!$PWD/shell\" >script; chmod +x script");
    let trace = it.watch("./script");
    assert!(it.file(&trace, "script").uses.contains(Uses::EXECUTED));
    assert!(it.file(&trace, "shell").uses.contains(Uses::EXECUTED));
    let is_loader = |it: &&Touched| bstr::ByteSlice::contains_str(&*it.path, "/ld-");
    assert!(trace.files.iter().filter(is_loader).any(|it| it.uses.contains(Uses::EXECUTED)));
}

#[test]
fn tells_modes_from_times() {
    let it = Folder::new("touch a b c");
    let trace = it.watch("chmod 700 a; touch b; touch -t 200101010000 c");
    assert!(it.file(&trace, "a").uses.contains(Uses::MODE_SET));
    assert_eq!(it.file(&trace, "a").after.unwrap().mode, 0o700);
    assert!(it.file(&trace, "b").uses.contains(Uses::TOUCHED));
    assert!(it.file(&trace, "c").uses.contains(Uses::TIME_SET));
}

#[test]
fn notices_only_the_standard_input_that_it_was_given() {
    let it = Folder::new("echo >file");
    assert_eq!(it.watch("echo | cat >/dev/null; read line <file").remarks, []);
    for script in ["cat", "cat /dev/stdin", "exec 3<&0; cat <&3"] {
        assert_eq!(it.watch(script).remarks.last(), Some(&Remark::ReadInput), "{script}");
    }
    assert_eq!(it.watch("exec 3<&0; cat file").remarks, [Remark::HandedOnInput]);
}

#[test]
fn sees_the_threads_and_sockets_of_a_program() {
    let it = Folder::new(
        r#"touch data; cc -pthread -o program -xc - <<END
#include <fcntl.h>
#include <pthread.h>
#include <sys/socket.h>
#include <sys/un.h>
static void *work(void *it) { open("data", O_RDONLY); return it; }
int main(void) {
    struct sockaddr_un there = {AF_UNIX, "server"}, absent = {AF_UNIX, "absent"};
    pthread_t thread;
    pthread_create(&thread, 0, work, 0);
    connect(socket(AF_UNIX, SOCK_STREAM, 0), (void *)&there, sizeof there);
    connect(socket(AF_UNIX, SOCK_STREAM, 0), (void *)&absent, sizeof absent);
    return pthread_join(thread, 0);
}
END"#,
    );
    let _server = std::os::unix::net::UnixListener::bind(it.0.path().join("server")).unwrap();
    let trace = it.watch("./program");
    assert_eq!(it.file(&trace, "data").uses, Uses::READ);
    let server = it.file(&trace, "server").path.clone();
    assert_eq!(trace.remarks, [Remark::Socket(Address::Local(server))]);
}

#[test]
fn a_daemon_goes_on_working() {
    let it = Folder::new("mkfifo go");
    assert_eq!(
        it.watch("(cat go >copy; mv copy done) </dev/null &").remarks,
        [Remark::LeftProcess]
    );
    fs::write(it.0.path().join("go"), "late").unwrap();
    let deadline = Instant::now() + Duration::from_secs(60);
    while fs::read(it.0.path().join("done")).ok().as_deref() != Some(b"late") {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn a_child_that_ends_does_not_fail_a_call_of_the_shell() {
    let script = "for a in 0 1 2 3 4 5 6 7 8 9; do for b in 0 1 2 3 4 5 6 7 8 9; do
        : & for c in 0 1 2 3 4 5 6 7 8 9; do test -f file; test -f file; test -f file; done
    done; done; wait";
    let it = Folder::new("touch file");
    assert_eq!(it.file(&it.watch(script), "file").uses, Uses::LOOKED);
}

#[test]
fn a_later_command_meets_what_an_earlier_one_left() {
    let it = Folder::new("touch in");
    let mut trace = it.watch("test -f in; echo >tmp");
    trace.append(&it.watch("cat in tmp >out; rm tmp"));
    assert_eq!(it.file(&trace, "in").early, Uses::LOOKED | Uses::READ);
    let temporary = it.file(&trace, "tmp");
    assert_eq!((temporary.early, temporary.after), (Uses::WRITTEN, None));
    assert!(it.file(&trace, "out").after.is_some());
}

#[test]
fn tells_which_program_used_a_file() {
    let it = Folder::new("touch a b");
    let mut trace = it.watch("cat a");
    trace.append(&it.watch("cat -u b; (test -f b); :"));
    let users = it.file(&trace, "b").users.iter();
    let users: Vec<_> =
        users.map(|it| (&trace.programs[it.0.unwrap().0].arguments[1][..], it.1)).collect();
    assert_eq!(users, [(&b"-u"[..], Uses::READ), (b"-ec", Uses::LOOKED)]);
}

#[test]
fn the_hook_sees_a_file_before_it_changes() {
    let it = Folder::new("echo old >log");
    let (path, seen) = (it.0.path().join("log"), Arc::new(Mutex::new(Vec::new())));
    let theirs = Arc::clone(&seen);
    let hook = move |file: &Touched| {
        if file.path.ends_with(b"/log") {
            theirs.lock().unwrap().push(fs::read_to_string(&path).unwrap());
        }
    };
    it.watch_with("echo new >>log; echo newer >>log", Arc::new(hook));
    assert_eq!(*seen.lock().unwrap(), ["old\n"]);
}

#[test]
fn a_known_folder_may_become_a_link() {
    let it = Folder::new("mkdir -p way/in other/in; touch way/in/file other/in/file");
    let script = "cat $PWD/way/in/file; mv way old; ln -s other way; cat $PWD/way/in/file";
    let trace = it.watch(script);
    assert_eq!(it.file(&trace, "other/in/file").uses, Uses::READ);
}

#[test]
fn a_known_link_is_followed_again() {
    let it = Folder::new("touch file; ln -s file link");
    let trace = it.watch("test -h $PWD/link; cat $PWD/link");
    assert_eq!(it.file(&trace, "file").uses, Uses::READ);
}
