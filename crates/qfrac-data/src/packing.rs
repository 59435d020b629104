//! What a file is, by its first bytes: text, a workbook, or one of them packed with gzip or zip.

use crate::{listed, quoted};
use flate2::read::MultiGzDecoder;
use qfrac_model::InputError;
use std::borrow::Cow;
use std::io::{self, Cursor, Read, Write};
use zip::ZipArchive;

/// The most bytes that a gzip file, a zip archive or a workbook may unpack to: 256 MiB. A small file can hold a
/// thousand times its size, and a table takes some ten times its text in memory.
pub const MAX_UNPACKED_BYTES: u64 = 256 << 20;
/// Deflate shrinks nothing by a larger factor.
const MAX_DEFLATE_RATIO: u64 = 1032;
/// A workbook inside an archive is two layers.
const MAX_LAYERS: usize = 2;

const GZIP: &[u8] = b"\x1F\x8B";
const ZIP: &[u8] = b"PK\x03\x04";
const OLD_WORKBOOK: &[u8] = b"\xD0\xCF\x11\xE0";
/// An archive with one of these is a workbook.
const WORKBOOK_PARTS: [&str; 3] = ["xl/workbook.xml", "xl/workbook.bin", "content.xml"];
const MATLAB: &str = "is a MATLAB file; save the matrix as text with writematrix, or with SciPy's loadmat and mmwrite";
/// The first bytes of files that are often mistaken for tables, and what to do with them.
const FOREIGN: [(&[u8], &str); 10] = [
    (b"MATLAB 5.0 MAT-file", MATLAB),
    (b"MATLAB 7.3 MAT-file", MATLAB),
    (b"\x89HDF", "is an HDF5 file; save the table as CSV"),
    (b"\x93NUMPY", "is a NumPy file; save the array with numpy.savetxt"),
    (b"PAR1\x15", "is a Parquet file; save the table as CSV"),
    (b"%PDF-", "is a PDF document; save the table as CSV"),
    (b"BZh91AY", "is compressed with bzip2; unpack it first"),
    (b"\xFD7zXZ", "is compressed with xz; unpack it first"),
    (b"\x28\xB5\x2F\xFD", "is compressed with Zstandard; unpack it first"),
    (b"7z\xBC\xAF", "is a 7-Zip archive; unpack it first"),
];

pub enum Contents<'a> {
    Text(Cow<'a, [u8]>),
    Workbook(Cow<'a, [u8]>),
}

pub fn open(bytes: &[u8]) -> Result<Contents<'_>, InputError> {
    let mut bytes = Cow::Borrowed(bytes);
    for _ in 0..=MAX_LAYERS {
        if bytes.starts_with(GZIP) {
            bytes = gunzip(&bytes)?.into();
        } else if bytes.starts_with(ZIP) {
            match unzip(&bytes)? {
                Some(file) => bytes = file.into(),
                None => return Ok(Contents::Workbook(bytes)),
            }
        } else if bytes.starts_with(OLD_WORKBOOK) {
            return Ok(Contents::Workbook(bytes));
        } else {
            return foreign(&bytes).map_or(Ok(Contents::Text(bytes)), |cause| Err(InputError::new("file", cause)));
        }
    }
    Err(InputError::new("file", "is packed again and again; unpack it first"))
}

fn foreign(bytes: &[u8]) -> Option<&'static str> {
    let is_tar = bytes.get(257..262) == Some(b"ustar") && bytes[..257].contains(&0);
    let known = FOREIGN.iter().find(|(start, _)| bytes.starts_with(start)).map(|&(_, cause)| cause);
    known.or(is_tar.then_some("is a tar archive; unpack it first"))
}

pub fn too_large() -> InputError {
    let limit = MAX_UNPACKED_BYTES >> 20;
    InputError::new("file", format!("unpacks to more than the limit of {limit} MiB; unpack it, or save it as CSV"))
}

fn gunzip(bytes: &[u8]) -> Result<Vec<u8>, InputError> {
    // The last four bytes give the size, unless the file is cut short or was packed in parts. Only a size that the
    // file could have is believed, and the count while unpacking catches the rest.
    let declared = bytes.last_chunk().map_or(0, |&size| u64::from(u32::from_le_bytes(size)));
    if declared > MAX_UNPACKED_BYTES && declared <= MAX_DEFLATE_RATIO * bytes.len() as u64 {
        return Err(InputError::new(
            "file",
            format!("{}. A file that was cut short can look so too", too_large().cause),
        ));
    }
    let mut unpacked = Vec::new();
    copy_at_most(MAX_UNPACKED_BYTES, MultiGzDecoder::new(bytes), &mut unpacked, "gzip file")?;
    Ok(unpacked)
}

/// The one file of an archive; `None` for a workbook, whose parts are then known to keep the limit.
fn unzip(bytes: &[u8]) -> Result<Option<Vec<u8>>, InputError> {
    const KIND: &str = "zip archive or workbook";
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(KIND, error))?;
    if archive.decompressed_size().is_some_and(|size| size > MAX_UNPACKED_BYTES.into()) {
        return Err(too_large());
    }
    let is_workbook = WORKBOOK_PARTS.iter().any(|part| archive.index_for_name(part).is_some());
    let (mut names, mut unpacked, mut left) = (Vec::new(), Vec::new(), MAX_UNPACKED_BYTES);
    // The declared sizes may be false, so everything is unpacked and counted.
    for index in 0..archive.len() {
        let file = archive.by_index(index).map_err(|error| damaged(KIND, error))?;
        let name = String::from_utf8_lossy(file.name_raw()).into_owned();
        if is_workbook {
            left -= copy_at_most(left, file, &mut io::sink(), KIND)?;
        } else if !(file.is_dir() || name.starts_with("__MACOSX/")) {
            left -= copy_at_most(left, file, &mut unpacked, KIND)?;
            names.push(quoted(&name));
        }
    }
    if !is_workbook && names.len() != 1 {
        let cause = format!("is a zip archive of {} files, not of one; unpack it: {}", names.len(), listed(&names));
        return Err(InputError::new("file", cause));
    }
    Ok((!is_workbook).then_some(unpacked))
}

fn copy_at_most(limit: u64, from: impl Read, to: &mut impl Write, kind: &str) -> Result<u64, InputError> {
    let size = io::copy(&mut from.take(limit + 1), to).map_err(|error| damaged(kind, error))?;
    if size > limit { Err(too_large()) } else { Ok(size) }
}

pub fn damaged(kind: &str, error: impl std::fmt::Display) -> InputError {
    InputError::new("file", format!("is a {kind} that cannot be read; it may be damaged or cut short ({error})"))
}
