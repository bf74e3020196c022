//! Plans, instances and answers. An instance is valid once built; nothing here does I/O.

mod answer;
mod builder;
mod columns;
mod error;
mod id_log;
mod instance;
mod overlaps;
mod plan;
mod prices;
mod query;
pub(crate) mod repeats;
mod runs;

pub use answer::{Answer, Outcome, Selection, Shortfall, Sweep, Witness};
pub use builder::InstanceBuilder;
pub(crate) use columns::{ColumnBuffer, Columns};
pub(crate) use error::Field;
pub use error::InputError;
pub(crate) use id_log::{CheckedIds, IdLog};
pub use instance::Instance;
pub(crate) use instance::InstanceColumns;
pub(crate) use plan::MAX_STREAM_PLANS;
pub use plan::{Direction, Plan};
pub use prices::{EntryPrice, Prices};
pub use query::{Query, Ties};
pub(crate) use runs::{Runs, RunsBuilder};
