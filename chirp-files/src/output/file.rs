//! Where output goes. A file is written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::diagnostic::{Error, Problem};

/// A file that has been checked to take output, so that a long run does not end in a refusal.
///
/// A regular file is written whole or not at all. A device, a pipe or an open descriptor is written through.
#[derive(Debug)]
pub struct OutputFile(Target);

#[derive(Debug)]
enum Target {
    /// A regular file, replaced in one step. The path has no links in it.
    File(PathBuf),
    /// A device, a named pipe or an open descriptor, which cannot be replaced.
    Stream(PathBuf),
}

impl OutputFile {
    /// Checks that `path` can be written and is none of the `protected` files.
    ///
    /// # Errors
    /// [`Error::Input`] if it cannot, or is.
    pub fn new(path: &Path, protected: &[&Path]) -> Result<Self, Error> {
        let refuse = |why: String| Error::input(format!("cannot write {}: {why}", path.display()));
        let existing = fs::metadata(path).ok();
        match &existing {
            Some(found) if found.is_dir() => return Err(refuse("it is a folder".to_owned())),
            Some(found) if !found.is_file() => return Ok(Self(Target::Stream(path.to_owned()))),
            _ => {}
        }
        let target = resolve(path).map_err(|error| refuse(error.to_string()))?;
        if protected.iter().any(|other| resolve(other).is_ok_and(|other| other == target)) {
            let problem = Problem::new(format!("cannot write {}: this command already uses that file", path.display()));
            return Err(Error::input(problem.help("choose another name, so that nothing is lost")));
        }
        if path.starts_with("/dev/fd") || path == Path::new("/dev/stdout") {
            return Ok(Self(Target::Stream(path.to_owned())));
        }
        if existing.is_some_and(|found| found.permissions().readonly()) {
            return Err(refuse("it is read-only".to_owned()));
        }
        draft_beside(&target).map_err(|error| refuse(error.kind().to_string()))?;
        Ok(Self(Target::File(target)))
    }

    /// Whether it is a regular file, and not a device or a pipe.
    pub fn is_regular(&self) -> bool {
        matches!(self.0, Target::File(_))
    }

    /// Writes whatever `content` produces.
    ///
    /// # Errors
    /// [`Error::Run`] if the write fails, which leaves a regular file as it was; or [`Error::ClosedPipe`].
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        let (path, written) = match &self.0 {
            Target::Stream(path) => {
                (path, File::options().append(true).open(path).and_then(|file| buffered(file, content)))
            }
            Target::File(path) => (path, replace(path, content)),
        };
        written.map_err(|error| Error::from_write(path.display(), &error))
    }
}

/// The lower-case extension by which a file's format is chosen.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The absolute path without links, of a file that need not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let path = std::path::absolute(path)?;
        let names_a_file = !path.to_string_lossy().ends_with(std::path::is_separator);
        match (path.parent(), path.file_name()) {
            (Some(folder), Some(name)) if names_a_file => Ok(folder.canonicalize()?.join(name)),
            _ => Err(error),
        }
    })
}

fn buffered(out: impl Write, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    content(&mut out)?;
    out.flush()
}

fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let draft = draft_beside(path)?;
    buffered(draft.as_file(), content)?;
    if let Ok(replaced) = fs::metadata(path) {
        draft.as_file().set_permissions(replaced.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

/// A file that is removed unless it is kept. In the same folder, renaming it is a single step.
fn draft_beside(path: &Path) -> io::Result<NamedTempFile> {
    // Created like any other file, because a temporary one would be readable by its owner alone.
    tempfile::Builder::new().prefix(".chirp-").make_in(path.parent().unwrap_or(path), |path| File::create_new(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_that_fails_halfway_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("results.csv");
        fs::write(&path, "old").unwrap();
        let outcome = OutputFile::new(&path, &[]).unwrap().write(|out| {
            out.write_all(&[b'x'; 1 << 20])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(matches!(outcome, Err(Error::Run(_))));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
