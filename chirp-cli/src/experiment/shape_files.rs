//! Loading the shape files that pulses name.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::pulses::PulseEntry;
use crate::failure::{Diagnostic, Failure};
use crate::input::source::Source;
use crate::shape_file;

/// What loading found, besides the points.
#[derive(Debug, Default)]
pub(super) struct Loaded {
    pub(super) paths: Vec<PathBuf>,
    pub(super) warnings: Vec<Diagnostic>,
}

/// Gives each pulse the points of its file. A file that several pulses play is read once.
pub(super) fn load(experiment: &Source, pulses: &mut [PulseEntry]) -> Result<Loaded, Failure> {
    let mut loaded = Loaded::default();
    let mut known = HashMap::new();
    for pulse in pulses {
        let Some(name) = &pulse.file else { continue };
        let path = beside(experiment.path(), &name.value);
        if !known.contains_key(&path) {
            let source = Source::read(&path, shape_file::MAX_FILE_MIB)
                .map_err(|problem| experiment.refuse(problem.at(name.span.clone())))?;
            let shape = shape_file::parse(source.text()).map_err(|problem| source.refuse(problem))?;
            loaded.warnings.extend(shape.warnings.into_iter().map(|warning| source.locate(warning)));
            loaded.paths.push(path.clone());
            known.insert(path.clone(), Arc::from(shape.samples));
        }
        pulse.samples = Arc::clone(&known[&path]);
    }
    Ok(loaded)
}

/// A path relative to the experiment's folder. One written on Windows works elsewhere too.
pub(super) fn beside(experiment: &Path, name: &str) -> PathBuf {
    let folder = experiment.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let as_written = folder.join(name);
    if as_written.exists() { as_written } else { folder.join(name.trim().replace('\\', "/")) }
}
