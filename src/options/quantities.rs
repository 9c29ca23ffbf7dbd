//! Durations and sizes as the values of options. Zero stands for no limit.

use std::time::Duration;

use crate::text::show;

/// A bare number is seconds, as for `sleep` and `timeout`.
pub(super) fn duration(text: &[u8], option: &str) -> Result<Option<Duration>, String> {
    let parse = |text: &str| {
        let is_bare = text.ends_with(|it: char| it.is_ascii_digit());
        let is_number = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        match is_bare {
            true => is_number.then(|| Duration::try_from_secs_f64(text.parse().ok()?).ok())?,
            false => humantime::parse_duration(text).ok(),
        }
    };
    match str::from_utf8(text).ok().and_then(parse) {
        Some(Duration::ZERO) => Ok(None),
        Some(time) => Ok(Some(time.clamp(Duration::from_millis(1), Duration::from_secs(1 << 40)))),
        None => Err(complaint(option, "a duration such as 90s or 10m", text)),
    }
}

pub(super) fn size(text: &[u8], option: &str) -> Result<Option<u64>, String> {
    let size = parse_size::Config::new().with_binary().parse_size(text);
    let size = size.map_err(|_| complaint(option, "a size such as 512M or 2G", text))?;
    Ok((size > 0).then_some(size))
}

pub(super) fn complaint(option: &str, wanted: &str, text: &[u8]) -> String {
    format!("the '--{option}' option takes {wanted}; not '{}'", show(text))
}
