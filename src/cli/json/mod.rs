//! Answers as JSON, under the proto's field names. Users save these, so fields may only be added.

mod ids;
mod number;

use std::collections::BTreeMap;
use std::io::{self, Write};

use scarecrow::client::Reply;
use scarecrow::proto::{Direction, SolveStatus};
use scarecrow::{Answer, EntryPrice, Outcome, Selection, Shortfall, Sweep, Witness};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize, Serializer};

use super::escape;
use super::notation::Notation;
use super::reading::{IdColumn, Reading};
use ids::SavedIds;
use number::Number::{self, Real, Whole};

/// Reading also takes protobuf's own JSON, as `grpcurl` prints it: camel case, numbers in
/// quotes, and zeros left out.
#[derive(Deserialize, Serialize)]
#[serde(expecting = "what `scarecrow solve --json` prints")]
pub struct SavedAnswer<Ids = SavedIds, Costs = IgnoredAny, Steps = IgnoredAny> {
    status: String,
    #[serde(default, alias = "totalCost")]
    total_cost: Number,
    #[serde(default, alias = "selectedPlanIds")]
    selected_plan_ids: Ids,
    #[serde(alias = "planCount")]
    plan_count: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    shortfall: Option<SavedShortfall>,
    #[serde(skip_serializing_if = "Option::is_none")]
    certificate: Option<Vec<SavedWitness>>,
    #[serde(alias = "breakEvenCosts", skip_serializing_if = "Option::is_none")]
    pub break_even_costs: Option<Costs>,
    #[serde(skip_serializing_if = "Option::is_none")]
    entry_prices: Option<Steps>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cost_decimals: Option<u8>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    text_ids: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_column: Option<IdColumn>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    columns: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    encoding: Option<String>,
}

/// Ids to write.
struct ShownIds<'a>(&'a [i64], &'a Notation);

impl Serialize for ShownIds<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(ids, notation) = self;
        match notation.names {
            Some(_) => serializer.collect_seq(ids.iter().map(|&id| notation.text_id(id))),
            None => ids.serialize(serializer),
        }
    }
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct SavedShortfall {
    #[serde(alias = "maxCoverage")]
    max_coverage: Number,
    x: Number,
    y: Number,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct SavedWitness {
    x: Number,
    y: Number,
    weight: Number,
}

#[derive(Serialize)]
struct SavedStep {
    direction: &'static str,
    boundary: i32,
    price: u32,
}

impl SavedStep {
    fn of(step: &EntryPrice) -> Self {
        let direction = Direction::try_from(step.direction as i32).unwrap_or_default();
        Self { direction: direction.as_str_name(), boundary: step.boundary, price: step.price }
    }
}

pub fn write_answer(
    out: &mut impl Write,
    reply: &Reply<Outcome>,
    notation: &Notation,
) -> io::Result<()> {
    let Reading { cost_decimals, text_ids, id_column, columns, encoding } =
        notation.reading.clone();
    let prices = reply.answer.prices.as_ref();
    let mut saved: SavedAnswer<_, _, Vec<SavedStep>> = SavedAnswer {
        break_even_costs: prices.map(|prices| &prices.break_even_costs[..]),
        entry_prices: prices.map(|prices| prices.entry_prices.iter().map(SavedStep::of).collect()),
        status: SolveStatus::Infeasible.as_str_name().into(),
        total_cost: Whole(-1),
        selected_plan_ids: ShownIds(&[], notation),
        plan_count: Some(Whole(reply.plan_count as i64)),
        shortfall: None,
        certificate: None,
        cost_decimals,
        text_ids,
        id_column,
        columns,
        encoding,
    };
    match &reply.answer.answer {
        Answer::Optimal(selection) => {
            let save = |point: &Witness| SavedWitness {
                x: Real(point.x),
                y: Real(point.y),
                weight: Whole(point.weight),
            };
            saved.status = SolveStatus::Optimal.as_str_name().into();
            saved.total_cost = Whole(selection.total_cost as i64);
            saved.selected_plan_ids = ShownIds(&selection.plan_ids, notation);
            saved.certificate =
                selection.certificate.as_ref().map(|points| points.iter().map(save).collect());
        }
        &Answer::Infeasible(Shortfall { max_coverage, x, y }) => {
            let max_coverage = Whole(max_coverage as i64);
            saved.shortfall = Some(SavedShortfall { max_coverage, x: Real(x), y: Real(y) });
        }
    }
    escape::write_json(out, &saved)
}

pub fn write_sweep(
    out: &mut impl Write,
    reply: &Reply<Sweep>,
    notation: &Notation,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct SavedSweep<'a> {
        total_costs: &'a [u64],
        added_plan_ids: ShownIds<'a>,
        plan_count: u64,
        max_coverage: usize,
        #[serde(skip_serializing_if = "Option::is_none")]
        cost_decimals: Option<u8>,
    }
    let Sweep { total_costs, added_plan_ids } = &reply.answer;
    let saved = SavedSweep {
        total_costs,
        added_plan_ids: ShownIds(added_plan_ids, notation),
        cost_decimals: notation.reading.cost_decimals,
        plan_count: reply.plan_count,
        max_coverage: total_costs.len(),
    };
    escape::write_json(out, &saved)
}

impl SavedAnswer {
    /// How its plans were read.
    pub fn reading(&self) -> Reading {
        Reading {
            cost_decimals: self.cost_decimals,
            text_ids: self.text_ids,
            id_column: self.id_column.clone(),
            columns: self.columns.clone(),
            encoding: self.encoding.clone(),
        }
    }

    /// The ids of the selected plans, as they stand in the file.
    pub fn ids(&mut self) -> SavedIds {
        std::mem::take(&mut self.selected_plan_ids)
    }

    /// What the file claims about an instance of `plans`, or how it contradicts itself. `ids` are its
    /// selected ids as the checker knows them, or why they cannot be.
    pub fn into_answer(
        self,
        plans: usize,
        ids: Result<Vec<i64>, String>,
    ) -> Result<Answer, String> {
        if let Some(count) =
            self.plan_count.map(|count| count.whole::<usize>("plan_count")).transpose()?
            && count != plans
        {
            return Err(format!("the answer is for {count} plans, but the file has {plans}"));
        }
        let status = format!(
            "SOLVE_STATUS_{}",
            self.status.to_uppercase().trim_start_matches("SOLVE_STATUS_")
        );
        let witnesses = self.certificate.unwrap_or_default();
        match (SolveStatus::from_str_name(&status), self.shortfall) {
            (Some(SolveStatus::Optimal), None) => {
                let load = |point: SavedWitness| {
                    Ok(Witness {
                        x: point.x.real(),
                        y: point.y.real(),
                        weight: point.weight.whole("weight")?,
                    })
                };
                let witnesses =
                    witnesses.into_iter().map(load).collect::<Result<Vec<_>, String>>()?;
                Ok(Answer::Optimal(Selection {
                    total_cost: self.total_cost.whole("total_cost")?,
                    plan_ids: ids?,
                    certificate: (!witnesses.is_empty()).then_some(witnesses),
                }))
            }
            (Some(SolveStatus::Infeasible), Some(SavedShortfall { max_coverage, x, y })) => {
                if self.total_cost.real() != -1.0
                    || !ids.is_ok_and(|ids| ids.is_empty())
                    || !witnesses.is_empty()
                {
                    return Err(
                        "an infeasible answer must have total_cost -1, no plans and no certificate"
                            .into(),
                    );
                }
                Ok(Answer::Infeasible(Shortfall {
                    max_coverage: max_coverage.whole("max_coverage")?,
                    x: x.real(),
                    y: y.real(),
                }))
            }
            (Some(SolveStatus::Optimal), Some(_)) => {
                Err("an optimal answer cannot have a shortfall".into())
            }
            (Some(SolveStatus::Infeasible), None) => {
                Err("an infeasible answer needs a shortfall".into())
            }
            _ => Err("status must be SOLVE_STATUS_OPTIMAL or SOLVE_STATUS_INFEASIBLE".into()),
        }
    }
}
