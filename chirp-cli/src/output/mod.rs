//! Everything that leaves the program as text: files, tables and messages.

pub(crate) mod console;
pub(crate) mod csv;
pub(crate) mod destination;
pub(crate) mod readable;
