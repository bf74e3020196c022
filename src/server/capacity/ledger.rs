//! Who gets memory, who waits, and who must go. Pure: it is told the time, and does no waiting.
//!
//! Calls rank by arrival. One that finds no room waits for earlier ones, but not for ever. It waits
//! only briefly for later ones, and then takes their place. So the earliest call can always go on,
//! there is no deadlock, and no call fails because of a later one.
//!
//! Two things keep that from being wasteful. Later calls leave room for what earlier ones *expect*
//! to need soon, and so wait at their start instead of being displaced near their end. And small
//! calls have a part of the budget to themselves.

use std::collections::BTreeMap;
use std::time::Duration;

/// How long a call waits for earlier ones.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
/// How long it lets later ones run, in the hope that they finish.
pub(super) const GRACE: Duration = Duration::from_secs(2);
/// Each may have a flow-control window of unread data, outside the budget.
pub(super) const MAX_WAITING: usize = 24;

/// More than the largest instance takes, and little enough to add up over all calls.
const MAX_EXPECTED: u64 = 1 << 38;

/// Why a call must end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::server) enum Refusal {
    /// It needs more than any call may hold, of a budget of so many bytes.
    NeverFits(u64),
    /// Earlier calls hold the memory, or have taken it.
    NoRoom,
    /// It made next to no progress for so long, and another call needs its place.
    Idle(Duration),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    Running,
    Waiting,
    /// Its memory comes back when it closes.
    Ending(Refusal),
}

/// Hears of each change in its call's standing.
pub(super) trait Listener {
    fn tell(&self, standing: Standing);
}

/// What a call asks for. Times count from any fixed moment.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// In all, from now on.
    pub bytes: u64,
    /// What it thinks that it will come to.
    pub expected: u64,
    pub deadline: Option<Duration>,
}

struct Entry<L> {
    listener: L,
    standing: Standing,
    arrived: Duration,
    held: u64,
    /// Whether `held` lies in the small calls' part.
    is_small: bool,
    request: Request,
    waiting_since: Duration,
    /// Once it has waited in vain for what others only expected to need.
    heeds_expectations: bool,
    /// When it last made real progress; `None` while it is the server's turn.
    active_at: Option<Duration>,
}

pub(super) struct Ledger<L> {
    total: u64,
    stall_timeout: Duration,
    /// By arrival.
    calls: BTreeMap<u64, Entry<L>>,
    next_ticket: u64,
    sums: Sums,
}

/// Over all calls, so that the usual request needs no walk through them.
#[derive(Default)]
struct Sums {
    small: u64,
    large: u64,
    /// What calls expect beyond the large part that they hold.
    expected: u64,
    waiting: u64,
}

/// The part of a budget that is kept for small calls.
fn small_part(total: u64) -> u64 {
    (total / 16).min(64 << 20)
}

/// The most that one call may hold, and all but the small ones together.
pub(in crate::server) fn large_part(total: u64) -> u64 {
    total - small_part(total)
}

impl<L> Entry<L> {
    fn large(&self) -> u64 {
        if self.is_small { 0 } else { self.held }
    }

    fn sums(&self) -> [u64; 4] {
        let expected = self.request.expected.saturating_sub(self.large());
        [
            self.held - self.large(),
            self.large(),
            expected,
            u64::from(self.standing == Standing::Waiting),
        ]
    }

    /// What it waits for, beyond the large part that it holds.
    fn shortfall(&self) -> u64 {
        if self.standing == Standing::Waiting { self.request.bytes - self.large() } else { 0 }
    }

    /// What it expects beyond that part, as far as its pace so far gets it there within `PATIENCE`.
    /// So a mere declaration pins nothing.
    fn due_soon(&self, now: Duration) -> u64 {
        if self.is_small || matches!(self.standing, Standing::Ending(_)) {
            return self.shortfall();
        }
        let age = (now - self.arrived).as_micros().max(1);
        let at_pace =
            u64::try_from(u128::from(self.held) * PATIENCE.as_micros() / age).unwrap_or(u64::MAX);
        self.request.expected.saturating_sub(self.held).min(at_pace).max(self.shortfall())
    }

    /// From the start of its wait to its deadline.
    fn time_to_wait(&self) -> Duration {
        self.request.deadline.map_or(Duration::MAX, |end| end.saturating_sub(self.waiting_since))
    }

    fn is_idle(&self, now: Duration, timeout: Duration) -> bool {
        self.standing == Standing::Running && self.active_at.is_some_and(|at| now >= at + timeout)
    }
}

impl<L: Listener> Ledger<L> {
    pub fn new(total: u64, stall_timeout: Duration) -> Self {
        Self { total, stall_timeout, calls: BTreeMap::new(), next_ticket: 0, sums: Sums::default() }
    }

    pub fn used(&self) -> u64 {
        self.sums.small + self.sums.large
    }

    pub fn waiting(&self) -> u64 {
        self.sums.waiting
    }

    /// Returns the new call's ticket.
    pub fn open(&mut self, listener: L, now: Duration) -> u64 {
        let entry = Entry {
            listener,
            standing: Standing::Running,
            arrived: now,
            held: 0,
            is_small: true,
            request: Request { bytes: 0, expected: 0, deadline: None },
            waiting_since: now,
            heeds_expectations: true,
            active_at: Some(now),
        };
        self.next_ticket += 1;
        self.calls.insert(self.next_ticket, entry);
        self.next_ticket
    }

    pub fn close(&mut self, ticket: u64, now: Duration) {
        self.change(ticket, |entry| {
            (entry.held, entry.request.expected, entry.standing) = (0, 0, Standing::Running)
        });
        self.calls.remove(&ticket);
        self.review(now);
    }

    /// Notes real progress `at` some time; or, without one, that the call waits for the server.
    pub fn set_active(&mut self, ticket: u64, at: Option<Duration>) {
        self.change(ticket, |entry| entry.active_at = at);
    }

    /// Asking for no more than it holds always succeeds. If the call must wait, its listener
    /// hears the outcome, as long as `review` is called from time to time.
    pub fn request(&mut self, ticket: u64, request: Request, now: Duration) -> Standing {
        let most = large_part(self.total);
        let request = Request { expected: request.expected.min(most).min(MAX_EXPECTED), ..request };
        let entry = &self.calls[&ticket];
        let is_running = entry.standing == Standing::Running;
        if request.bytes <= entry.held || is_running && self.stays_small(entry, request) {
            self.grant_in_place(ticket, request);
        } else if !is_running {
            return entry.standing;
        } else if request.bytes > most {
            self.end(ticket, Refusal::NeverFits(self.total));
        } else if self.bothers_nobody(entry, request) {
            self.grant_in_place(ticket, request);
            self.change(ticket, |entry| entry.is_small = false);
        } else {
            self.start_waiting(ticket, request, now);
        }
        self.review(now);
        self.calls[&ticket].standing
    }

    fn stays_small(&self, entry: &Entry<L>, request: Request) -> bool {
        let room = small_part(self.total) - self.sums.small + entry.held;
        entry.is_small && request.bytes <= room.min((small_part(self.total) / 32).max(64 << 10))
    }

    fn bothers_nobody(&self, entry: &Entry<L>, request: Request) -> bool {
        let wanted = self.sums.large + self.sums.expected + request.bytes - entry.large();
        self.sums.waiting == 0 && wanted <= large_part(self.total)
    }

    fn grant_in_place(&mut self, ticket: u64, request: Request) {
        self.change(ticket, |entry| {
            entry.held = request.bytes;
            entry.request = request;
            // A call that gives up waiting gives memory back on its way out.
            if entry.standing == Standing::Waiting {
                entry.standing = Standing::Running;
            }
        });
    }

    fn start_waiting(&mut self, ticket: u64, request: Request, now: Duration) {
        self.change(ticket, |entry| {
            entry.standing = Standing::Waiting;
            entry.waiting_since = now;
            entry.request = request;
            entry.listener.tell(Standing::Waiting);
        });
    }

    /// Ends the call that has been idle longest, if any is idle, for one that needs its place.
    pub fn end_an_idle_call(&mut self, now: Duration) -> bool {
        let idle = self.calls.iter().filter(|(_, entry)| entry.is_idle(now, self.stall_timeout));
        let idlest = idle.min_by_key(|(_, entry)| entry.active_at).map(|(&ticket, _)| ticket);
        idlest.inspect(|&ticket| self.end(ticket, Refusal::Idle(self.stall_timeout))).is_some()
    }

    /// Decides what can be decided for each waiting call, earliest first.
    pub fn review(&mut self, now: Duration) {
        if self.sums.waiting == 0 {
            return;
        }
        let mut earlier = Earlier::default();
        let mut waiting = 0;
        for ticket in self.calls.keys().copied().collect::<Vec<_>>() {
            if self.calls[&ticket].standing == Standing::Waiting {
                self.decide(ticket, &earlier, waiting >= MAX_WAITING, now);
            }
            let entry = &self.calls[&ticket];
            waiting += usize::from(entry.standing == Standing::Waiting);
            earlier.holds += entry.large();
            earlier.waits_for += entry.shortfall();
            earlier.due_soon += entry.due_soon(now);
        }
    }

    fn decide(&mut self, ticket: u64, earlier: &Earlier, crowded: bool, now: Duration) {
        let entry = &self.calls[&ticket];
        let free = large_part(self.total) - self.sums.large;
        let needs = entry.shortfall();
        let waited = now - entry.waiting_since;
        let out_of_patience = waited >= PATIENCE || crowded;
        let heeds = entry.heeds_expectations && waited < PATIENCE;
        let kept_free = if heeds { earlier.due_soon } else { earlier.waits_for };
        // It is in an earlier call's way already, and half done: the quickest way out is to finish.
        let finishes = entry.large() > 0
            && entry.request.expected <= 2 * entry.request.bytes
            && free < kept_free
            && needs.max(entry.request.expected.saturating_sub(entry.held)) <= free;
        if needs + kept_free <= free || finishes {
            return self.change(ticket, |entry| {
                entry.held = entry.request.bytes;
                entry.is_small = false;
                entry.standing = Standing::Running;
                entry.heeds_expectations = heeds;
                // The wait was not its fault.
                entry.active_at = entry.active_at.map(|at| at + waited);
                entry.listener.tell(Standing::Running);
            });
        }
        // While it cannot finish beside the earlier calls anyway, ending later ones gains nothing.
        let spares_later = waited < PATIENCE.min(entry.time_to_wait() / 2)
            && earlier.holds + earlier.due_soon + entry.request.expected > large_part(self.total);
        let is_making_room = self.make_room(ticket, needs + kept_free - free, spares_later, now);
        if !is_making_room && out_of_patience || crowded {
            self.end(ticket, Refusal::NoRoom);
        }
    }

    /// Ends as many calls as free `lacking` bytes, if it is their time. Returns false if even all
    /// idle and later calls hold too little: then it is earlier ones that are in the way.
    fn make_room(
        &mut self,
        ticket: u64,
        mut lacking: u64,
        spares_later: bool,
        now: Duration,
    ) -> bool {
        let waiter = &self.calls[&ticket];
        let grace_is_over = now - waiter.waiting_since >= GRACE.min(waiter.time_to_wait() / 4);
        // Latest first, so that none goes for the sake of one that came after it.
        let mut idle = Vec::new();
        let mut later = Vec::new();
        let mut hoped_for = 0;
        for (&other, entry) in self.calls.iter().rev().filter(|(_, entry)| entry.large() > 0) {
            match entry.standing {
                Standing::Ending(_) => lacking = lacking.saturating_sub(entry.held),
                _ if entry.is_idle(now, self.stall_timeout) => {
                    idle.push((other, entry.held, Refusal::Idle(self.stall_timeout)))
                }
                _ if other <= ticket || spares_later => {}
                // Until the grace is over, those that run are counted on to finish.
                Standing::Running if !grace_is_over => hoped_for += entry.held,
                _ => later.push((other, entry.held, Refusal::NoRoom)),
            }
        }
        if lacking > hoped_for + idle.iter().chain(&later).map(|&(_, held, _)| held).sum::<u64>() {
            return false;
        }
        for (other, held, refusal) in idle.into_iter().chain(later) {
            if lacking > if refusal == Refusal::NoRoom { hoped_for } else { 0 } {
                self.end(other, refusal);
                lacking = lacking.saturating_sub(held);
            }
        }
        true
    }

    fn end(&mut self, ticket: u64, refusal: Refusal) {
        self.change(ticket, |entry| {
            entry.standing = Standing::Ending(refusal);
            entry.request.expected = 0;
            entry.listener.tell(entry.standing);
        });
    }

    /// Every change to an entry goes through here, to keep the sums true.
    fn change(&mut self, ticket: u64, change: impl FnOnce(&mut Entry<L>)) {
        let entry = self.calls.get_mut(&ticket).expect("the call is open");
        let before = entry.sums();
        change(entry);
        let Sums { small, large, expected, waiting } = &mut self.sums;
        for ((sum, before), after) in
            [small, large, expected, waiting].into_iter().zip(before).zip(entry.sums())
        {
            *sum = *sum - before + after;
        }
    }
}

/// What the calls before some call hold, and have a right to beyond that.
#[derive(Default)]
struct Earlier {
    holds: u64,
    waits_for: u64,
    /// What they wait for or will soon ask for. It is at least `waits_for`.
    due_soon: u64,
}
