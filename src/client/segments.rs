//! Cuts a long source down a segment at a time, so that no call is long, and any can be repeated.
//!
//! A shortlist stands for all the plans that it was made from. So the survivors of all segments but the
//! last, and then that one, give the answer of the whole. No server keeps anything between the calls.

use std::future::poll_fn;

use tonic::Code;

use super::attempts::Deadline;
use super::exchange::{Numbering, SHORTLIST, Sending};
use super::feed::{Feed, MAX_KEPT_BYTES, bytes_of};
use super::upload::{Reader, Upload};
use super::{Client, Error};
use crate::model::{Batch, Packer, Plan, Query};
use crate::wire::answers;

/// A plan with an id, in a batch.
const MAX_PLAN_BYTES: usize = 21;

const UNTRUSTED_IDS: &str = "the source can be read only once, and its ids must all reach one server to be \
    checked for repeats. If they are unique, set trust_ids (--trust-ids), and it is sent in segments";
const NO_LIMIT: &str = "the source can be read only once, and a sweep without a limit needs all its \
    plans in one call. Give the highest coverage that is wanted (-k), and it is sent in segments";
const NO_SHRINKING: &str = "the source can be read only once, and too many of its plans matter to send it \
    in segments. If costs tie, set Ties::Widest (--ties widest); if K is high, raise segment_bytes (--segment-size)";
const NO_SHORTLIST: &str =
    "the source can be read only once, and the server cannot shortlist its segments";

/// The source, as far as it has not been gathered.
struct Gatherer {
    rest: Option<Reader>,
    segment_bytes: usize,
}

impl Gatherer {
    /// Adds batches to `segment` until it is full, or the source has ended.
    async fn fill(&mut self, mut segment: Vec<Batch>) -> Result<Vec<Batch>, Error> {
        let mut bytes: usize = segment.iter().map(bytes_of).sum();
        while bytes < self.segment_bytes
            && let Some(rest) = &mut self.rest
        {
            match poll_fn(|context| rest.poll_next(context)).await? {
                Some(batch) => {
                    bytes += bytes_of(&batch);
                    segment.push(batch);
                }
                None => self.rest = None,
            }
        }
        Ok(segment)
    }
}

/// What is left of the segments so far.
struct Shortlisted<'a> {
    client: &'a Client,
    query: &'a Query,
    deadline: Deadline,
    plans: Vec<Plan>,
    numbering: Numbering,
    /// How many plans there were when all were last shortlisted together.
    merged: usize,
}

impl Client {
    /// The plans of the one call that gives the answer for `upload`.
    pub(super) async fn cut_down(
        &self,
        upload: &Upload,
        query: &Query,
        deadline: Deadline,
    ) -> Result<Sending, Error> {
        let segment_bytes = self.options.segment_bytes;
        let chunk_plans = self.options.chunk_plans.get();
        if segment_bytes == 0 || upload.whole.is_some() {
            return Ok(Sending::as_it_comes(upload, chunk_plans));
        }
        let rest = Some(upload.start(chunk_plans.min(segment_bytes / (4 * MAX_PLAN_BYTES))));
        let mut source = Gatherer { rest, segment_bytes };
        let mut held = source.fill(Vec::new()).await?;
        let mut obstacle = match held.first() {
            Some(batch) if !batch.ids.is_empty() && !query.trust_ids => Some(UNTRUSTED_IDS),
            _ if query.coverage == Query::NO_LIMIT => Some(NO_LIMIT),
            _ => None,
        };
        let mut left = Shortlisted {
            client: self,
            query,
            deadline,
            plans: Vec::new(),
            numbering: Numbering::default(),
            merged: 0,
        };
        while obstacle.is_none() && source.rest.is_some() {
            // A plan takes more of a server's memory in a shortlist than in a solve. So half a segment
            // finds out whether the source shrinks, and one that does not needs no more than in one call.
            let later =
                held.split_off(if left.merged == 0 { held.len().div_ceil(2) } else { held.len() });
            let next;
            (obstacle, next) = tokio::try_join!(left.absorb(&mut held), source.fill(later))?;
            held.extend(next);
        }
        let batches = left.batches().chain(held).collect();
        Ok(Sending {
            feed: Feed::new(batches, source.rest, if upload.reopens { 0 } else { MAX_KEPT_BYTES }),
            declared: upload.count.map(|count| count - left.numbering.dropped),
            numbering: left.numbering,
            obstacle: obstacle.unwrap_or_default(),
        })
    }
}

impl Shortlisted<'_> {
    fn batches(&self) -> impl Iterator<Item = Batch> {
        self.plans
            .chunks(self.client.options.chunk_plans.get())
            .map(|plans| Packer::pack(plans.iter().copied()))
    }

    /// Takes the survivors of `segment`, and empties it. Returns why no more segments should follow, if
    /// there is a reason; `segment` may then be as it was.
    async fn absorb(&mut self, segment: &mut Vec<Batch>) -> Result<Option<&'static str>, Error> {
        let count: usize = segment.iter().map(Batch::len).sum();
        if self.merged == 0 && self.query.coverage > count as u64 / 4 {
            return Ok(Some(NO_SHRINKING));
        }
        let Some(indexes) = self.shortlist(segment).await? else { return Ok(Some(NO_SHORTLIST)) };
        let before = self.plans.len() as i64 + self.numbering.dropped as i64;
        self.numbering.survivors.extend(indexes.iter().map(|&index| before + index as i64 + 1));
        self.numbering.dropped += (count - indexes.len()) as u64;
        let mut wanted = indexes.iter().peekable();
        let mut start = 0;
        for batch in segment.drain(..) {
            let within =
                std::iter::from_fn(|| wanted.next_if(|&&index| index < start + batch.len()));
            self.plans.extend(within.map(|&index| batch.plan(index - start)));
            start += batch.len();
        }

        let most = self.client.options.segment_bytes / size_of::<Plan>();
        if self.merged == 0 {
            self.merged = self.plans.len();
            return Ok((2 * self.merged > count).then_some(NO_SHRINKING));
        } else if self.plans.len() > most.min(2 * self.merged) {
            let batches: Vec<_> = self.batches().collect();
            let Some(indexes) = self.shortlist(&batches).await? else {
                return Ok(Some(NO_SHORTLIST));
            };
            self.numbering.dropped += (self.plans.len() - indexes.len()) as u64;
            self.numbering.survivors =
                indexes.iter().map(|&index| self.numbering.survivors[index]).collect();
            self.plans = indexes.iter().map(|&index| self.plans[index]).collect();
            self.merged = self.plans.len();
        }
        Ok((self.plans.len() > most).then_some(NO_SHRINKING))
    }

    /// The indexes of the plans of `batches` that can matter, unless the server cannot tell them.
    async fn shortlist(&self, batches: &[Batch]) -> Result<Option<Vec<usize>>, Error> {
        let count = batches.iter().map(|batch| batch.len() as i64).sum();
        // Trusted ids may repeat, so only numbers tell which plans have survived.
        let mut sending =
            Sending::of_batches(batches.iter().cloned().map(Batch::without_ids).collect());
        match self.client.exchange(&SHORTLIST, self.query, &mut sending, None, self.deadline).await
        {
            Ok(pages) => {
                let numbers: Vec<_> = answers::survivors(pages)
                    .into_iter()
                    .flatten()
                    .filter_map(|plan| plan.id)
                    .collect();
                let is_sound = numbers.is_sorted_by(|a, b| a < b)
                    && numbers.first() >= Some(&1)
                    && numbers.last() <= Some(&count);
                let indexes = numbers.iter().map(|&number| (number - 1) as usize);
                is_sound
                    .then(|| Some(indexes.collect()))
                    .ok_or(Error::BadReply("its shortlist is not of the plans sent"))
            }
            Err(Error::Call(status))
                if matches!(status.code(), Code::Unimplemented | Code::ResourceExhausted) =>
            {
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }
}
