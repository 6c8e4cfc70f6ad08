//! Text as people write it: encodings, numbers, units and TOML.

pub(crate) mod decode;
pub(crate) mod number;
pub(crate) mod quantity;
pub(crate) mod source;
pub(crate) mod toml;
pub(crate) mod words;
