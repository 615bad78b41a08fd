//! Libraries that are described by data rather than analysed. `docs/models.md` has the format.

mod catalogue;
mod declarations;
pub mod format;
mod model;
mod needs;
mod statement;

pub use catalogue::Catalogue;
pub use declarations::{Declarations, models};
pub use format::ModelError;
pub use model::Model;
pub use needs::{Needs, Version};
pub use statement::{Parameter, Statement};
