//! Loading the shape files that pulses name.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::diagnostic::Error;
use crate::input::source::Source;
use crate::input::toml::Spanned;
use crate::shape::{self, Shape};

/// Shapes by the name that a pulse's `file` gives.
pub(crate) type Shapes = BTreeMap<String, Shape>;

/// Adds the shape of each name that is not yet known, from its file.
pub(super) fn load<'a>(
    experiment: &Source,
    names: impl IntoIterator<Item = &'a Spanned<String>>,
    shapes: &mut Shapes,
) -> Result<(), Error> {
    for name in names {
        if !shapes.contains_key(&name.value) {
            let source = Source::read(&beside(experiment.path(), &name.value), shape::MAX_FILE_MIB)
                .map_err(|problem| experiment.refuse(problem.at(name.span.clone())))?;
            shapes.insert(name.value.clone(), Shape::from_source(&source)?);
        }
    }
    Ok(())
}

/// A path relative to the experiment's folder. One written on Windows works elsewhere too.
pub(crate) fn beside(experiment: &Path, name: &str) -> PathBuf {
    let folder = experiment.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let as_written = folder.join(name);
    if as_written.exists() { as_written } else { folder.join(name.trim().replace('\\', "/")) }
}
