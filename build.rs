//! Tells the code which system it is built for, and the linker what loaded objects may call.

use std::path::Path;
use std::process::Command;
use std::{env, fs, io};

/// The functions of `include/gnumake.h`.
const INTERFACE: [&str; 5] =
    ["gmk_add_function", "gmk_alloc", "gmk_eval", "gmk_expand", "gmk_free"];

fn main() {
    name_host();
    export_interface();
    shorten_start_up();
    println!("cargo::rerun-if-changed=build.rs");
}

/// `MAKE_HOST` uses GNU's names, in which a PC is not "unknown".
fn name_host() {
    let mut host = env::var("TARGET").unwrap_or_default();
    if host.starts_with("x86_64") || host.starts_with("i686") {
        host = host.replace("-unknown-linux", "-pc-linux");
    }
    println!("cargo::rustc-env=RMAKE_HOST={host}");
}

/// Exports these symbols alone: `-rdynamic` would export all, and keep all dead code with them.
fn export_interface() {
    let tell_linker = |option: &str, value: &str| {
        for word in ["-Xlinker", option, "-Xlinker", value] {
            println!("cargo::rustc-link-arg-bins={word}");
        }
    };
    if env::var("CARGO_CFG_TARGET_VENDOR").is_ok_and(|vendor| vendor == "apple") {
        for symbol in INTERFACE.map(|name| format!("_{name}")) {
            tell_linker("-u", &symbol);
            tell_linker("-exported_symbol", &symbol);
        }
    } else {
        let list = Path::new(&env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR")).join("exports");
        fs::write(&list, format!("{{ {}; }};\n", INTERFACE.join("; ")))
            .expect("OUT_DIR is writable");
        INTERFACE.iter().for_each(|symbol| tell_linker("-u", symbol));
        tell_linker("--dynamic-list", &list.to_string_lossy());
    }
}

/// A recursive build starts make often, and loading is a good part of a small make's time.
fn shorten_start_up() {
    let is = |key: &str, value: &str| env::var(key).is_ok_and(|it| it == value);
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") {
        // One library less to load.
        println!("cargo::rustc-link-lib=static:-bundle=gcc_eh");
        // Packed, the relocations of a position-independent program are a small fraction to read.
        const PACK: &str = "-Wl,-z,pack-relative-relocs";
        if links_and_runs_with(PACK).is_ok_and(|works| works) {
            println!("cargo::rustc-link-arg-bins={PACK}");
        }
    }
}

/// Tries a linker option on an empty program. It is run as well, since a new linker may write what
/// an old C library cannot load. So the answer is no when building for another system.
fn links_and_runs_with(option: &str) -> io::Result<bool> {
    let setting = |key: &str| env::var(key).unwrap_or_default();
    if setting("HOST") != setting("TARGET") {
        return Ok(false);
    }
    let program = Path::new(&setting("OUT_DIR")).join("probe");
    let source = program.with_extension("rs");
    fs::write(&source, "fn main() {}")?;
    let mut rustc = Command::new(setting("RUSTC"));
    rustc.args(setting("CARGO_ENCODED_RUSTFLAGS").split('\x1f').filter(|flag| !flag.is_empty()));
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    rustc.arg(format!("-Clink-args={option} -Wl,--fatal-warnings"));
    Ok(rustc.arg(&source).arg("-o").arg(&program).output()?.status.success()
        && Command::new(&program).output()?.status.success())
}
