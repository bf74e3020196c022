//! One memory budget for all calls: the `ledger` behind a lock, with a clock and with waiting.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::watch;
use tokio::time::Instant;

use super::ledger::{Ledger, Observer, Refusal, Request, Standing, large_part};
use crate::memory::SpareAllowance;

/// How often the ledger is reviewed while a call waits, since time alone can change its standing.
const REVIEW_INTERVAL: Duration = Duration::from_millis(50);
/// A call has made real progress once it has moved what it holds, divided by this.
const HELD_BYTES_PER_MOVED_BYTE: u64 = 512;

pub(in crate::server) struct Budget {
    pub total: u64,
    started: Instant,
    ledger: Mutex<Ledger<watch::Sender<Standing>>>,
    spare_allowance: Mutex<SpareAllowance>,
}

impl Observer for watch::Sender<Standing> {
    fn tell(&self, standing: Standing) {
        self.send_if_modified(|told| std::mem::replace(told, standing) != standing);
    }
}

impl Budget {
    pub fn new(total: u64, stall_timeout: Duration) -> Self {
        let ledger = Mutex::new(Ledger::new(total, stall_timeout));
        Self { total, started: Instant::now(), ledger, spare_allowance: Mutex::default() }
    }

    pub fn used(&self) -> u64 {
        self.ledger().used()
    }

    pub fn waiting_calls(&self) -> u64 {
        self.ledger().waiting()
    }

    /// Ends a call that has made next to no progress for a stall timeout, if there is one.
    pub fn end_an_idle_call(&self) -> bool {
        self.with_ledger(Ledger::end_an_idle_call)
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger<watch::Sender<Standing>>> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The time is read under the lock, so that the ledger never sees it go back. Spare memory may
    /// fill what no call holds.
    fn with_ledger<T>(
        &self,
        act: impl FnOnce(&mut Ledger<watch::Sender<Standing>>, Duration) -> T,
    ) -> T {
        let mut ledger = self.ledger();
        let outcome = act(&mut ledger, self.started.elapsed());
        self.spare_allowance
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .set(self.total - ledger.used());
        outcome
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
    ticket: u64,
    deadline: Option<Duration>,
    standing: watch::Receiver<Standing>,
    shares: Mutex<Shares>,
}

#[derive(Clone, Copy, Default)]
struct Shares {
    bytes: [u64; 2],
    expected_work: u64,
    /// The most that has been held for both uses together.
    peak: u64,
    /// Since the last real progress.
    moved: u64,
}

impl Account {
    pub fn new(budget: Arc<Budget>, deadline: Option<Instant>) -> Self {
        let (observer, standing) = watch::channel(Standing::Running);
        let ticket = budget.with_ledger(|ledger, now| ledger.open(observer, now));
        let deadline = deadline.map(|deadline| deadline - budget.started);
        Self { budget, ticket, deadline, standing, shares: Mutex::default() }
    }

    /// Sets what is held for `purpose`, and waits for it if need be. A call that is refused must end.
    pub async fn hold(&self, purpose: Use, bytes: u64) -> Result<(), Refusal> {
        let mut wanted = *self.shares();
        wanted.bytes[purpose as usize] = bytes;
        let mut standing = self.request(wanted);
        while standing == Standing::Waiting {
            let mut changes = self.standing.clone();
            let decided = changes.wait_for(|&standing| standing != Standing::Waiting);
            if tokio::time::timeout(REVIEW_INTERVAL, decided).await.is_err() {
                self.budget.with_ledger(Ledger::review);
            }
            standing = *self.standing.borrow();
        }
        if let Standing::Ending(refusal) = standing {
            return Err(refusal);
        }
        // Spares give way before the call touches what it was granted. A panic there harms no call.
        if let Some(excess) = SpareAllowance::excess() {
            let _ = tokio::task::spawn_blocking(|| drop(excess)).await;
        }
        let mut shares = self.shares();
        shares.bytes = wanted.bytes;
        shares.peak = shares.peak.max(wanted.bytes.iter().sum());
        Ok(())
    }

    /// Lowers what is held for `purpose` to `bytes`, if it is more. The call expects no more growth.
    pub fn shrink(&self, purpose: Use, bytes: u64) {
        let mut shares = self.shares();
        shares.bytes[purpose as usize] = bytes.min(shares.bytes[purpose as usize]);
        shares.expected_work = 0;
        self.request(*shares);
    }

    /// Says, with the next `hold`, what the call's work is likely to come to.
    pub fn expect_work(&self, bytes: u64) {
        self.shares().expected_work = bytes;
    }

    /// The most that this call could hold for its work, if it were alone.
    pub fn most_for_work(&self) -> u64 {
        large_part(self.budget.total) - self.held_for_messages()
    }

    pub fn peak(&self) -> u64 {
        self.shares().peak
    }

    pub fn held_for_messages(&self) -> u64 {
        self.shares().bytes[Use::Messages as usize]
    }

    /// Notes that the caller has sent `bytes` of plans, or read `bytes` of the reply.
    pub fn moved(&self, bytes: usize) {
        let mut shares = self.shares();
        shares.moved += bytes as u64;
        if shares.moved > shares.bytes.iter().sum::<u64>() / HELD_BYTES_PER_MOVED_BYTE {
            shares.moved = 0;
            self.set_waiting_on_caller(true);
        }
    }

    /// A call counts as idle only while the server waits on its caller.
    pub fn set_waiting_on_caller(&self, waiting_on_caller: bool) {
        self.budget.with_ledger(|ledger, now| {
            ledger.set_active(self.ticket, waiting_on_caller.then_some(now))
        });
    }

    /// Resolves when the call has lost its place.
    pub async fn refused(&self) -> Refusal {
        let mut changes = self.standing.clone();
        let ending = changes.wait_for(|standing| matches!(standing, Standing::Ending(_))).await;
        match ending.as_deref() {
            Ok(&Standing::Ending(refusal)) => refusal,
            _ => unreachable!("the ledger keeps the sender while the account is open"),
        }
    }

    fn request(&self, Shares { bytes: [messages, work], expected_work, .. }: Shares) -> Standing {
        let claim = expected_work.saturating_add(messages);
        let request = Request { bytes: messages + work, claim, deadline: self.deadline };
        self.budget.with_ledger(|ledger, now| ledger.request(self.ticket, request, now))
    }

    fn shares(&self) -> MutexGuard<'_, Shares> {
        self.shares.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        self.budget.with_ledger(|ledger, now| ledger.close(self.ticket, now));
    }
}
