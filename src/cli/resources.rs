//! Makes a lack of memory or of disk an ordinary failure of a command, on whichever thread it comes.

use std::panic;
use std::sync::Arc;

use super::stderr;

/// What the libraries' panics say when the system refuses a thread's stack.
const REFUSALS: [&str; 3] = ["spawn worker thread", "spawn thread", "ThreadPoolBuildError"];

pub fn exit_when_refused() {
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let message = panic.payload_as_str().unwrap_or_default();
        if REFUSALS.iter().any(|refusal| message.contains(refusal)) {
            stderr::note(&format!("error: not enough memory for this command ({message})"));
            std::process::exit(1);
        }
        usual_hook(panic);
    }));
    // When the heap is refused, Rust says "memory allocation failed" and aborts. If this cannot be
    // registered, the message still comes.
    let _ = signal_hook::flag::register_conditional_shutdown(
        signal_hook::consts::SIGABRT,
        1,
        Arc::new(true.into()),
    );
    // Past `ulimit -f`, this signal ends the process without a word. Once handled, the write fails.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}
