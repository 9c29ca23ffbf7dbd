//! Tells the code which system it is built for.

fn main() {
    // `MAKE_HOST` uses GNU's names, in which a PC is not "unknown".
    let mut host = std::env::var("TARGET").unwrap_or_default();
    if host.starts_with("x86_64") || host.starts_with("i686") {
        host = host.replace("-unknown-linux", "-pc-linux");
    }
    println!("cargo::rustc-env=RMAKE_HOST={host}");
    println!("cargo::rerun-if-changed=build.rs");
}
