//! `--why`: what makes the goals out of date.
//!
//! Each make of the dry run has a `WhyRecorder`, which writes the targets that have work to do into
//! a shared journal. The first make reads them back as one graph, and groups them by root cause.

mod answer;
mod causes;
mod journal;
mod reasons;
mod recalled;
mod record;
mod recorder;
mod text;

pub use recorder::WhyRecorder;
