//! Running the preprocessor on behalf of a compilation.

use std::ffi::CString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::os::fd::AsFd;

use crate::os::observe::{Depth, Trace, Watch};
use crate::os::process::{CStrings, Command, Exit, Redirections};
use crate::os::{files, temporary};

pub struct Preprocessed {
    pub text: Vec<u8>,
    pub warnings: Vec<u8>,
    /// If it was watched.
    pub trace: Option<Trace>,
}

/// `None` if it fails. The compiler will then say why. `directory` is `None` for make's own.
pub fn preprocess(
    arguments: Vec<Vec<u8>>,
    environment: &CStrings,
    directory: Option<&[u8]>,
    depth: Option<Depth>,
) -> Option<Preprocessed> {
    const LONGEST: usize = 256 << 20;
    let ((reader, writer), mut errors) = (io::pipe().ok()?, temporary::anonymous().ok()?);
    let (nothing, directory) = (File::open("/dev/null").ok()?, directory.map(CString::new));
    let directory = directory.transpose().ok()?;
    let streams = Redirections {
        stdin: Some(nothing.as_fd()),
        stdout: Some(writer.as_fd()),
        stderr: Some(errors.as_fd()),
        directory: directory.as_deref(),
    };
    let command = Command { arguments, ends_in_script: false, surroundings: None };
    let mut watch = depth.map(Watch::new);
    let child = match &mut watch {
        Some(watch) => watch.spawn(&command, environment, streams),
        None => command.spawn(environment, streams),
    };
    drop(writer);
    let (child, mut text, mut warnings) = (child.ok()?, Vec::new(), Vec::new());
    let is_whole = files::read_to_end(reader, &mut text, LONGEST).is_ok() && text.len() < LONGEST;
    (child.wait()? == Exit::SUCCESS && is_whole).then_some(())?;
    errors.rewind().and_then(|()| errors.read_to_end(&mut warnings)).ok()?;
    let trace = watch.map(Watch::finish);
    trace.iter().all(|it| it.remarks.is_empty()).then_some(Preprocessed { text, warnings, trace })
}
