//! An iteration of the splitting allocates nothing.

mod simplex;

use qfrac_relax::lifted::{Relaxed, Splitting};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn an_iteration_allocates_nothing() {
    for (dim, forms) in [(12, 1), (60, 5), (150, 1)] {
        let (set, targets) = simplex::problem(dim, forms);
        let mut splitting = Splitting::new(&set.region(&[]), &targets, &Relaxed::default()).unwrap();
        // The matrix product sets up a buffer for each thread on first use.
        splitting.step().unwrap();
        let before = ALLOCATIONS.get();
        (0..60).for_each(|_| splitting.step().unwrap());
        assert_eq!(ALLOCATIONS.get(), before, "{dim} variables, {forms} forms");
    }
}
