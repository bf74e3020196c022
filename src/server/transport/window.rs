//! The flow-control window of a connection's calls, which grows with the speed of its link.
//!
//! A client's ping waits behind all that it has sent. If a slow link got the whole window, the ping
//! would be minutes late, and the client would take the server for frozen.

use std::time::Duration;

use tokio::time::Instant;

/// About 6 kB/s gets a ping through this in the 45 s that our clients give it.
const FIRST_BYTES: u32 = 256 << 10;
/// A window is outgrown when half of it arrives within this time.
const PERIOD: Duration = Duration::from_secs(1);
const GROWTH: u32 = 4;

pub(super) struct Window {
    pub bytes: u32,
    most_bytes: u32,
    period_start: Instant,
    read_before_period: u64,
}

impl Window {
    /// Only a link over TCP can be slow. Any other gets `most_bytes` at once.
    pub fn new(most_bytes: u32, is_over_tcp: bool) -> Self {
        let bytes = if is_over_tcp { FIRST_BYTES } else { most_bytes };
        Self { bytes, most_bytes, period_start: Instant::now(), read_before_period: 0 }
    }

    /// The next size, if the link has shown that it can take it. `read` counts all its bytes so far.
    pub fn wider(&mut self, read: u64) -> Option<u32> {
        if self.bytes == self.most_bytes {
            return None;
        }
        if self.period_start.elapsed() > PERIOD {
            (self.period_start, self.read_before_period) = (Instant::now(), read);
        }
        let is_outgrown = read - self.read_before_period >= u64::from(self.bytes / 2);
        is_outgrown.then(|| self.most_bytes.min(self.bytes * GROWTH))
    }
}
