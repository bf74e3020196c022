//! Answers as JSON, under the proto's field names. Users save these, so fields may only be added.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::io::{self, Write};

use scarecrow::client::Reply;
use scarecrow::files::TextIds;
use scarecrow::proto::{Direction, SolveStatus};
use scarecrow::{Answer, EntryPrice, Outcome, Selection, Shortfall, Sweep, Witness};
use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::notation::Notation;

/// Reading also takes protobuf's own JSON, as `grpcurl` prints it: camel case, numbers in
/// quotes, and zeros left out.
#[derive(Deserialize, Serialize)]
#[serde(expecting = "what `scarecrow solve --json` prints")]
pub struct SavedAnswer<Ids = Vec<Id>, Costs = IgnoredAny, Steps = IgnoredAny> {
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
    /// Costs, prices and weights count units of the last of so many decimals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost_decimals: Option<u8>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub text_ids: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id_column: Option<String>,
}

/// An id that has been read. Protobuf's JSON has numbers as text too.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a number or text")]
pub enum Id {
    Text(Box<str>),
    Number(Number),
}

/// Ids to write.
struct Ids<'a>(&'a [i64], &'a Notation);

impl Serialize for Ids<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self(ids, notation) = self;
        match notation.names {
            Some(_) => serializer.collect_seq(ids.iter().map(|&id| notation.text_id(id))),
            None => ids.serialize(serializer),
        }
    }
}

/// Left out at 0, so that plain files keep the answers that they had.
fn cost_decimals(notation: &Notation) -> Option<u8> {
    Some(notation.cost_decimals).filter(|&decimals| decimals > 0)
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

/// Any number, so that a wrong one is a false claim and not a syntax error.
#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum Number {
    Whole(i64),
    Real(f64),
}

use Number::{Real, Whole};

pub fn write_answer(
    out: &mut impl Write,
    reply: &Reply<Outcome>,
    notation: &Notation,
) -> io::Result<()> {
    let prices = reply.answer.prices.as_ref();
    let mut saved: SavedAnswer<_, _, Vec<SavedStep>> = SavedAnswer {
        break_even_costs: prices.map(|prices| &prices.break_even_costs[..]),
        entry_prices: prices.map(|prices| prices.entry_prices.iter().map(SavedStep::of).collect()),
        status: SolveStatus::Infeasible.as_str_name().into(),
        total_cost: Whole(-1),
        selected_plan_ids: Ids(&[], notation),
        plan_count: Some(Whole(reply.plan_count as i64)),
        shortfall: None,
        certificate: None,
        cost_decimals: cost_decimals(notation),
        text_ids: notation.names.is_some(),
        id_column: notation.id_column.clone(),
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
            saved.selected_plan_ids = Ids(&selection.plan_ids, notation);
            saved.certificate =
                selection.certificate.as_ref().map(|points| points.iter().map(save).collect());
        }
        &Answer::Infeasible(Shortfall { max_coverage, x, y }) => {
            let max_coverage = Whole(max_coverage as i64);
            saved.shortfall = Some(SavedShortfall { max_coverage, x: Real(x), y: Real(y) });
        }
    }
    serde_json::to_writer(&mut *out, &saved)?;
    writeln!(out)
}

pub fn write_sweep(
    out: &mut impl Write,
    reply: &Reply<Sweep>,
    notation: &Notation,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct SavedSweep<'a> {
        total_costs: &'a [u64],
        added_plan_ids: Ids<'a>,
        plan_count: u64,
        max_coverage: usize,
        #[serde(skip_serializing_if = "Option::is_none")]
        cost_decimals: Option<u8>,
    }
    let Sweep { total_costs, added_plan_ids } = &reply.answer;
    let saved = SavedSweep {
        total_costs,
        added_plan_ids: Ids(added_plan_ids, notation),
        cost_decimals: cost_decimals(notation),
        plan_count: reply.plan_count,
        max_coverage: total_costs.len(),
    };
    serde_json::to_writer(&mut *out, &saved)?;
    writeln!(out)
}

impl SavedAnswer {
    /// Whether some id is text that spells no number.
    pub fn has_words(&self) -> bool {
        self.selected_plan_ids.iter().any(|id| id.number().is_none())
    }

    /// The number of each plan of `ids` whose text is among the selected ids.
    pub fn numbers_in(&self, ids: &TextIds) -> io::Result<Numbers> {
        let selected: HashSet<&str> = self.selected_plan_ids.iter().filter_map(Id::text).collect();
        let mut numbers = HashMap::new();
        ids.scan(|number, id| {
            numbers.extend(selected.contains(id).then(|| (id.into(), number)));
            Ok(())
        })?;
        Ok(numbers)
    }

    /// What the file claims about an instance of `plans`, or how it contradicts itself.
    pub fn into_answer(self, plans: usize, text_ids: Option<&Numbers>) -> Result<Answer, String> {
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
                    plan_ids: resolve(&self.selected_plan_ids, text_ids)?,
                    certificate: (!witnesses.is_empty()).then_some(witnesses),
                }))
            }
            (Some(SolveStatus::Infeasible), Some(SavedShortfall { max_coverage, x, y })) => {
                if self.total_cost.real() != -1.0
                    || !self.selected_plan_ids.is_empty()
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

/// Plan numbers, by text id.
type Numbers = HashMap<Box<str>, i64>;

/// The ids as the checker knows them: for text, the plans' numbers.
fn resolve(ids: &[Id], text_ids: Option<&Numbers>) -> Result<Vec<i64>, String> {
    let mut seen = HashSet::new();
    let resolve = |id: &Id| match (id, text_ids) {
        (_, None) => id.number().ok_or("an id is not a number")?.whole("id"),
        (Id::Number(_), Some(_)) => Err("an id is a number, but the file's ids are text".into()),
        (Id::Text(text), Some(texts)) => match texts.get(text).copied() {
            Some(number) if seen.insert(number) => Ok(number),
            Some(_) => Err(format!("id {text:?} is selected twice")),
            None => Err(format!("no plan has id {text:?}")),
        },
    };
    ids.iter().map(resolve).collect()
}

impl Id {
    fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    fn number(&self) -> Option<Number> {
        match self {
            Self::Text(text) => Number::parse(text),
            Self::Number(number) => Some(*number),
        }
    }
}

impl Number {
    fn parse(text: &str) -> Option<Self> {
        text.parse().map(Whole).or_else(|_| text.parse().map(Real)).ok()
    }

    fn whole<T: TryFrom<i64>>(self, name: &str) -> Result<T, String> {
        match self {
            Whole(value) => value.try_into().map_err(|_| format!("{name} {value} is out of range")),
            Real(value) if value.fract() == 0.0 && value.abs() < (1u64 << 53) as f64 => {
                Whole(value as i64).whole(name)
            }
            Real(value) => Err(format!("{name} {value:?} is not written as a 64-bit integer")),
        }
    }

    fn real(self) -> f64 {
        match self {
            Whole(value) => value as f64,
            Real(value) => value,
        }
    }
}

impl Default for Number {
    fn default() -> Self {
        Whole(0)
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NumberVisitor)
    }
}

struct NumberVisitor;

impl de::Visitor<'_> for NumberVisitor {
    type Value = Number;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a number")
    }

    fn visit_i64<E>(self, value: i64) -> Result<Number, E> {
        Ok(Whole(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Number, E> {
        Ok(value.try_into().map_or(Real(value as f64), Whole))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Number, E> {
        Ok(Real(value))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Number, E> {
        Number::parse(text).ok_or_else(|| E::custom("expected a number"))
    }
}
