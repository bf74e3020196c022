//! The one account of what a call needs. `server/rpc/peak_tests.rs` holds it against the real peak,
//! and against the table in `docs/sizing.md`.

/// Bytes for each plan held: 9 in the instance, a byte for its number, and one of rounding.
const HELD_BYTES: u64 = 11;
/// The same while all are sorted for a pass.
const PASS_BYTES: u64 = 36;
/// A shortlist also holds the coordinate that decides nothing.
const CROSSWISE_BYTES: u64 = 4;

/// What becomes of the plans that are held at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Solve,
    Sweep,
    Shortlist,
}

/// Bytes for each plan that a call holds, in each part of its life.
#[derive(Clone, Copy)]
pub(crate) struct Footprint {
    at_rest: u64,
    in_a_pass: u64,
    /// From the end of the upload to the end of the reply.
    pub to_finish: u64,
}

/// What a stream holds at one moment.
#[derive(Clone, Copy)]
pub(crate) struct Holdings {
    pub plans: u64,
    /// The bytes of the ids that leave with their plans, and of the plans' numbers beyond a byte each.
    pub held_ids: u64,
    /// The bytes of the ids of all plans so far, and what checking those for repeats takes besides.
    pub logged_ids: u64,
    pub checking_ids: u64,
    /// What all its arrays have resident, with their room to grow into.
    pub resident: u64,
}

impl Footprint {
    pub fn new(method: Method, certificate: bool, prices: bool) -> Self {
        let crosswise = if method == Method::Shortlist { CROSSWISE_BYTES } else { 0 };
        let to_finish = match method {
            Method::Solve if certificate || prices => 40,
            Method::Solve => 27,
            Method::Sweep => 38,
            Method::Shortlist => PASS_BYTES + crosswise,
        };
        Self { at_rest: HELD_BYTES + crosswise, in_a_pass: PASS_BYTES + crosswise, to_finish }
    }

    /// The most that a stream needs from now to its reply, if no more plans come.
    pub fn needed(self, holdings: Holdings) -> u64 {
        let Holdings { plans, held_ids, logged_ids, checking_ids, .. } = holdings;
        // Ids are checked before the solver takes its memory.
        (plans * self.to_finish).max(plans * self.at_rest + checking_ids) + held_ids + logged_ids
    }

    /// What to charge: more than is `needed`, where arrays have resident room to grow into.
    pub fn charge(self, holdings: Holdings) -> u64 {
        let scratch = holdings.plans * (self.to_finish - self.at_rest);
        self.needed(holdings).max(holdings.resident + scratch.max(holdings.checking_ids))
    }

    /// What to charge while a pass runs.
    pub fn charge_for_pass(self, holdings: Holdings) -> u64 {
        Self { to_finish: self.to_finish.max(self.in_a_pass), ..self }.charge(holdings)
    }

    /// The most plans that a pass can sort at once within `room` bytes.
    pub fn most_sorted(self, holdings: Holdings, room: u64) -> u64 {
        let for_ids = holdings.held_ids.div_ceil(holdings.plans.max(1));
        room.saturating_sub(holdings.logged_ids) / (self.in_a_pass + for_ids)
    }
}

impl Holdings {
    /// A forecast for when `plans` are held and the log of ids has `growth` times its length.
    pub fn grown(self, plans: u64, growth: f64) -> Self {
        let scaled = |bytes: u64, factor: f64| (bytes as f64 * factor) as u64;
        Self {
            plans,
            held_ids: scaled(self.held_ids, plans as f64 / self.plans.max(1) as f64),
            logged_ids: scaled(self.logged_ids, growth),
            checking_ids: scaled(self.checking_ids, growth),
            resident: 0,
        }
    }
}
