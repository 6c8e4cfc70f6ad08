//! Long work: on threads of its own, without the interpreter's lock, and stopped by Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use chirp_files::{Diagnostic, Error};
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::errors::raise;

const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Each call has its own pool, because one that outlived it would have no threads in a forked process.
fn pool(threads: Option<usize>) -> PyResult<ThreadPool> {
    let pool = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|error| raise(Error::Run(Diagnostic::new(format!("cannot start the threads: {error}")))))
}

/// Does work that cannot be cancelled.
pub(crate) fn detached<T: Send>(py: Python<'_>, work: impl FnOnce() -> Result<T, Error> + Send) -> PyResult<T> {
    let pool = pool(None)?;
    py.detach(|| pool.install(work)).map_err(raise)
}

/// Does the work, while the calling thread handles signals and calls `poll` now and then.
///
/// If either raises an exception, the work's flag is raised. The exception is then given beside the work's outcome.
pub(crate) fn supervised<T: Send>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(&AtomicBool) -> T + Send,
    poll: impl Fn(Python<'_>) -> PyResult<()> + Sync,
) -> PyResult<(T, Option<PyErr>)> {
    let (pool, cancel) = (pool(threads)?, &AtomicBool::new(false));
    let (outcome, interruption) = py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move |_| drop(sender.send(work(cancel))));
            loop {
                match receiver.recv_timeout(POLL_INTERVAL) {
                    Err(RecvTimeoutError::Timeout) => {}
                    ended => return (ended.ok(), None),
                }
                if let Err(exception) = Python::attach(|py| py.check_signals().and_then(|()| poll(py))) {
                    cancel.store(true, Relaxed);
                    return (receiver.recv().ok(), Some(exception));
                }
            }
        })
    });
    Ok((outcome.expect("the scope passes on a panic of the work"), interruption))
}
