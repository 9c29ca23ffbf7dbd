//! A question in place of a build: a dry run that keeps standard output for the answer.

use std::rc::Rc;

use super::Run;
use crate::db::{Export, Flavor, Origin};
use crate::error::{Problem, Result};
use crate::eval::Pretending;
use crate::options::{Extensions, Format, Switches};
use crate::os::Journal;

impl Run {
    /// To be called once the command line is known. The executor shows no commands in a query.
    pub(super) fn prepare_query(&mut self) -> Result {
        let eval = self.eval();
        let Extensions { query, format, journal, .. } = &eval.options.extensions;
        let (is_query, reports_to_parent) = (query.is_some(), journal.is_some());
        let prints_json = *format == Format::Json && eval.options.has(Switches::PRINT_DATABASE);
        if (is_query && !reports_to_parent) || prints_json {
            eval.console.reserve_stdout().map_err(|error| Problem::io(b"stdout", error))?;
        }
        if is_query {
            eval.options.switches = (eval.options.switches - Switches::PRETEND) | Switches::DRY_RUN;
        }
        self.publish_rmakeflags(Pretending::Withheld);
        Ok(())
    }

    /// The journal of the make above, or else a new one. Sub-makes for the goals will share it.
    pub(super) fn share_journal(&mut self) -> Result<Rc<Journal>> {
        let name = &mut self.builder.graph.eval.options.extensions.journal;
        let journal = name.as_deref().map_or_else(Journal::create, Journal::open);
        let subject = name.as_deref().unwrap_or(b"temporary file");
        let journal = journal.map_err(|error| Problem::io(subject, error))?;
        *name = Some(journal.name().to_vec());
        Ok(self.journal.insert(Rc::new(journal)).clone())
    }

    /// Exports rmake's own options. Like `-n`, a query is withheld from the sub-makes that
    /// remake makefiles.
    pub(super) fn publish_rmakeflags(&mut self, pretending: Pretending) {
        let eval = self.eval();
        let extensions = &eval.options.extensions;
        if *extensions == Extensions::default() {
            return;
        }
        let mut flags = extensions.render_settings();
        if pretending == Pretending::PassedOn {
            flags.extend(extensions.render_query());
        }
        let id =
            eval.db.provide("RMAKEFLAGS", flags.trim_ascii(), Flavor::Simple, Origin::Override);
        eval.db.variables.set_export(id, Export::Always);
    }
}
