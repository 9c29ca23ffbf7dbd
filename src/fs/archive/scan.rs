//! The `ar` format: a signature, then a 60-byte text header before each member's contents.

use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use bstr::ByteSlice;

use super::member::{ArchiveError, BadField, Member, NameForm};

/// GNU Make does not read thin archives, which begin with `!<thin>`.
const SIGNATURE: &[u8] = b"!<arch>\n";
const HEADER_LENGTH: u64 = 60;
const HEADER_END: &[u8] = b"`\n";

const NAME: Range<usize> = 0..16;
pub const DATE: Range<usize> = 16..28;
const UID: Range<usize> = 28..34;
const GID: Range<usize> = 34..40;
const MODE: Range<usize> = 40..48;
const SIZE: Range<usize> = 48..58;

/// No file name is this long. The limit also bounds what a corrupt header can make us copy.
const NAME_LIMIT: usize = 4096;

/// Steps from header to header, without reading the members' contents.
pub struct Scanner<'a, R> {
    reader: R,
    archive_name: &'a [u8],
    next_header: u64,
    /// GNU's table of long names, one a line.
    name_table: Option<Vec<u8>>,
}

impl<'a, R: Read + Seek> Scanner<'a, R> {
    pub fn new(reader: R, archive_name: &'a [u8]) -> Result<Self, ArchiveError> {
        let mut scanner =
            Self { reader, archive_name, next_header: SIGNATURE.len() as u64, name_table: None };
        if scanner.read_exactly(scanner.next_header)? != SIGNATURE {
            return Err(ArchiveError::NotAnArchive);
        }
        Ok(scanner)
    }

    /// Damage to the structure is reported as `NotAnArchive`.
    pub fn next_member(&mut self) -> Result<Option<Member>, ArchiveError> {
        loop {
            let header_offset = self.next_header;
            let Some(header) = self.read_header()? else {
                return Ok(None);
            };
            let stored_name = header[NAME].trim_end_with(|c| c == ' ');
            let is_name_table = matches!(stored_name, b"//" | b"ARFILENAMES/");
            let (name, name_form) = self.resolve_name(stored_name, is_name_table)?;

            let number = |field, place: Range<usize>, radix| {
                parse_number(&header[place], radix).ok_or_else(|| {
                    ArchiveError::BadField(BadField {
                        field,
                        archive: self.archive_name.into(),
                        member: name.as_slice().into(),
                    })
                })
            };
            // Of several bad fields, GNU Make names the first in this order.
            number("mode", MODE, 8)?;
            let size = number("size", SIZE, 10)?;
            let modified = number("date", DATE, 10)?.cast_signed();
            number("uid", UID, 10)?;
            number("gid", GID, 10)?;

            self.next_header += HEADER_LENGTH + size.next_multiple_of(2);
            if !is_name_table {
                return Ok(Some(Member { name, modified, name_form, header_offset }));
            }
            self.name_table = Some(self.read_exactly(size)?);
        }
    }

    fn read_header(&mut self) -> Result<Option<Vec<u8>>, ArchiveError> {
        self.reader.seek(SeekFrom::Start(self.next_header))?;
        let header = self.read_up_to(HEADER_LENGTH)?;
        match header.get(SIZE.end..) {
            Some(HEADER_END) => Ok(Some(header)),
            None if header.is_empty() => Ok(None),
            _ => Err(ArchiveError::NotAnArchive),
        }
    }

    fn resolve_name(
        &mut self,
        stored: &[u8],
        is_name_table: bool,
    ) -> Result<(Vec<u8>, NameForm), ArchiveError> {
        let stored = before(b"\0", stored.strip_suffix(b"/").unwrap_or(stored));
        let long_name = match (stored, &self.name_table) {
            ([b'/' | b' ', offset @ ..], Some(table)) if !is_name_table => {
                name_in_table(table, offset)
            }
            ([b'#', b'1', b'/', length @ ..], _) => self.read_bsd_name(length),
            _ => return Ok((stored.to_vec(), NameForm::Short)),
        };
        Ok((long_name.ok_or(ArchiveError::NotAnArchive)?, NameForm::Long))
    }

    /// BSD puts a long name right after the header, padded with NULs.
    fn read_bsd_name(&mut self, length: &[u8]) -> Option<Vec<u8>> {
        let length = parse_number(length, 10).filter(|n| (1..NAME_LIMIT as u64).contains(n))?;
        let padded = self.read_exactly(length).ok()?;
        Some(before(b"\0", &padded).to_vec())
    }

    fn read_exactly(&mut self, length: u64) -> Result<Vec<u8>, ArchiveError> {
        let bytes = self.read_up_to(length)?;
        if bytes.len() as u64 == length { Ok(bytes) } else { Err(ArchiveError::NotAnArchive) }
    }

    /// The buffer grows with what is there, not with what a header claims.
    fn read_up_to(&mut self, length: u64) -> Result<Vec<u8>, ArchiveError> {
        let mut bytes = Vec::with_capacity(HEADER_LENGTH as usize);
        let outcome = self.reader.by_ref().take(length).read_to_end(&mut bytes);
        // What cannot be read, such as a directory, is not an archive.
        outcome.map_err(|_| ArchiveError::NotAnArchive)?;
        Ok(bytes)
    }
}

fn name_in_table(table: &[u8], offset: &[u8]) -> Option<Vec<u8>> {
    let offset = usize::try_from(parse_number(offset, 10)?).ok()?;
    let line = before(b"\n\0", table.get(offset..)?);
    let name = line.strip_suffix(b"/").unwrap_or(line);
    (1..NAME_LIMIT).contains(&name.len()).then(|| name.to_vec())
}

/// Reads the first word of a field; a blank field is 0. No field is wide enough to overflow.
fn parse_number(field: &[u8], radix: u32) -> Option<u64> {
    let digits = before(b" ", field.trim_start_with(|c| c == ' '));
    digits.iter().try_fold(0, |value, &digit| {
        Some(value * u64::from(radix) + u64::from(char::from(digit).to_digit(radix)?))
    })
}

fn before<'t>(terminators: &[u8], text: &'t [u8]) -> &'t [u8] {
    text.find_byteset(terminators).map_or(text, |end| &text[..end])
}
