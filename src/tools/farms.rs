//! What is known of programs that matters when a recipe is sent to another machine.

use bstr::ByteSlice;

use crate::text::path::{split_directory, split_suffix};
use crate::text::{fits_any, is_among};

/// Whether a program is so quick that it would end before a remote worker could even answer.
pub fn is_quick(program: &[u8]) -> bool {
    const NAMES: &str = ": [ test true echo printf cd set mkdir rmdir rm touch ln mv cp chmod cat \
        install cmp ar ranlib basename dirname exit trap";
    is_among(NAMES, program)
}

/// The settings that the C library reads for nearly any program.
pub const USUAL_SETTINGS: [&str; 3] = ["/etc/ld.so.cache", "/etc/locale.alias", "/etc/localtime"];

/// Whether a file outside the project is a setting of the system that holds no secret. A worker's
/// sandbox often lacks these.
pub fn is_public_setting(path: &[u8]) -> bool {
    const PATHS: &str = "/etc/ld.so.cache /etc/ld.so.conf /etc/ld.so.conf.d/* /etc/localtime \
        /etc/timezone /etc/locale.alias /etc/nsswitch.conf /etc/passwd /etc/group /etc/magic \
        /etc/debian_version /etc/lsb-release /etc/python* /etc/perl/* /etc/ssl/openssl.cnf \
        /etc/gnutls/config /etc/gcrypt/* /etc/mime.types /etc/selinux/config /etc/debuginfod/* /etc/terminfo/* /etc/groff/*";
    fits_any(PATHS, path)
}

/// Whether a file is of a kind in which credentials are kept.
pub fn is_for_credentials(path: &[u8]) -> bool {
    let name = split_directory(path).1;
    is_among(".envrc .netrc .npmrc .pypirc .pgpass .my.cnf .htpasswd .git-credentials", name)
        || name.split_str(".").skip(1).any(|it| it == b"env")
}

/// Whether the name of a file is one that keys often have.
pub fn may_be_key(path: &[u8]) -> bool {
    let name = split_directory(path).1;
    is_among(".key .der .pem .p8 .p12 .pfx .jks .keystore .gpg .kdbx", split_suffix(name).1)
}

/// Whether a text has a line with which PEM, OpenPGP or PuTTY begins a private key.
pub fn holds_private_key(text: &[u8]) -> bool {
    ["PRIVATE KEY-----", "PRIVATE KEY BLOCK-----", "PuTTY-User-Key-File-"]
        .iter()
        .any(|it| text.contains_str(it))
}

/// The words of a script that may name a file or a folder, without the letters of an option.
pub fn possible_paths(script: &[u8]) -> impl Iterator<Item = &[u8]> {
    let words = script.split(|it| it.is_ascii_whitespace() || b"\"'`\\,=;:()<>|&@".contains(it));
    words.filter_map(|word| {
        let options =
            ["-isystem", "-iquote", "-idirafter", "-include", "-I", "-L", "-B", "-T", "-o"];
        let rest = options.iter().find_map(|it| word.strip_prefix(it.as_bytes())).unwrap_or(word);
        Some(rest).filter(|it| !it.is_empty() && !it.starts_with(b"-"))
    })
}

/// The files that a Libtool `.lo` or `.la` file stands for, relative to its folder. Libtool asks
/// for them one by one, and stops at the first that is missing.
pub fn companions(path: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let (stem, suffix) = split_suffix(split_directory(path).1);
    let forms: &[(&str, &str)] = match suffix {
        b".lo" => &[("", ".o"), (".libs/", ".o")],
        b".la" => &[(".libs/", ".a"), (".libs/", ".so")],
        _ => &[],
    };
    forms.iter().map(move |(folder, suffix)| [folder.as_bytes(), stem, suffix.as_bytes()].concat())
}

/// The names in the `#include` lines of a text, in whatever branch they are.
pub fn included_names(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.lines().filter_map(|line| {
        let rest = line.trim_ascii_start().strip_prefix(b"#")?.trim_ascii_start();
        let rest = rest.strip_prefix(b"include_next").or(rest.strip_prefix(b"include"))?;
        match rest.trim_ascii_start() {
            [b'"', name @ ..] => Some(name.split_once_str("\"")?.0),
            [b'<', name @ ..] => Some(name.split_once_str(">")?.0),
            _ => None,
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_are_found_behind_options_and_in_includes() {
        let found = possible_paths(b"cd a && cc -Iinc -Wp,-MD,d/x.d -c 'x.c'>log");
        assert_eq!(bstr::join(" ", found), b"cd a cc inc d/x.d x.c log");
        let found = included_names(b" # include <a/b.h>\n#include\"c.h\"\n#include NAME\n");
        assert_eq!(bstr::join(" ", found), b"a/b.h c.h");
    }
}
