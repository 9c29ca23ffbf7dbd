//! Times rmake beside GNU Make, Ninja and kati. Run `cargo bench -- --help` for the options.

mod audit;
mod cache;
mod ccache;
mod chart;
mod contest;
mod desk;
mod farm;
mod fleet;
mod modes;
#[path = "../../tests/cache/nginx.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod nginx;
mod options;
mod probe;
mod products;
mod race;
#[path = "../../tests/remote/relay.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod relay;
#[path = "../../tests/remote/server.rs"]
mod server;
mod step;
mod tables;
mod tools;
mod workloads;

use std::env;

use anyhow::Result;

use options::Options;

fn main() -> Result<()> {
    let arguments: Vec<_> = env::args_os().collect();
    match arguments.as_slice() {
        [_, flag, command @ ..] if flag == probe::FLAG => probe::serve(command),
        // `cargo bench` appends this flag and `cargo test --all-targets` does not.
        [_, mode, arguments @ .., flag] if mode == cache::FLAG && flag == "--bench" => {
            cache::run(arguments)
        }
        [_, mode, arguments @ .., flag] if mode == desk::FLAG && flag == "--bench" => {
            desk::run(arguments)
        }
        [_, mode, arguments @ .., flag] if mode == farm::FLAG && flag == "--bench" => {
            farm::run(arguments)
        }
        [_, mode, arguments @ .., flag] if mode == fleet::FLAG && flag == "--bench" => {
            fleet::run(arguments)
        }
        [arguments @ .., flag] if flag == "--bench" => modes::run(&Options::parse(arguments)),
        _ => Ok(()),
    }
}
