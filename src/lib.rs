//! rmake, a drop-in replacement for GNU Make 4.4.1.
