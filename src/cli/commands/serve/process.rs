//! What `scarecrow serve` needs of its process: signals, its parent's end, and enough open files.

use std::io;

use scarecrow::server::Handle;

/// Besides connections: scrapes, listeners, the runtime's own, and files being reloaded.
#[cfg(unix)]
const OTHER_FILES: u64 = 96;

/// Raises the limit on open files for `wanted` connections, and returns how many it allows.
#[cfg(unix)]
pub fn make_room_for_connections(wanted: usize) -> usize {
    use rustix::process::{Resource::Nofile, Rlimit, getrlimit, setrlimit};
    let limit = getrlimit(Nofile);
    let needed = (wanted as u64).saturating_add(OTHER_FILES);
    if limit.current.is_some_and(|soft| soft < needed) {
        let current = Some(needed.min(limit.maximum.unwrap_or(u64::MAX)));
        // If the system refuses, the old limit is read back below.
        let _ = setrlimit(Nofile, Rlimit { current, ..limit });
    }
    let files = getrlimit(Nofile).current.unwrap_or(u64::MAX);
    (wanted as u64).min(files.saturating_sub(OTHER_FILES).max(files / 4)) as usize
}

#[cfg(not(unix))]
pub fn make_room_for_connections(wanted: usize) -> usize {
    wanted
}

/// Resolves when stdin ends, as a pipe does when the process at its other end is gone.
pub async fn end_of_stdin() {
    // A failure to read is an end too.
    let _ = tokio::task::spawn_blocking(|| io::copy(&mut io::stdin(), &mut io::sink())).await;
}

/// Listens from now on, and resolves on SIGTERM or Ctrl-C. A Ctrl-C after that ends the drain, and
/// SIGHUP reloads. A second SIGTERM does nothing: supervisors send it more than once.
#[cfg(unix)]
pub fn handle_signals(server: Handle) -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let [terminate, interrupt, hangup] =
        [SignalKind::terminate(), SignalKind::interrupt(), SignalKind::hangup()].map(signal);
    let mut terminate = terminate?;
    let mut interrupt = interrupt?;
    let mut hangup = hangup?;
    let reloading = server.clone();
    tokio::spawn(async move {
        while hangup.recv().await.is_some() {
            reloading.reload();
        }
    });
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tokio::spawn(async move { interrupt.recv().await.inspect(|()| server.end_drain()) });
    })
}

/// The same for the console's events. Windows ends the process a few seconds after a close or a shutdown.
#[cfg(windows)]
pub fn handle_signals(server: Handle) -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};
    let mut interrupt = ctrl_c()?;
    let mut broken = ctrl_break()?;
    let mut close = ctrl_close()?;
    let mut shutdown = ctrl_shutdown()?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = broken.recv() => {}
            _ = close.recv() => {}
            _ = shutdown.recv() => {}
        }
        tokio::spawn(async move { interrupt.recv().await.inspect(|()| server.end_drain()) });
    })
}
