//! Whether a copy of this process would be just like a new one, and cheaper.

use std::ffi::{CStr, c_int, c_void};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::process::PrctlMmMap;

use crate::os::launch::Launch;
use crate::os::{files, process, process_table};
use crate::text::path::split_directory;

/// What holds for as long as this program runs, also in its copies.
pub(super) struct Image {
    file: (u64, u64),
    /// The C library's note that no second thread has ever been started.
    is_single_threaded: &'static AtomicBool,
    settings: Vec<Vec<u8>>,
    /// The ends of the code and of the data, and the starts of the heap and the stack.
    bounds: [u64; 6],
}

pub(super) fn check(launch: &Launch) -> Option<&'static Image> {
    /// Copying the page tables of a larger heap costs more than loading the program.
    const LARGEST_HEAP: usize = 2 << 20;
    /// Linux never refuses this much as too long.
    const LONGEST_LISTS: usize = 64 << 10;
    static IMAGE: LazyLock<Option<Image>> = LazyLock::new(Image::read);

    let length = launch.arguments.block().len() + launch.environment.block().len();
    if length > LONGEST_LISTS || heap_size() > LARGEST_HEAP || has_foreign_code() {
        return None;
    }
    IMAGE.as_ref().filter(|image| {
        // A thread may hold a lock, and would be missing in the copy.
        image.is_single_threaded.load(Ordering::Relaxed)
            && settings(launch.environment.iter()) == image.settings
            && files::identity(launch.path.to_bytes()) == Some(image.file)
            && rustix::fs::access(launch.path, rustix::fs::Access::EXEC_OK).is_ok()
    })
}

impl Image {
    fn read() -> Option<Self> {
        let environment: Vec<_> = process::own_environment().collect();
        let settings = settings(environment.iter().map(Vec::as_slice));
        // With any other, the loader may print something each time.
        let is_for_loader = |it: &&[u8]| it.starts_with(b"LD_");
        if !settings.iter().copied().filter(is_for_loader).all(|it| it.starts_with(b"LD_LIBRARY_"))
        {
            return None;
        }
        // SAFETY: where the symbol exists, it is a byte that holds 0 or 1 and lasts for ever.
        let is_single_threaded = unsafe {
            let symbol = libc::dlsym(libc::RTLD_DEFAULT, c"__libc_single_threaded".as_ptr());
            symbol.cast::<AtomicBool>().as_ref()?
        };
        /// The kernel refuses a map in which one is 0, and the copy then executes the program.
        const BOUNDS: [usize; 6] = [26, 27, 45, 46, 47, 28];
        let fields = process_table::fields_of("self")?;
        Some(Self {
            file: files::identity(b"/proc/self/exe")?,
            is_single_threaded,
            settings: settings.into_iter().map(Vec::from).collect(),
            bounds: BOUNDS
                .map(|number| fields.get(number).and_then(|it| it.parse().ok()).unwrap_or(0)),
        })
    }

    /// What the kernel is to show of a copy that runs `launch`.
    pub fn memory_map(&self, launch: &Launch) -> PrctlMmMap {
        let [start_code, end_code, start_data, end_data, start_brk, start_stack] = self.bounds;
        let [arguments, environment] = [launch.arguments, launch.environment].map(|list| {
            let range = list.block().as_ptr_range();
            (range.start.addr() as u64, range.end.addr() as u64)
        });
        PrctlMmMap {
            start_code,
            end_code,
            start_data,
            end_data,
            start_brk,
            // SAFETY: with 0 it only tells where the heap ends.
            brk: unsafe { libc::sbrk(0) }.addr() as u64,
            start_stack,
            arg_start: arguments.0,
            arg_end: arguments.1,
            env_start: environment.0,
            env_end: environment.1,
            auxv: std::ptr::null_mut(),
            auxv_size: 0,
            exe_fd: -1,
        }
    }
}

/// The variables that the loader, the C library or make reads only once in a process.
fn settings<'a>(environment: impl Iterator<Item = &'a [u8]>) -> Vec<&'a [u8]> {
    const STARTS: [&[u8]; 8] =
        [b"LD_", b"GLIBC_", b"MALLOC_", b"GCONV_", b"LC_", b"LANG", b"LOCPATH=", b"TZ"];
    let is_setting = |entry: &&[u8]| STARTS.iter().any(|start| entry.starts_with(start));
    let mut settings: Vec<_> = environment.filter(is_setting).collect();
    settings.sort_unstable();
    settings
}

fn heap_size() -> usize {
    // SAFETY: it has no preconditions.
    let heap = unsafe { libc::mallinfo() };
    heap.arena as u32 as usize + heap.hblkhd as u32 as usize
}

/// Whether a library was preloaded or loaded. It may keep state, or want to see each `execve`.
fn has_foreign_code() -> bool {
    const OWN: [&[u8]; 4] = [b"libc.so", b"ld-linux", b"linux-vdso", b"libgcc_s"];
    unsafe extern "C" fn visit(object: *mut libc::dl_phdr_info, _: usize, _: *mut c_void) -> c_int {
        // SAFETY: the C library passes a valid entry, whose name is a C string.
        let (path, unloaded) =
            unsafe { (CStr::from_ptr((*object).dlpi_name), (*object).dlpi_subs) };
        let name = split_directory(path.to_bytes()).1;
        let is_own = name.is_empty() || OWN.iter().any(|own| name.starts_with(own));
        (!is_own || unloaded > 0).into()
    }
    // SAFETY: `visit` only reads what it is given.
    unsafe { libc::dl_iterate_phdr(Some(visit), std::ptr::null_mut()) != 0 }
}
