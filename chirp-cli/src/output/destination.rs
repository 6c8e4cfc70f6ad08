//! Where output goes. A file is written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::failure::{Failure, Problem};

/// A place that has been checked to take output, so that a long run does not end in a refusal.
#[derive(Debug)]
pub(crate) enum Destination {
    StandardOutput,
    /// A regular file, replaced in one step. The path has no links in it.
    File(PathBuf),
    /// A device, a named pipe or an open descriptor, which cannot be replaced.
    Stream(PathBuf),
}

impl Destination {
    /// Checks that `path` can be written and is none of the `protected` files. No path, or `-`, is standard output.
    pub(crate) fn new(path: Option<&Path>, protected: &[&Path]) -> Result<Self, Failure> {
        let Some(path) = path.filter(|&path| path != Path::new("-")) else { return Ok(Self::StandardOutput) };
        let refuse = |why: String| Failure::input(format!("cannot write {}: {why}", path.display()));
        let existing = fs::metadata(path).ok();
        match &existing {
            Some(found) if found.is_dir() => return Err(refuse("it is a folder".to_owned())),
            Some(found) if !found.is_file() => return Ok(Self::Stream(path.to_owned())),
            _ => {}
        }
        let target = resolve(path).map_err(|error| refuse(error.to_string()))?;
        if protected.iter().any(|other| resolve(other).is_ok_and(|other| other == target)) {
            let problem = Problem::new(format!("cannot write {}: this command already uses that file", path.display()));
            return Err(Failure::input(problem.help("choose another name, so that nothing is lost")));
        }
        if path.starts_with("/dev/fd") || path == Path::new("/dev/stdout") {
            return Ok(Self::Stream(path.to_owned()));
        }
        if existing.is_some_and(|found| found.permissions().readonly()) {
            return Err(refuse("it is read-only".to_owned()));
        }
        draft_beside(&target).map_err(|error| refuse(error.kind().to_string()))?;
        Ok(Self::File(target))
    }

    pub(crate) fn is_terminal(&self) -> bool {
        matches!(self, Self::StandardOutput) && io::stdout().is_terminal()
    }

    /// Writes whatever `content` produces.
    pub(crate) fn write(&self, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let (name, written) = match self {
            Self::StandardOutput => (Path::new("standard output"), buffered(io::stdout().lock(), content)),
            Self::Stream(path) => {
                (path.as_path(), File::options().append(true).open(path).and_then(|file| buffered(file, content)))
            }
            Self::File(path) => (path.as_path(), replace(path, content)),
        };
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::run(format!("cannot write {}: {error}", name.display())),
        })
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
        let outcome = Destination::new(Some(&path), &[]).unwrap().write(|out| {
            out.write_all(&[b'x'; 1 << 20])?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(matches!(outcome, Err(Failure::Run(_))));
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
