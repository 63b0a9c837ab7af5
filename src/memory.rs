//! Large working buffers that cost nothing until they are touched.

use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// A zeroed `T`, mapped straight from the operating system.
///
/// The codec's arrays have a fixed, power-of-two size, so that a masked index needs no bounds check.
/// A small input touches only the pages it uses.
pub struct Pages<T> {
    map: MmapMut,
    start: usize,
    huge: bool,
    contents: PhantomData<T>,
}

impl<T: Pod> Default for Pages<T> {
    fn default() -> Self {
        let map = MmapMut::map_anon(size_of::<T>() + HUGE_PAGE)
            .unwrap_or_else(|_| handle_alloc_error(Layout::new::<T>()));
        let start = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        Self { map, start, huge: false, contents: PhantomData }
    }
}

impl<T: Pod> Pages<T> {
    /// Asks for huge pages, which spare random accesses their TLB misses but take time to clear.
    pub fn prefer_huge(&mut self) {
        if !std::mem::replace(&mut self.huge, true) {
            // Only a hint: the kernel may have been built without them.
            #[cfg(target_os = "linux")]
            let _ = self.map.advise_range(memmap2::Advice::HugePage, self.start, size_of::<T>());
        }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        bytemuck::from_bytes(&self.map[self.start..][..size_of::<T>()])
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        bytemuck::from_bytes_mut(&mut self.map[self.start..][..size_of::<T>()])
    }
}

/// Starts on a cache line, so that no vector of it straddles two.
#[repr(align(64))]
pub struct Aligned<T>(pub T);

/// The `N` items of `items` that start at `at`.
#[inline(always)]
pub fn window<const N: usize, T>(items: &[T], at: usize) -> &[T; N] {
    items[at..at + N].first_chunk().expect("the range has N items")
}

/// The `N` items of `items` that start at `at`.
#[inline(always)]
pub fn window_mut<const N: usize, T>(items: &mut [T], at: usize) -> &mut [T; N] {
    items[at..at + N].first_chunk_mut().expect("the range has N items")
}
