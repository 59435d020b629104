//! OpenBLAS's number of threads, which is one setting for the whole process and belongs to the host program.

use std::ffi::c_int;
use std::sync::{Mutex, PoisonError};

// SAFETY: these are OpenBLAS's own functions, with plain integers.
unsafe extern "C" {
    safe fn openblas_get_num_threads() -> c_int;
    safe fn openblas_set_num_threads(threads: c_int);
}

struct Holders {
    count: usize,
    /// The setting to put back.
    host_threads: c_int,
}

static HOLDERS: Mutex<Holders> = Mutex::new(Holders { count: 0, host_threads: 1 });

/// Keeps OpenBLAS on the calling thread, whatever the environment says. The last of these to be dropped, on any thread
/// and in any order, puts back the host program's setting.
#[must_use = "the setting is put back when this is dropped"]
pub struct OneBlasThread(());

impl OneBlasThread {
    /// Takes effect at once.
    pub fn hold() -> Self {
        let mut holders = HOLDERS.lock().unwrap_or_else(PoisonError::into_inner);
        let threads = openblas_get_num_threads();
        if holders.count == 0 || threads != 1 {
            holders.host_threads = threads;
        }
        if threads != 1 {
            openblas_set_num_threads(1);
        }
        holders.count += 1;
        Self(())
    }
}

impl Drop for OneBlasThread {
    fn drop(&mut self) {
        let mut holders = HOLDERS.lock().unwrap_or_else(PoisonError::into_inner);
        holders.count -= 1;
        // Any number but 1 was set by the host in the meantime, and stays.
        if holders.count == 0 && holders.host_threads != 1 && openblas_get_num_threads() == 1 {
            openblas_set_num_threads(holders.host_threads);
        }
    }
}
