//! Text as people write it: encodings, numbers, units, expressions and TOML.

pub(crate) mod decode;
pub(crate) mod expression;
pub(crate) mod number;
pub(crate) mod quantity;
pub(crate) mod source;
pub(crate) mod toml;
pub(crate) mod words;
