//! Protects every point of the plane K times, with half-planes of least total cost.
//!
//! ```
//! use scarecrow::{Answer, Direction, Instance, Plan, Verdict};
//!
//! let instance = Instance::new(&[
//!     Plan::new(Direction::West, 36, 73, 78),
//!     Plan::new(Direction::East, 63, 26, 19),
//!     Plan::new(Direction::East, 15, 49, 21),
//! ])?;
//! let answer = scarecrow::solve_certified(&instance, 1)?;
//!
//! let Answer::Optimal(selection) = &answer else { panic!("two of these cover the plane") };
//! assert_eq!((selection.total_cost, &selection.plan_ids[..]), (99, &[1, 3][..]));
//! assert_eq!(scarecrow::verify(&instance, 1, &answer)?, Verdict::Optimal);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | Cargo feature | adds |
//! |---|---|
//! | none | [`solve`], [`sweep`], [`verify`], [`Shortlist`] and [`Family`]: no gRPC, no async |
//! | `client` | `client`, the Rust client, and `proto`, the generated types |
//! | `server` | `server`, the service, to run inside another program |
//! | `cli` (default) | `files`, which reads instance files, and the `scarecrow` binary |

// The inner layers serve every feature, so a build with fewer leaves parts of them unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod families;
mod ids;
mod memory;
mod mix;
mod model;
mod solver;
mod stream;
#[cfg(feature = "client")]
mod tls;
mod verify;
#[cfg(feature = "client")]
mod wire;

#[cfg(feature = "client")]
pub mod client;
#[cfg(feature = "cli")]
pub mod files;
#[cfg(feature = "server")]
pub mod server;

pub use families::Family;
pub use model::{
    Answer, Batch, Direction, EntryPrice, InputError, Instance, InstanceBuilder, Outcome, Plan,
    Prices, Query, Selection, Shortfall, Sweep, Ties, Witness,
};
pub use solver::{solve, solve_certified, solve_with, sweep, sweep_with};
pub use stream::Shortlist;
pub use verify::{Rejection, Verdict, verify};
#[cfg(fuzzing)]
pub use wire::chunk::decode_request;
#[cfg(feature = "client")]
pub use wire::proto;
