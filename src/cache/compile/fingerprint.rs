//! One digest for all of a compilation's sources that can reach its object or its warnings.

use std::sync::{Arc, Mutex};

use super::preprocess::Preprocessed;
use crate::cache::format::Digest;
use crate::os::files;
use crate::os::observe::machine::is_virtual;
use crate::os::status::{Kind, Status};
use crate::text::HashMap;
use crate::text::path::{join, split_directory};
use crate::tools::c_source::{Layout, Line};
use crate::tools::compilation::{Compilation, Showing};
use crate::tools::preprocessed::{self, Origin, Piece, Pragmas};
use crate::tools::{Program, is_of_system};

pub struct Fingerprint {
    pub digest: Digest,
    /// The real path of each source, with its status when the fingerprint was taken.
    pub sources: Vec<(Vec<u8>, Status)>,
    /// Whether the digest can stand in for the sources. If not, each of their bytes has to count as an input.
    pub are_covered: bool,
}

/// A device, and the fingerprint of a status.
type FileId = (u64, [u8; 32]);

/// The layouts of the source files that this make has read, so that it reads each file once.
#[derive(Default)]
pub struct Layouts(Mutex<HashMap<FileId, Arc<Layout>>>);

impl Layouts {
    fn of(&self, path: &[u8], status: &Status) -> Option<Arc<Layout>> {
        let known = || self.0.lock().expect("no thread panics");
        let id = (status.device, status.fingerprint());
        if let Some(layout) = known().get(&id) {
            return Some(layout.clone());
        }
        let (is_settled, mut text) = (status.is_settled(files::now()), Vec::new());
        status.read_pieces(path, |piece| text.extend_from_slice(piece))?;
        let layout = Arc::new(Layout::of(&text));
        known().extend(is_settled.then(|| (id, layout.clone())));
        Some(layout)
    }
}

/// Hundreds of headers lie in a few folders, and each step of a real path is a system call.
type RealFolders = HashMap<Vec<u8>, Option<Vec<u8>>>;

struct Source {
    path: Vec<u8>,
    status: Status,
    /// It is read only once one of its lines counts.
    layout: Option<Arc<Layout>>,
}

impl Fingerprint {
    /// `None` if a source changes meanwhile, or is a device.
    pub fn of(
        Preprocessed { text, warnings, .. }: &Preprocessed,
        (program, compilation): (&Program, &Compilation),
        layouts: &Layouts,
    ) -> Option<Self> {
        let adds_warnings = preprocessed::turns_on_warnings(text, compilation.source);
        let showing = compilation.showing().max(preprocessed::showing(text, compilation.family));
        let showing = if adds_warnings { Showing::Bytes } else { showing };
        let (mut summary, mut sources) = (Vec::new(), Vec::new());
        let (mut numbers, mut pragmas) = (HashMap::default(), Pragmas::default());
        let mut real_folders = RealFolders::default();
        for piece in preprocessed::pieces(text, compilation.source) {
            match piece {
                // The compiler would not read the same text from a virtual file as the preprocessor has.
                Piece::Entry(name) if is_virtual(name) => return None,
                Piece::Entry(name) => {
                    summary.extend([name, b"\0"].concat());
                    numbers.entry(name).or_insert_with(|| {
                        sources.push(Source::find(name, &program.directory, &mut real_folders)?);
                        Some(sources.len() - 1)
                    });
                }
                Piece::Line(line, origin) => {
                    pragmas.take(line, origin);
                    if showing == Showing::Tokens {
                        summary.extend(line.trim_ascii());
                        summary.extend([b'\n', origin.is_of_system.into()]);
                    }
                    let counts = showing == Showing::Positions
                        || (showing == Showing::Tokens && !origin.is_of_system);
                    if counts && let Some(&Some(number)) = numbers.get(origin.file) {
                        sources[number].add_lines(origin, showing, layouts, &mut summary)?;
                    }
                }
            }
        }
        let asks_compiler = |source: &Source| {
            let layout = layouts.of(&source.path, &source.status);
            layout.is_none_or(|it| {
                it.asks_for_keywords || (it.asks_for_builtins && pragmas.have_set_target)
            })
        };
        let mut own = sources.iter().filter(|it| !is_of_system(&it.path));
        if adds_warnings || pragmas.may_hide_code || own.any(asks_compiler) {
            // The compiler may see more than the preprocessor has, so all code and macros count.
            summary.extend(Digest::of_parts(&program.arguments).0);
            for source in &sources {
                let layout = layouts.of(&source.path, &source.status)?;
                summary.extend(layout.lines.iter().flat_map(|it| it.exact.to_le_bytes()));
            }
        }
        let whole = if showing == Showing::Tokens { &[][..] } else { text };
        let digest = Digest::of_parts([&summary, whole, warnings]);
        let sources = sources.into_iter().map(|it| (it.path, it.status)).collect();
        Some(Self { digest, sources, are_covered: showing < Showing::Bytes })
    }
}

impl Source {
    /// `None` for a name such as `<built-in>`.
    fn find(name: &[u8], directory: &[u8], real_folders: &mut RealFolders) -> Option<Self> {
        let path = if name.starts_with(b"/") { name.to_vec() } else { join(directory, name) };
        let (folder, name) = split_directory(&path);
        let folder = real_folders.entry_ref(folder).or_insert_with(|| files::real_path(folder));
        let mut path = join(folder.as_ref()?, name);
        let mut status = Status::of(&path)?;
        if status.kind == Kind::Link {
            path = files::real_path(&path)?;
            status = Status::of(&path)?;
        }
        (status.kind == Kind::File).then_some(Self { path, status, layout: None })
    }

    /// Adds the layout of a source line that has produced text, and of the following lines that may hold the arguments
    /// of a macro in it.
    fn add_lines(
        &mut self,
        origin: Origin,
        showing: Showing,
        layouts: &Layouts,
        summary: &mut Vec<u8>,
    ) -> Option<()> {
        const LONGEST_CALL: usize = 200;
        let hash = |line: &Line| if showing == Showing::Tokens { line.loose } else { line.exact };
        let mut add = |line: &Line| {
            summary.extend(
                Some(hash(line)).filter(|&it| it != 0).map(u64::to_le_bytes).iter().flatten(),
            )
        };
        let is_first = self.layout.is_none();
        if is_first {
            self.layout = Some(layouts.of(&self.path, &self.status)?);
        }
        let Layout { lines, is_renumbered, .. } = self.layout.as_deref()?;
        if *is_renumbered {
            lines.iter().filter(|_| is_first).for_each(add);
            return Some(());
        }
        let mut depth = 0;
        for line in lines.iter().skip(origin.line.saturating_sub(1)).take(LONGEST_CALL) {
            add(line);
            depth += line.opened;
            if depth <= 0 && !line.goes_on {
                break;
            }
        }
        Some(())
    }
}
