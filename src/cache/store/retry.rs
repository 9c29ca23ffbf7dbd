//! Asking again when a server is busy.

use std::thread;
use std::time::{Duration, Instant};

use ureq::Body;
use ureq::http::header::RETRY_AFTER;
use ureq::http::{Response, StatusCode};

use super::fault::Fault;

pub type Reply = Response<Body>;

const FIRST_PAUSE: Duration = Duration::from_millis(50);

/// Whether the status speaks of the server's present state, and not of the request.
pub fn is_passing(status: StatusCode) -> bool {
    status == StatusCode::TOO_MANY_REQUESTS || status.is_server_error()
}

/// Repeats a request while the server is busy, and returns the last reply. No pause ends later than `patience` from
/// now. `request` is told how much time has gone.
pub fn persist(
    patience: Duration,
    request: impl Fn(Duration) -> Result<Reply, Fault>,
) -> Result<Reply, Fault> {
    let start = Instant::now();
    let mut retries = 0;
    loop {
        let mut reply = match request(start.elapsed()) {
            // A server may close an idle connection just as it is used again.
            Err(Fault::Unreachable(_)) => request(start.elapsed()),
            result => result,
        }?;
        let is_in_time = |pause: &Duration| start.elapsed().saturating_add(*pause) < patience;
        let Some(pause) = pause(&reply, retries).filter(is_in_time) else { return Ok(reply) };
        short_body(&mut reply);
        thread::sleep(pause);
        retries += 1;
    }
}

fn pause(reply: &Reply, retries: u32) -> Option<Duration> {
    let most_retries = match reply.status().as_u16() {
        429 | 502..=504 => 6,
        501 | 505 => 0,
        // These errors more often concern one item, and then waiting does not help.
        500..=599 => 3,
        _ => 0,
    };
    let asked = reply.headers().get(RETRY_AFTER).and_then(|it| it.to_str().ok()?.parse().ok());
    (retries < most_retries)
        .then(|| growing_pause(retries).max(Duration::from_secs(asked.unwrap_or(0))))
}

/// The random part keeps the jobs of a fleet from all coming back at once.
pub fn growing_pause(retries: u32) -> Duration {
    (FIRST_PAUSE * (1 << retries)).mul_f32(0.75 + fastrand::f32() / 2.0)
}

/// The body of a reply, or nothing if it is long or broken. A connection is reused only if its reply was read to the
/// end.
pub fn short_body(reply: &mut Reply) -> String {
    let bytes = reply.body_mut().with_config().limit(64 << 10).read_to_vec();
    String::from_utf8_lossy(&bytes.unwrap_or_default()).into_owned()
}
