//! CMake, and the makefiles that it writes.

/// Those of the commands of `cmake -E` that start another program.
pub enum Helper {
    ChangeDirectory,
    Env,
    Run,
}

/// The helper that a command calls, with the arguments for it.
pub fn helper<'a, W: AsRef<[u8]>>(program: &[u8], arguments: &'a [W]) -> Option<(Helper, &'a [W])> {
    let [mode, name, rest @ ..] = arguments else { return None };
    let helper = match name.as_ref() {
        b"chdir" => Helper::ChangeDirectory,
        b"env" => Helper::Env,
        b"time" | b"__run_co_compile" => Helper::Run,
        _ => return None,
    };
    (program == b"cmake" && mode.as_ref() == b"-E").then_some((helper, rest))
}
