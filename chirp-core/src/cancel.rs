//! Stopping a run from another thread.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

/// The flag that a caller may raise, if there is one.
///
/// A long inner loop that sees it may stop with its work unfinished. Its caller must then [`check`](Self::check)
/// before it uses the result.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cancellation<'a>(pub(crate) Option<&'a AtomicBool>);

impl Cancellation<'_> {
    #[inline(always)]
    pub(crate) fn is_requested(self) -> bool {
        self.0.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(crate) fn check(self) -> Result<()> {
        if self.is_requested() { Err(Error::Cancelled) } else { Ok(()) }
    }
}
