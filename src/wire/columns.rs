//! Plans to columns.

use super::proto::PlanColumns;
use crate::model::{InputError, Plan};

/// Packs a stream of plans, one chunk at a time.
#[derive(Default)]
pub(crate) struct Packer {
    /// In all chunks so far.
    pub plans: usize,
    with_ids: bool,
    directions: Vec<u8>,
    numbers: [Vec<[u8; 4]>; 3],
    ids: Vec<[u8; 8]>,
}

impl Packer {
    pub fn reserve(&mut self, plans: usize) {
        self.directions.reserve(plans);
        self.numbers.iter_mut().for_each(|column| column.reserve(plans));
    }

    /// Refuses a plan that columns cannot express.
    #[inline(always)]
    pub fn push(&mut self, plan: Plan) -> Result<(), InputError> {
        if self.plans == 0 {
            self.with_ids = plan.id.is_some();
        }
        self.plans += 1;
        plan.check(self.plans, self.with_ids)?;
        self.directions.push(plan.direction as u8);
        let [xs, ys, costs] = &mut self.numbers;
        xs.push(plan.x.to_le_bytes());
        ys.push(plan.y.to_le_bytes());
        costs.push(plan.cost.to_le_bytes());
        if let Some(id) = plan.id {
            self.ids.push(id.to_le_bytes());
        }
        Ok(())
    }

    /// The plans pushed since the last chunk.
    pub fn take_chunk(&mut self) -> PlanColumns {
        let [xs, ys, costs] =
            std::mem::take(&mut self.numbers).map(|column| column.into_flattened().into());
        let (directions, ids) =
            (std::mem::take(&mut self.directions), std::mem::take(&mut self.ids));
        PlanColumns {
            directions: directions.into(),
            xs,
            ys,
            costs,
            ids: ids.into_flattened().into(),
        }
    }
}
