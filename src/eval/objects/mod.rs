//! The `load` directive: shared objects that extend make.

mod functions;
pub(super) mod table;

use std::rc::Rc;

use functions::Requests;
use table::Request;

use super::evaluator::Evaluator;
use crate::db::{Flavor, Makefile, MakefileRole, Origin, Site, TargetFlags, TargetId};
use crate::error::{LoadProblem, Problem, Result, Status};
use crate::events::{Event, ObjectStep};
use crate::fs::looks;
use crate::os::object::{self, Object, Setup};
use crate::syntax::Missing;
use crate::text::path::split_directory;
use crate::text::{VarName, keep, show};

fn split_symbol(word: &[u8]) -> (&[u8], Option<&[u8]>) {
    let parts = memchr::memchr(b'(', word).and_then(|open| {
        let symbol = word[open + 1..].strip_suffix(b")").filter(|name| !name.contains(&b')'))?;
        Some((&word[..open], Some(symbol)))
    });
    parts.unwrap_or((word, None))
}

/// `lib/tools-1.0.so` is set up by `tools_gmk_setup`.
fn default_symbol(file: &[u8]) -> Vec<u8> {
    let name = split_directory(file).1.iter();
    let stem = name.take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_');
    stem.chain(b"_gmk_setup").copied().collect()
}

impl Evaluator {
    /// Loads an object, unless that has been tried already. The object is then remade like a makefile.
    pub(super) fn load(&mut self, word: &[u8], missing: Missing) -> Result {
        looks::give_up();
        let (file, symbol) = split_symbol(word);
        if symbol == Some(b"") {
            return Err(Problem::from(LoadProblem::EmptySymbol(word.into())).at(self.reading));
        }
        let target = self.db.targets.enter(file);
        if self.db.targets[target].is(TargetFlags::LOADED) {
            return Ok(());
        }
        self.db.targets[target].flags |= TargetFlags::LOADED;
        let request = Request { word: keep(word), target, location: self.reading };
        if self.set_up(request, missing)? != Setup::DoneForGood {
            let (role, requested_at) = (MakefileRole::Object, self.reading);
            self.db.makefiles.push(Makefile { target, role, requested_at, error: None });
        }
        Ok(())
    }

    /// A recipe is about to write to `target`, which must not be running code by then.
    #[cold]
    pub fn unload(&mut self, target: TargetId) {
        let targets = &self.db.targets;
        let is_target = |(request, _): &(Request, _)| targets.current(request.target) == target;
        if let Some(position) = self.objects.active.iter().position(is_target) {
            let (request, object) = self.objects.active.remove(position);
            let file = split_symbol(request.word).0;
            self.announce(Event::Object { file, step: ObjectStep::Unloading });
            self.objects.closed.push(request);
            // A destructor cannot fail the build.
            let _ = Requests::during(self, |host| object.map(|object| object.close(host)));
        }
    }

    /// Ends the process. The objects' exit handlers may still call make, but cannot fail the build.
    pub fn exit(&mut self, status: Status) -> ! {
        if !self.objects.active.is_empty() {
            let _ = Requests::during(self, |host| object::exit(status as i32, host));
        }
        std::process::exit(status as i32)
    }

    /// Reloads the objects that were closed for their recipes, which then left the files unchanged.
    pub fn reload_objects(&mut self) -> Result {
        for request in std::mem::take(&mut self.objects.closed) {
            self.set_up(request, Missing::IsError)?;
        }
        Ok(())
    }

    fn set_up(&mut self, request: Request, missing: Missing) -> Result<Setup> {
        let Request { word, location, .. } = request;
        let (file, symbol) = split_symbol(word);
        let symbol = symbol.map_or_else(|| default_symbol(file), Vec::from);
        self.announce(Event::Object { file, step: ObjectStep::Loading { symbol: &symbol } });
        let setup = match self.provider(request, &symbol, missing)? {
            Some(object) => Requests::during(self, |host| object.set_up(&symbol, location, host))?,
            None => Ok(Setup::Failed),
        };
        let fail = |problem| Err(Problem::Load(problem).at(location));
        match (setup, missing) {
            (Err(reason), _) => {
                let (symbol, file, reason) = (symbol[..].into(), file.into(), reason[..].into());
                fail(LoadProblem::NoSymbol { symbol, file, reason })
            }
            (Ok(Setup::Failed), Missing::IsError) => fail(LoadProblem::Failed(word.into())),
            (Ok(Setup::Failed), Missing::IsIgnored) => Ok(Setup::Failed),
            (Ok(setup), _) => {
                let site = Site::global(Origin::Makefile, location);
                self.add_to_list(VarName::LOADED, file, Flavor::Recursive, site).map(|()| setup)
            }
        }
    }

    /// The object in which to look for `symbol`. GNU Make opens no file if an earlier object
    /// defines the symbol.
    fn provider(
        &mut self,
        request: Request,
        symbol: &[u8],
        missing: Missing,
    ) -> Result<Option<Rc<Object>>> {
        let mut earlier = self.objects.active.iter().filter_map(|(_, object)| object.as_ref());
        if let Some(object) = earlier.find(|object| object.defines(symbol)).cloned() {
            self.objects.active.push((request, None));
            return Ok(Some(object));
        }
        let file = split_symbol(request.word).0;
        let object = Requests::during(self, |host| Object::open(file, host))?;
        let object = object.inspect_err(|reason| match missing {
            Missing::IsError => self.console.warn_at(request.location, show(reason)),
            Missing::IsIgnored => {
                self.announce(Event::Object { file, step: ObjectStep::Unavailable(reason) });
            }
        });
        let Ok(object) = object else { return Ok(None) };
        self.announce(Event::Object { file, step: ObjectStep::Loaded });
        if !object.defines(b"plugin_is_GPL_compatible") {
            return Err(Problem::Load(LoadProblem::License(file.into())).at(request.location));
        }
        self.objects.active.push((request, Some(object.clone())));
        Ok(Some(object))
    }
}
