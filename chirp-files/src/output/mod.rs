//! Everything that leaves the library as text: files, tables and rounded numbers.

pub(crate) mod csv;
pub(crate) mod file;
pub(crate) mod readable;
