//! The command's allocator, which ends the process with advice when memory runs out. Rust's own would abort.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};
use std::sync::Once;

/// The exit status for bad usage or input.
const STATUS: i32 = 2;

pub struct ExitWhenFull;

#[inline]
fn checked(block: *mut u8, bytes: usize) -> *mut u8 {
    if block.is_null() { exit(bytes) } else { block }
}

/// Nothing here may allocate.
#[cold]
fn exit(bytes: usize) -> ! {
    // Several threads may run out together.
    static TOLD: Once = Once::new();
    TOLD.call_once(|| {
        let advice = "give a smaller --memory, or fewer --threads";
        let wanted = bytes.div_ceil(1 << 20);
        writeln!(io::stderr(), "error: out of memory: the system refused {wanted} MiB more; {advice}").ok();
    });
    signal_hook::low_level::exit(STATUS)
}

#[expect(unsafe_code, reason = "stable Rust has no other hook for a failed allocation")]
// SAFETY: every call goes unchanged to the system's allocator, and nothing unwinds.
unsafe impl GlobalAlloc for ExitWhenFull {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and the block came from `System`.
        checked(unsafe { System.realloc(block, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and the block came from `System`.
        unsafe { System.dealloc(block, layout) }
    }
}
