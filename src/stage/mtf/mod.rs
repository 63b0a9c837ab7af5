//! Move-to-front coding, with runs of rank 0 written as numbers.
//!
//! ```text
//! c a r a a b  ->  ranks 2 1 3 1 0 3  ->  symbols 3 2 4 2 RUNA 4 EOB
//! ```
//!
//! A rank `r` above 0 is the symbol `r + 1`. A run of `n` zeros is the binary digits of `n + 1` without
//! the leading one, lowest first: RUNA (symbol 0) for a 0, RUNB (symbol 1) for a 1.

mod decode;
mod encode;
mod list;
mod ranks;

pub use decode::Decoder;
pub use encode::encode;
pub use list::List;
pub use ranks::rank;
