//! What a path stands for, on each system's disks.

use std::{
    io,
    path::{Path, PathBuf},
};

use crate::text::equal_ignoring_case;

/// `FILE.1`, `FILE.2` and so on.
pub fn earlier_versions(path: &Path) -> impl Iterator<Item = PathBuf> {
    (1..u32::MAX).map(|number| path.with_added_extension(number.to_string()))
}

/// Whether a new file can take this path's place. It cannot for a pipe or a device, such as
/// `/dev/null`, `/dev/stdout` or Windows's `NUL`.
pub fn is_replaceable(path: &Path) -> bool {
    let is_stream = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc"]
        .iter()
        .any(|stream| path.starts_with(stream));
    !is_stream
        && !is_windows_device(path)
        && path
            .metadata()
            .ok()
            .is_none_or(|metadata| metadata.is_file())
}

/// Windows makes `\\.\NUL` of `NUL`, and likewise of its other devices.
fn is_windows_device(path: &Path) -> bool {
    let is_device = |absolute: &str| absolute.starts_with(r"\\.\") && !absolute.contains(':');
    std::path::absolute(path).is_ok_and(|absolute| is_device(&absolute.to_string_lossy()))
}

/// Whether two paths are one file, which need not exist yet.
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    let (Ok(one), Ok(other)) = (resolve(one), resolve(other)) else {
        return false;
    };
    let is_alike = equal_ignoring_case(&one.to_string_lossy(), &other.to_string_lossy());
    one == other || (is_alike && does_disk_confuse(&one, &other).unwrap_or(true))
}

/// Asks the disk whether it takes two spellings for one name, by making a file that ends in one and
/// looking for it under the other. Windows and macOS usually ignore case, but so can Linux.
fn does_disk_confuse(one: &Path, other: &Path) -> Option<bool> {
    let name = one.file_name()?.to_str()?;
    let probe = tempfile::Builder::new()
        .suffix(name)
        .tempfile_in(one.parent()?)
        .ok()?;
    let start = probe.path().file_name()?.to_str()?.strip_suffix(name)?;
    let respelt = format!("{start}{}", other.file_name()?.to_str()?);
    Some(other.with_file_name(respelt).exists())
}

/// The absolute path behind any links, of a file that need not exist yet.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    if let Ok(resolved) = dunce::canonicalize(path) {
        return Ok(resolved);
    }
    let absolute = std::path::absolute(path)?;
    match (absolute.parent(), absolute.file_name()) {
        (Some(folder), Some(name)) => Ok(dunce::canonicalize(folder)?.join(name)),
        _ => Ok(absolute),
    }
}

/// Adds the likely cause to an error that Windows gives for a file which another program holds open.
pub fn explain_if_open(error: io::Error) -> io::Error {
    const ACCESS_DENIED: i32 = 5;
    const SHARING_VIOLATION: i32 = 32;
    const LOCK_VIOLATION: i32 = 33;
    match error.raw_os_error() {
        Some(ACCESS_DENIED | SHARING_VIOLATION | LOCK_VIOLATION) if cfg!(windows) => {
            let advice = "If another program, such as Excel, has the file open, close it there";
            io::Error::new(error.kind(), format!("{error}. {advice}"))
        }
        _ => error,
    }
}
