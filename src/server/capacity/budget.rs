//! One memory budget for all calls. Nobody waits for room, so nobody can deadlock on it.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError};

/// Why a call gets no more memory.
#[derive(Debug)]
pub(in crate::server) enum Refusal {
    /// It needs more than the whole budget, of so many bytes.
    NeverFits(u64),
    NoRoom,
}

pub(in crate::server) struct Budget {
    pub total: u64,
    used: AtomicU64,
}

impl Budget {
    pub fn new(total: u64) -> Self {
        Self { total, used: AtomicU64::new(0) }
    }

    pub fn used(&self) -> u64 {
        self.used.load(SeqCst)
    }
}

/// What a call holds memory for.
#[derive(Clone, Copy)]
pub(in crate::server) enum Use {
    /// Buffers of request messages.
    Messages,
    /// The plans and the scratch to solve them; later, the reply.
    Work,
}

/// One call's share of the budget, returned on drop.
pub(in crate::server) struct Account {
    budget: Arc<Budget>,
    held: Mutex<[u64; 2]>,
}

impl Account {
    pub fn new(budget: Arc<Budget>) -> Self {
        Self { budget, held: Mutex::default() }
    }

    /// Sets what is held for `purpose`. A call that finds no room must end: its whole share is
    /// returned in the same step, so that of several calls that run out together one goes on.
    pub fn hold(&self, purpose: Use, bytes: u64) -> Result<(), Refusal> {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        let mut wanted = *held;
        wanted[purpose as usize] = bytes;
        let (before, after, total) =
            (held.iter().sum::<u64>(), wanted.iter().sum::<u64>(), self.budget.total);
        if after > total {
            return Err(Refusal::NeverFits(total));
        }
        let fits = |used: u64| after <= total - (used - before);
        let settle = |used| Some(used - before + if fits(used) { after } else { 0 });
        let granted = self.budget.used.fetch_update(SeqCst, SeqCst, settle).is_ok_and(fits);
        *held = if granted { wanted } else { [0; 2] };
        if granted { Ok(()) } else { Err(Refusal::NoRoom) }
    }

    /// Lowers what is held for `purpose` to `bytes`, if it is more.
    pub fn shrink(&self, purpose: Use, bytes: u64) {
        let held = &mut self.held.lock().unwrap_or_else(PoisonError::into_inner)[purpose as usize];
        self.budget.used.fetch_sub(held.saturating_sub(bytes), SeqCst);
        *held = bytes.min(*held);
    }

    /// The most that this call could hold for its work, if it were alone.
    pub fn most_for_work(&self) -> u64 {
        let held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        self.budget.total - held[Use::Messages as usize]
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.shrink(Use::Messages, 0);
        self.shrink(Use::Work, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn when_two_calls_run_out_the_first_to_fail_makes_room_for_the_other() {
        let budget = Arc::new(Budget::new(100));
        let [first, second] = [(); 2].map(|()| Account::new(budget.clone()));
        first.hold(Use::Work, 50).unwrap();
        second.hold(Use::Work, 50).unwrap();
        assert!(matches!(first.hold(Use::Messages, 1), Err(Refusal::NoRoom)));
        second.hold(Use::Work, 100).unwrap();
        assert!(matches!(second.hold(Use::Messages, 1), Err(Refusal::NeverFits(100))));
        drop((first, second));
        assert_eq!(budget.used(), 0);
    }
}
