//! The servers that a client takes in turn, and the lookups that find them.
//!
//! tonic's own balancer picks at random, and cannot keep a retry away from the replica that failed.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::future::join_all;
use tokio::sync::OnceCell;
use tokio::time::Instant;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;

use super::dial::Dialer;
use super::error::Error;
use super::options::Options;
use super::replica::{Replica, locked};
use crate::mix::jitter;

/// Names are looked up again after this long.
const MAX_LOOKUP_AGE: Duration = Duration::from_secs(30);
/// While all replicas are out, they may have moved.
const MAX_LOOKUP_AGE_IF_ALL_ARE_OUT: Duration = Duration::from_millis(250);

/// Whether the next call starts at the next replica. What only prepares a call keeps the turn, so that
/// a client that makes one call needs one replica.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Turn {
    Keep,
    Pass,
}

#[derive(Debug)]
pub(super) struct Replicas {
    /// One for each address that the caller has given.
    named: Vec<Dialer>,
    first_lookup: OnceCell<()>,
    rotation: Mutex<Rotation>,
}

#[derive(Debug)]
struct Rotation {
    /// Those of each of the `named`. None of these lists is empty.
    groups: Vec<Vec<Arc<Replica>>>,
    turn: usize,
    /// It is unset while a lookup is under way.
    looked_up_at: Option<Instant>,
}

impl Replicas {
    pub fn at(named: Vec<Dialer>) -> Self {
        // If a name is unknown, dialling it says so.
        Self::new(named.iter().map(|dialer| vec![Replica::at(dialer.clone())]).collect(), named)
    }

    pub fn over(channel: Channel) -> Self {
        Self::new(vec![vec![Replica::over(channel)]], Vec::new())
    }

    fn new(groups: Vec<Vec<Arc<Replica>>>, named: Vec<Dialer>) -> Self {
        let turn = (jitter() * f64::from(u16::MAX)) as usize;
        let rotation = Rotation { groups, turn, looked_up_at: None }.into();
        Self { named, first_lookup: OnceCell::new(), rotation }
    }

    pub fn may_carry_token(&self) -> Result<(), Error> {
        self.named.iter().try_for_each(Dialer::may_carry_token)
    }

    /// All of them, in the order in which to try them.
    pub async fn round(self: &Arc<Self>, turn: Turn) -> Vec<Arc<Replica>> {
        self.first_lookup.get_or_init(|| self.look_up()).await;
        self.look_up_if_due();
        let mut rotation = locked(&self.rotation);
        let all = rotation.groups.iter().flatten().cloned();
        let (mut out, mut round): (Vec<_>, Vec<_>) = all.partition(|replica| replica.is_out());
        for part in [&mut round, &mut out] {
            let first = rotation.turn % part.len().max(1);
            part.rotate_left(first);
        }
        rotation.turn = rotation.turn.wrapping_add(usize::from(turn == Turn::Pass));
        round.append(&mut out);
        round
    }

    /// The probes carry the `headers` of a call. A lone replica needs none, since it gets every call.
    pub fn probe_those_out(&self, options: &Arc<Options>, headers: &MetadataMap) {
        let rotation = locked(&self.rotation);
        let all = rotation.groups.iter().flatten();
        if all.clone().count() > 1 {
            all.for_each(|replica| replica.probe_if_due(options, headers));
        }
    }

    /// No call waits for it.
    pub fn look_up_if_due(self: &Arc<Self>) {
        let mut rotation = locked(&self.rotation);
        let are_all_out = rotation.groups.iter().flatten().all(|replica| replica.is_out());
        let most = if are_all_out { MAX_LOOKUP_AGE_IF_ALL_ARE_OUT } else { MAX_LOOKUP_AGE };
        if rotation.looked_up_at.take_if(|at| at.elapsed() > most).is_some() {
            let replicas = self.clone();
            tokio::spawn(async move { replicas.look_up().await });
        }
    }

    /// Replicas that stay keep their connections, and a name whose lookup fails keeps its replicas.
    async fn look_up(&self) {
        let found = join_all(self.named.iter().map(Dialer::replicas)).await;
        let mut rotation = locked(&self.rotation);
        for (group, dialers) in rotation.groups.iter_mut().zip(found) {
            let Some(dialers) = dialers else { continue };
            let replica_at = |dialer: Dialer| {
                let is_there = |own: &Dialer| own.addresses == dialer.addresses;
                let known = group.iter().find(|one| one.dialer.as_ref().is_some_and(is_there));
                known.cloned().unwrap_or_else(|| Replica::at(dialer))
            };
            *group = dialers.into_iter().map(replica_at).collect();
        }
        rotation.looked_up_at = Some(Instant::now());
    }
}
