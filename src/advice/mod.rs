//! What `--audit` and `--lint` do with their findings: safe edits, baselines and SARIF.
//!
//! A fix is a `Proposal`: edits to makefiles, with the effects that they are meant to have. The
//! `Workshop` tries each before it is offered. It starts every make that reads an edited file once
//! more, as a *trial* that runs no command, and compares the `Plan` of that with the one before.

mod baseline;
mod document;
mod edit;
mod findings;
mod objection;
mod proposal;
mod sarif;
mod spelling;
mod trial;
mod workshop;

pub use baseline::{Baseline, Identity, Tool};
pub use edit::{Change, Edit};
pub use findings::{Advice, Findings, State};
pub use objection::Objection;
pub use proposal::{Effect, Proposal};
pub use sarif::{Notice, sarif};
pub use spelling::{Spelled, Spellings, literal};
pub use trial::{Plan, PlanRecorder, Request, Start, StartRecorder, Step};
pub use workshop::Workshop;
