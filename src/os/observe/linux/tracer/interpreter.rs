//! The program that the kernel loads, without a call of its own, in order to run another.

use std::fs::File;
use std::mem::offset_of;
use std::os::unix::fs::{FileExt, OpenOptionsExt};

use libc::{Elf64_Ehdr, Elf64_Phdr};

use crate::text::path::as_path;

/// What the `#!` line of a script names, or the loader of a 64-bit ELF file.
pub fn of(program: &[u8]) -> Option<Vec<u8>> {
    // The file may have become a FIFO since it was looked at.
    let file =
        File::options().read(true).custom_flags(libc::O_NONBLOCK).open(as_path(program)).ok()?;
    let start = read_at(&file, 0, 1024)?;
    let name = match start.strip_prefix(b"#!") {
        Some(line) => line.trim_ascii_start().split(|it| b" \t\n\0".contains(it)).next()?.to_vec(),
        None if start.starts_with(b"\x7fELF\x02\x01") => loader(&file, &start)?,
        None => return None,
    };
    (!name.is_empty()).then_some(name)
}

fn loader(file: &File, header: &[u8]) -> Option<Vec<u8>> {
    let table = u64::from_le_bytes(field(header, offset_of!(Elf64_Ehdr, e_phoff))?);
    let count = u16::from_le_bytes(field(header, offset_of!(Elf64_Ehdr, e_phnum))?);
    let segments = read_at(file, table, usize::from(count) * size_of::<Elf64_Phdr>())?;
    let is_loader = |it: &&[u8]| it.starts_with(&libc::PT_INTERP.to_le_bytes());
    let segment = segments.chunks_exact(size_of::<Elf64_Phdr>()).find(is_loader)?;
    let offset = u64::from_le_bytes(field(segment, offset_of!(Elf64_Phdr, p_offset))?);
    let text = read_at(file, offset, libc::PATH_MAX as usize)?;
    Some(text.split(|&byte| byte == 0).next()?.to_vec())
}

fn field<const N: usize>(bytes: &[u8], offset: usize) -> Option<[u8; N]> {
    bytes.get(offset..)?.first_chunk().copied()
}

fn read_at(file: &File, offset: u64, most: usize) -> Option<Vec<u8>> {
    let mut bytes = vec![0; most];
    let count = file.read_at(&mut bytes, offset).ok()?;
    bytes.truncate(count);
    Some(bytes)
}
