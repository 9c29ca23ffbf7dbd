//! Telling the kernel which memory is about to be used. A fault for each page is a tenth of the
//! time that make takes to read a large project.

pub const HUGE_PAGE: usize = 2 << 20;

/// Has all pages of a block mapped in one step.
pub fn populate(block: *mut u8, size: usize) {
    #[cfg(target_os = "linux")]
    advise(block, size, libc::MADV_POPULATE_WRITE);
    #[cfg(not(target_os = "linux"))]
    let _ = (block, size);
}

/// Asks for huge pages, where a block covers whole ones.
pub fn prefer_huge(block: *mut u8, size: usize) {
    #[cfg(target_os = "linux")]
    advise(block, size, libc::MADV_HUGEPAGE);
    #[cfg(not(target_os = "linux"))]
    let _ = (block, size);
}

#[cfg(target_os = "linux")]
fn advise(block: *mut u8, size: usize, advice: std::ffi::c_int) {
    const PAGE: usize = 4096;
    let before = block.addr() % PAGE;
    // SAFETY: neither advice changes any memory. A kernel that refuses it is merely slower.
    unsafe { libc::madvise(block.wrapping_sub(before).cast(), before + size, advice) };
}
