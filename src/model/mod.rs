//! Plans, instances and answers. An instance is valid once built; nothing here does I/O.

mod answer;
mod builder;
mod error;
mod instance;
mod plan;
mod repeats;

pub use answer::{Answer, Selection, Shortfall, Sweep, Witness};
pub use builder::InstanceBuilder;
pub(crate) use builder::RawColumns;
pub(crate) use error::Field;
pub use error::InputError;
pub use instance::Instance;
pub use plan::{Direction, Plan};
