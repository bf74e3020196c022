//! The policy as a model: callers on a clock of ticks, in seeded random schedules.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use super::ledger::{
    GRACE, Ledger, MAX_WAITING, Observer, PATIENCE, Refusal, Request, Standing, large_part,
};
use crate::mix::mix;

const MIB: u64 = 1 << 20;
const BUDGET: u64 = 100 * MIB;
const TICK: Duration = Duration::from_millis(50);
const STALL: Duration = Duration::from_secs(5);

impl Observer for Rc<Cell<Standing>> {
    fn tell(&self, standing: Standing) {
        self.set(standing);
    }
}

/// Grows to its `need` in a number of `steps`, then solves for a few ticks; or stops for good.
#[derive(Clone, Copy, Debug)]
struct Caller {
    starts: u32,
    need: u64,
    steps: u64,
    declares: bool,
    stops: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Outcome {
    Answered { waited: Duration },
    Refused(Refusal),
    StillStopped,
}

struct SimulatedCall {
    caller: usize,
    ticket: u64,
    standing: Rc<Cell<Standing>>,
    /// The last one asked for.
    step: u64,
    waited: Duration,
}

/// Runs all `callers` to their end, and holds every tick to the policy's promises.
fn simulate(callers: &[Caller], seed: u64) -> Vec<Outcome> {
    let mut ledger = Ledger::new(BUDGET, STALL);
    let mut calls = Vec::<SimulatedCall>::new();
    let mut outcomes = vec![Outcome::StillStopped; callers.len()];
    let asked = |call: &SimulatedCall| {
        let Caller { need, steps, .. } = callers[call.caller];
        need * call.step.min(steps) / steps
    };
    for tick in 0.. {
        let now = TICK * tick;
        assert!(tick < 100_000, "deadlock");
        for caller in (0..callers.len()).filter(|&caller| callers[caller].starts == tick) {
            let standing = Rc::new(Cell::new(Standing::Running));
            calls.push(SimulatedCall {
                caller,
                ticket: ledger.open(standing.clone(), now),
                standing,
                step: 0,
                waited: Duration::ZERO,
            });
        }
        calls.sort_by_key(|call| mix(seed ^ call.ticket << 20 ^ u64::from(tick) << 40));
        for index in 0..calls.len() {
            let before = calls.iter().map(|call| call.standing.get()).collect::<Vec<_>>();
            let caller = callers[calls[index].caller];
            let call = &mut calls[index];
            match call.standing.get() {
                Standing::Running if caller.stops && call.step == caller.steps => {}
                Standing::Running => {
                    call.step += 1;
                    let bytes = asked(call);
                    let claim = if caller.declares { caller.need } else { 0 };
                    ledger.set_active(call.ticket, Some(now));
                    call.standing.set(ledger.request(
                        call.ticket,
                        Request { bytes, claim, deadline: None },
                        now,
                    ));
                }
                Standing::Waiting => {
                    call.waited += TICK;
                    ledger.review(now);
                }
                Standing::Ending(_) => {}
            }
            assert!(ledger.used() <= BUDGET && ledger.waiting() <= MAX_WAITING as u64);
            for (call, _) in
                calls.iter().zip(before).filter(|(call, before)| call.standing.get() != *before)
            {
                let earlier = || calls.iter().filter(|other| other.ticket < call.ticket);
                match call.standing.get() {
                    Standing::Ending(Refusal::NeverFits(_)) => {
                        assert!(asked(call) > large_part(BUDGET))
                    }
                    Standing::Ending(Refusal::Idle(_)) => assert!(callers[call.caller].stops),
                    Standing::Ending(Refusal::NoRoom) => {
                        // Later calls aside, there would have been no room either.
                        let needs = |other: &SimulatedCall| {
                            if callers[other.caller].declares {
                                callers[other.caller].need
                            } else {
                                asked(other)
                            }
                        };
                        let waiting = earlier()
                            .filter(|other| other.standing.get() == Standing::Waiting)
                            .count();
                        assert!(
                            earlier().map(needs).sum::<u64>() + needs(call) > large_part(BUDGET)
                                || waiting >= MAX_WAITING,
                            "seed {seed}"
                        );
                    }
                    _ => {}
                }
            }
        }
        calls.retain(|call| {
            outcomes[call.caller] = match call.standing.get() {
                Standing::Ending(refusal) => Outcome::Refused(refusal),
                Standing::Running if call.step > callers[call.caller].steps + 3 => {
                    Outcome::Answered { waited: call.waited }
                }
                _ => return true,
            };
            ledger.close(call.ticket, now);
            false
        });
        let has_stopped = |call: &SimulatedCall| {
            call.standing.get() == Standing::Running
                && callers[call.caller].stops
                && call.step == callers[call.caller].steps
        };
        if callers.iter().all(|caller| caller.starts <= tick) && calls.iter().all(has_stopped) {
            break;
        }
    }
    assert_eq!(ledger.used(), calls.iter().map(asked).sum::<u64>());
    outcomes
}

fn caller(starts: u32, mebibytes: u64, steps: u64) -> Caller {
    Caller { starts, need: mebibytes * MIB, steps, declares: true, stops: false }
}

fn is_answered(outcome: &Outcome) -> bool {
    matches!(outcome, Outcome::Answered { .. })
}

#[test]
fn random_schedules_end_within_the_budget_and_blame_only_earlier_calls() {
    let mut answered = 0;
    let mut refused = 0;
    for seed in 0..400 {
        let draw = |caller: u64, what: u64, below: u64| mix(mix(seed) ^ caller << 8 ^ what) % below;
        let callers: Vec<_> = (0..2 + draw(0, 9, 40))
            .map(|at| Caller {
                starts: draw(at, 0, 1 + draw(0, 8, 600)) as u32,
                need: [40 << 10, 1 + draw(at, 1, 20 * MIB), 1 + draw(at, 1, BUDGET)]
                    [draw(at, 2, 3) as usize],
                steps: 1 + draw(at, 3, 80),
                declares: draw(at, 4, 2) == 0,
                stops: draw(at, 5, 10) == 0,
            })
            .collect();
        let outcomes = simulate(&callers, seed);
        for (caller, outcome) in callers.iter().zip(&outcomes).filter(|(caller, _)| !caller.stops) {
            if caller.need == 40 << 10 {
                assert_eq!(
                    *outcome,
                    Outcome::Answered { waited: Duration::ZERO },
                    "small calls flow: seed {seed}"
                );
            }
        }
        let first = (0..callers.len()).min_by_key(|&at| callers[at].starts).unwrap();
        assert!(
            is_answered(&outcomes[first])
                || callers[first].stops
                || callers[first].need > large_part(BUDGET)
        );
        answered += outcomes.iter().filter(|outcome| is_answered(outcome)).count();
        refused += outcomes
            .iter()
            .filter(|&&outcome| outcome == Outcome::Refused(Refusal::NoRoom))
            .count();
    }
    assert!(refused > 100 && answered > 2 * refused, "{answered} answered, {refused} refused");
}

#[test]
fn a_large_call_gets_through_a_stream_of_later_ones() {
    for declares in [true, false] {
        let mut callers: Vec<_> = (0..200).map(|at| caller(5 * at, 13, 17)).collect();
        callers.push(Caller { declares, ..caller(100, 88, 30) });
        let Outcome::Answered { waited } = simulate(&callers, 1)[200] else {
            panic!("it was refused")
        };
        assert!(waited <= 4 * GRACE, "{waited:?}");
    }
}

#[test]
fn calls_that_declare_take_turns_and_none_is_turned_away() {
    for seed in 0..20 {
        assert!(simulate(&[caller(0, 60, 20); 5], seed).iter().all(is_answered));
    }
}

#[test]
fn a_call_that_cannot_fit_beside_an_earlier_one_waits_at_its_start_and_lets_others_pass() {
    let mut ledger = Ledger::new(BUDGET, Duration::from_secs(3600));
    let standings: [_; 3] = std::array::from_fn(|_| Rc::new(Cell::new(Standing::Running)));
    let [slow, doomed, fitting] =
        standings.clone().map(|standing| ledger.open(standing, Duration::ZERO));
    let ask = |bytes, claim| Request { bytes: bytes * MIB, claim: claim * MIB, deadline: None };
    assert_eq!(ledger.request(slow, ask(50, 50), TICK), Standing::Running);
    assert_eq!(ledger.request(doomed, ask(1, 55), TICK), Standing::Waiting);
    assert_eq!(ledger.request(fitting, ask(40, 40), TICK), Standing::Running);
    // Once the earlier call has gone, no further call passes it.
    ledger.close(slow, 2 * TICK);
    let newcomer = ledger.open(standings[0].clone(), 2 * TICK);
    assert_eq!(ledger.request(newcomer, ask(1, 10), 2 * TICK), Standing::Waiting);
    ledger.close(fitting, 3 * TICK);
    assert_eq!(standings[1].get(), Standing::Running);
}

#[test]
fn real_overload_is_shed() {
    let outcomes = simulate(&[caller(0, 60, 40); 60], 1);
    let answered = outcomes.iter().filter(|outcome| is_answered(outcome)).count();
    assert!((3..30).contains(&answered), "{answered}");
    assert!(
        outcomes.iter().all(
            |outcome| !matches!(outcome, Outcome::Answered { waited } if *waited > 3 * PATIENCE)
        )
    );
}

#[test]
fn a_call_that_has_stopped_loses_its_place_only_when_it_is_needed() {
    let stopped = Caller { stops: true, ..caller(0, 60, 5) };
    let outcomes = simulate(&[stopped, caller(1000, 30, 5)], 1);
    assert_eq!(outcomes, [Outcome::StillStopped, Outcome::Answered { waited: Duration::ZERO }]);
    let outcomes = simulate(&[stopped, caller(20, 60, 5)], 1);
    assert!(outcomes[0] == Outcome::Refused(Refusal::Idle(STALL)) && is_answered(&outcomes[1]));
}
