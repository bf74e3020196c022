//! Who gets memory, who waits, and who must go. Pure: it is told the time, and does no waiting.
//!
//! Calls rank by arrival, and each has a *claim*: what it expects to need in all. Three rules decide.
//!
//! 1. A call is *admitted* when its claim fits beside what earlier calls hold or will soon hold.
//!    Until then it waits, for `PATIENCE` at most, and later calls may pass it.
//! 2. An admitted call takes free memory as it goes. Beyond its claim, it must be admitted anew.
//! 3. Later calls that are in its way get `GRACE` to finish. Then it takes their place, if too
//!    little is free. It takes that of idle calls at once.
//!
//! So the earliest call can always go on, there is no deadlock, and no call fails because of a later
//! one. Small calls have a part of the budget to themselves, and need no admission.

use std::collections::BTreeMap;
use std::time::Duration;

/// How long a call waits for earlier ones.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
/// How long in all it lets later ones run, in the hope that they finish.
pub(super) const GRACE: Duration = Duration::from_secs(2);
/// Each may have a flow-control window of unread data, outside the budget.
pub(super) const MAX_WAITING: usize = 24;

/// Why a call must end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::server) enum Refusal {
    /// It needs more than any call may hold. The value is the whole budget.
    NeverFits(u64),
    /// Earlier calls hold the memory, or have taken it.
    NoRoom,
    /// It made next to no progress for this long, and another call needs its place.
    Idle(Duration),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    Running,
    Waiting,
    /// Its memory comes back when it closes.
    Ending(Refusal),
}

/// Hears its call's standing whenever that may have changed.
pub(super) trait Observer {
    fn tell(&self, standing: Standing);
}

/// What a call asks for. Times count from any fixed moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Request {
    /// In all, from now on.
    pub bytes: u64,
    /// What it expects to come to, if it knows that to be more.
    pub claim: u64,
    pub deadline: Option<Duration>,
}

/// The part of a budget that is kept for small calls.
fn small_part(total: u64) -> u64 {
    (total / 16).min(64 << 20)
}

/// The most that a small call holds.
fn max_small_bytes(total: u64) -> u64 {
    (small_part(total) / 32).max(64 << 10)
}

/// The most that one call may hold, and all but the small ones together.
pub(in crate::server) fn large_part(total: u64) -> u64 {
    total - small_part(total)
}

struct LedgerEntry<L> {
    observer: L,
    standing: Standing,
    request: Request,
    /// What it holds in the small calls' part, and in the rest. One of the two is 0.
    small: u64,
    large: u64,
    /// The claim with which it was last admitted.
    admitted: u64,
    /// Its arrival, moved on by each of its waits.
    began: Duration,
    waiting_since: Duration,
    /// When its grace for later calls runs out, once that has begun.
    grace_ends: Option<Duration>,
    /// When it last made real progress; `None` while it is the server's turn.
    active_at: Option<Duration>,
}

impl<L> LedgerEntry<L> {
    /// What it will hold within `PATIENCE` at its pace so far. So a mere claim pins nothing.
    fn holds_soon(&self, now: Duration) -> u64 {
        let age = (now - self.began).as_micros().max(1);
        let growth = u128::from(self.large) * PATIENCE.as_micros() / age;
        (u128::from(self.large) + growth).min(self.request.claim.into()) as u64
    }
}

pub(super) struct Ledger<L> {
    total: u64,
    stall_timeout: Duration,
    /// By ticket, which is by arrival.
    calls: BTreeMap<u64, LedgerEntry<L>>,
    next_ticket: u64,
    /// Sums over all calls, so that the usual request needs no walk through them.
    small: u64,
    large: u64,
    waiting: u64,
}

impl<L: Observer> Ledger<L> {
    pub fn new(total: u64, stall_timeout: Duration) -> Self {
        Self {
            total,
            stall_timeout,
            calls: BTreeMap::new(),
            next_ticket: 0,
            small: 0,
            large: 0,
            waiting: 0,
        }
    }

    pub fn used(&self) -> u64 {
        self.small + self.large
    }

    pub fn waiting(&self) -> u64 {
        self.waiting
    }

    /// Returns the new call's ticket.
    pub fn open(&mut self, observer: L, now: Duration) -> u64 {
        let call = LedgerEntry {
            observer,
            standing: Standing::Running,
            request: Request::default(),
            small: 0,
            large: 0,
            admitted: 0,
            began: now,
            waiting_since: now,
            grace_ends: None,
            active_at: Some(now),
        };
        self.next_ticket += 1;
        self.calls.insert(self.next_ticket, call);
        self.next_ticket
    }

    pub fn close(&mut self, ticket: u64, now: Duration) {
        self.request(ticket, Request::default(), now);
        self.calls.remove(&ticket);
    }

    /// Notes real progress `at` some time; or, without one, that the call waits for the server.
    pub fn set_active(&mut self, ticket: u64, at: Option<Duration>) {
        self.change(ticket, |call| call.active_at = at);
    }

    /// Asking for no more than it holds always succeeds. If the call must wait, its observer
    /// hears the outcome, as long as `review` is called from time to time.
    pub fn request(&mut self, ticket: u64, mut request: Request, now: Duration) -> Standing {
        let bytes = request.bytes;
        request.claim = request.claim.min(large_part(self.total)).max(bytes);
        let call = &self.calls[&ticket];
        let is_small = call.large == 0
            && bytes
                <= max_small_bytes(self.total)
                    .min(small_part(self.total) - self.small + call.small);
        if bytes > call.small + call.large && call.standing != Standing::Running {
            return call.standing;
        }
        let is_granted = is_small || bytes <= call.admitted && bytes <= call.large + self.free();
        self.change(ticket, |call| call.request = request);
        if is_granted {
            self.grant(ticket, is_small);
        } else if bytes > large_part(self.total) {
            self.end(ticket, Refusal::NeverFits(self.total));
        } else {
            self.change(ticket, |call| {
                call.standing = Standing::Waiting;
                call.waiting_since = now;
            });
        }
        self.review(now);
        let call = &self.calls[&ticket];
        call.observer.tell(call.standing);
        call.standing
    }

    /// Ends the call that has been idle longest, if any is idle, for one that needs its place.
    pub fn end_an_idle_call(&mut self, now: Duration) -> bool {
        let idle = self.calls.iter().filter(|(_, call)| self.is_idle(call, now));
        let idlest = idle.min_by_key(|(_, call)| call.active_at).map(|(&ticket, _)| ticket);
        idlest.inspect(|&ticket| self.end(ticket, Refusal::Idle(self.stall_timeout))).is_some()
    }

    /// Decides what can be decided for each waiting call, earliest first.
    pub fn review(&mut self, now: Duration) {
        if self.waiting == 0 {
            return;
        }
        // The memory that the calls so far leave to later ones, and how many of them wait.
        let mut room = large_part(self.total);
        let mut queue = 0;
        for ticket in self.calls.keys().copied().collect::<Vec<_>>() {
            let is_next =
                self.calls[&ticket].standing == Standing::Waiting && self.serve(ticket, room, now);
            let call = &self.calls[&ticket];
            if call.standing == Standing::Waiting {
                let is_out_of_patience = !is_next && now - call.waiting_since >= PATIENCE;
                if is_out_of_patience || queue == MAX_WAITING {
                    self.end(ticket, Refusal::NoRoom);
                } else {
                    queue += 1;
                }
            }
            let call = &self.calls[&ticket];
            let has_a_right = is_next && call.standing == Standing::Waiting;
            room = room.saturating_sub(if has_a_right {
                call.request.claim
            } else {
                self.pins(call, now)
            });
        }
    }

    /// The memory that others cannot count on, because of this call.
    fn pins(&self, call: &LedgerEntry<L>, now: Duration) -> u64 {
        match call.standing {
            Standing::Waiting => call.large,
            Standing::Running if !self.is_idle(call, now) => call.holds_soon(now),
            Standing::Running | Standing::Ending(_) => 0,
        }
    }

    /// Gives a waiting call its memory, or makes room for it. Returns false if it must wait for
    /// earlier calls, which leave it no more than `room`.
    fn serve(&mut self, ticket: u64, room: u64, now: Duration) -> bool {
        let call = &self.calls[&ticket];
        let Request { bytes, claim, .. } = call.request;
        let lacking = (bytes - call.large).saturating_sub(self.free());
        let is_admitted = claim <= room || bytes <= call.admitted && lacking == 0;
        if !is_admitted {
            return false;
        }
        let later = self.calls.range(ticket + 1..).map(|(_, later)| self.pins(later, now));
        let would_collide = bytes > call.admitted && claim + later.sum::<u64>() > room;
        let is_gracious = (lacking > 0 || would_collide) && self.is_within_grace(ticket, now);
        if lacking > 0 {
            self.make_room(ticket, lacking, is_gracious, now);
        } else if !is_gracious {
            self.change(ticket, |call| {
                // The wait was not its fault.
                let waited = now - call.waiting_since;
                call.began += waited;
                call.active_at = call.active_at.map(|at| at + waited);
                call.admitted = claim;
            });
            self.grant(ticket, false);
        }
        true
    }

    /// Whether the call still lets later ones run. The first time that it is asked starts the clock.
    fn is_within_grace(&mut self, ticket: u64, now: Duration) -> bool {
        let call = self.calls.get_mut(&ticket).expect("the call is open");
        let time_left = call.request.deadline.map_or(Duration::MAX, |end| end.saturating_sub(now));
        now < *call.grace_ends.get_or_insert(now + GRACE.min(time_left / 4))
    }

    /// Ends as many idle calls as hold `lacking` bytes, and later ones too unless it `spares_later`.
    fn make_room(&mut self, ticket: u64, mut lacking: u64, spares_later: bool, now: Duration) {
        let mut idle = Vec::new();
        let mut later = Vec::new();
        // Latest first, so that none goes for the sake of one that came after it.
        for (&other, call) in self.calls.iter().rev().filter(|(_, call)| call.large > 0) {
            match call.standing {
                Standing::Ending(_) => lacking = lacking.saturating_sub(call.large),
                _ if self.is_idle(call, now) => {
                    idle.push((other, Refusal::Idle(self.stall_timeout)))
                }
                _ if other > ticket && !spares_later => later.push((other, Refusal::NoRoom)),
                _ => {}
            }
        }
        for (other, refusal) in idle.into_iter().chain(later) {
            if lacking > 0 {
                lacking = lacking.saturating_sub(self.calls[&other].large);
                self.end(other, refusal);
            }
        }
    }

    fn free(&self) -> u64 {
        large_part(self.total) - self.large
    }

    fn is_idle(&self, call: &LedgerEntry<L>, now: Duration) -> bool {
        call.standing == Standing::Running
            && call.active_at.is_some_and(|at| now >= at + self.stall_timeout)
    }

    /// Gives the call what it has asked for, in the small calls' part or in the rest.
    fn grant(&mut self, ticket: u64, is_small: bool) {
        self.change(ticket, |call| {
            call.small = if is_small { call.request.bytes } else { 0 };
            call.large = call.request.bytes - call.small;
            if call.standing == Standing::Waiting {
                call.standing = Standing::Running;
                call.observer.tell(call.standing);
            }
        });
    }

    fn end(&mut self, ticket: u64, refusal: Refusal) {
        self.change(ticket, |call| {
            call.standing = Standing::Ending(refusal);
            call.observer.tell(call.standing);
        });
    }

    /// Every change to what a call holds or to its standing goes through here, to keep the sums true.
    fn change(&mut self, ticket: u64, change: impl FnOnce(&mut LedgerEntry<L>)) {
        let call = self.calls.get_mut(&ticket).expect("the call is open");
        self.small -= call.small;
        self.large -= call.large;
        self.waiting -= u64::from(call.standing == Standing::Waiting);
        change(call);
        self.small += call.small;
        self.large += call.large;
        self.waiting += u64::from(call.standing == Standing::Waiting);
    }
}
