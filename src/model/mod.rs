//! Plans, instances and answers. An instance is valid once built; nothing here does I/O.

mod answer;
mod batch;
mod builder;
mod error;
mod instance;
mod plan;
mod prices;
mod query;

pub use answer::{Answer, Outcome, Selection, Shortfall, Sweep, Witness};
pub use batch::Batch;
pub(crate) use batch::Packer;
pub use builder::InstanceBuilder;
pub(crate) use error::Field;
pub use error::InputError;
pub use instance::Instance;
pub(crate) use instance::InstanceColumns;
pub(crate) use plan::MAX_STREAM_PLANS;
pub use plan::{Direction, Plan};
pub use prices::{EntryPrice, Prices};
pub use query::{Query, Ties};
