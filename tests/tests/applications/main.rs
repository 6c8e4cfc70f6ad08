//! The paper's sequences and results, through the builders.

mod builders;
mod results;
