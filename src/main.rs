//! The `rmake` command.

fn main() {}
