//! How a file's plans are read: what the flags say, and what a saved answer records of it.

use std::collections::BTreeMap;

use clap::Args;
use scarecrow::files::{IdKind, PlanReader, ReadOptions};
use serde::{Deserialize, Serialize};

pub const MAX_COST_DECIMALS: u8 = 9;
const FIELDS: [&str; 5] = ["direction", "x", "y", "cost", "id"];

/// How to read the plans.
#[derive(Args)]
#[command(next_help_heading = "Reading")]
pub struct ReadFlags {
    /// Let costs have up to N decimals, such as 2 for 12.50. They are read and printed exactly
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=i64::from(MAX_COST_DECIMALS)))]
    pub cost_decimals: Option<u8>,
    /// Take direction, x, y or cost from the column NAME, as in cost=price_eur. Give it once for each
    #[arg(long = "column", value_name = "FIELD=NAME", value_parser = parse_column)]
    columns: Vec<(String, String)>,
    /// Take a table's ids from this column [default: id, plan_id, or a first column whose name ends in id, no, number, key or code]
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// Number the plans from 1, whatever columns the table has
    #[arg(long, conflicts_with_all = ["id_column", "text_ids"])]
    no_ids: bool,
    /// Read a table's ids as text, even if all are integers
    #[arg(long)]
    text_ids: bool,
    /// The file's encoding, such as windows-1252 or shift_jis [default: UTF-8, or what a byte-order mark says]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

fn parse_column(text: &str) -> Result<(String, String), String> {
    let pair = text.split_once('=').map(|(field, name)| (field.trim().to_lowercase(), name.into()));
    pair.filter(|(field, _)| FIELDS.contains(&field.as_str()))
        .ok_or_else(|| "it must be direction, x, y or cost, then = and the column's name".into())
}

impl ReadFlags {
    /// For plans that are to be solved.
    pub fn options(&self, trust_ids: bool) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.ids = IdKind::AsWritten;
        options.trust_ids = trust_ids;
        self.applied_to(options)
    }

    /// For the plans of a saved answer, which are read as it records unless a flag says otherwise.
    pub fn options_for(&self, saved: Reading) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.ids = if saved.text_ids { IdKind::Text } else { IdKind::LikeTheFirst };
        options.ignores_other_ids = true;
        options.cost_decimals = saved.cost_decimals.unwrap_or(0);
        options.columns = saved.columns;
        options.encoding = saved.encoding;
        match saved.id_column {
            Some(IdColumn::Named(name)) => options.id_column = Some(name),
            Some(IdColumn::Used(false)) if self.named_id_column().is_none() => {
                options.ids = IdKind::None
            }
            _ => {}
        }
        self.applied_to(options)
    }

    fn named_id_column(&self) -> Option<&String> {
        let named = self.columns.iter().rfind(|(field, _)| field == "id");
        self.id_column.as_ref().or(named.map(|(_, name)| name))
    }

    fn applied_to(&self, mut options: ReadOptions) -> ReadOptions {
        options.cost_decimals = self.cost_decimals.unwrap_or(options.cost_decimals);
        options.columns.extend(self.columns.iter().filter(|(field, _)| field != "id").cloned());
        options.id_column = self.named_id_column().cloned().or(options.id_column);
        options.encoding = self.encoding.clone().or(options.encoding);
        if self.no_ids {
            options.ids = IdKind::None;
        } else if self.text_ids {
            options.ids = IdKind::Text;
        }
        options
    }
}

/// What a saved answer records. Defaults are left out, so that a plain file's answer has none of it.
#[derive(Clone, Default)]
pub struct Reading {
    /// The number of decimals. Costs, prices and weights count units of the last one.
    pub cost_decimals: Option<u8>,
    pub text_ids: bool,
    pub id_column: Option<IdColumn>,
    pub columns: BTreeMap<String, String>,
    pub encoding: Option<String>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(untagged, expecting = "id_column must be a column's name, or false")]
pub enum IdColumn {
    Named(String),
    Used(bool),
}

impl Reading {
    /// How `reader`, which was opened with these `options`, has read its file.
    pub fn of(options: &ReadOptions, reader: &PlanReader) -> Self {
        let name = options.id_column.as_deref().or(reader.inferred_id_column());
        Self {
            cost_decimals: Some(options.cost_decimals).filter(|&decimals| decimals > 0),
            text_ids: reader.text_ids().is_some(),
            id_column: match options.ids {
                IdKind::None => Some(IdColumn::Used(false)),
                _ => name.map(|name| IdColumn::Named(name.into())),
            },
            columns: options.columns.clone(),
            encoding: options.encoding.clone(),
        }
    }
}
