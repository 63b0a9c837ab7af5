//! The links of all rows, in two bytes each. They are read at random, and at four they would not stay in the
//! cache that a server has for each thread.
//!
//! Rows with the same byte lead to neighbouring rows, in order. So they can share one [`Jump`], if each knows its
//! place among them. The rows are divided into *stretches*, and each stretch hands out 16-bit *tickets*, in *books*
//! of 128. A book has one jump, and its tickets lead to neighbouring rows.
//!
//! ```text
//! row       0    1    2    3    4        book   tickets   jump
//! byte      b    a    b    b    a        0      0..128    a, to the ticket + 0
//! ticket    128  0    129  130  1        1      128..256  b, to the ticket - 126
//! leads to  2    0    3    4    1
//! ```

use std::ops::Range;

use crate::format::MAX_BLOCK;
use crate::simd::{Indices, Kernels, Octet};
use crate::stage::bwt::{POSITION_BITS, POSITION_MASK};

/// The rows of a stretch. A longer one would leave no books for leaps.
pub const STRETCH: u32 = if cfg!(fuzzing) { 1 << 10 } else { 1 << 14 };
/// The tickets in a book. Fewer would make for more jumps, and more for fewer books.
pub const BOOK: u32 = if cfg!(fuzzing) { 32 } else { 128 };
/// The books of a stretch. Its rows need one for each byte, and one more whenever one is used up.
const BOOKS: u32 = 512;
const _: () = assert!(256 + STRETCH / BOOK <= BOOKS && BOOKS * BOOK <= 1 << u16::BITS);

pub const ROWS: usize = 1 << POSITION_BITS;
const STRETCHES: usize = ROWS / STRETCH as usize;
pub const JUMPS: usize = STRETCHES * BOOKS as usize;

/// What a step spells: a byte if it is below 256, and otherwise a phrase.
pub type Symbol = u16;
pub const SYMBOLS: usize = 1 << Jump::SYMBOL_BITS;

/// A symbol, and above it the distance from a ticket to the row that it leads to.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub struct Jump(u32);

impl Jump {
    const SYMBOL_BITS: u32 = u32::BITS - POSITION_BITS;

    #[inline(always)]
    pub fn new(symbol: Symbol, distance: u32) -> Self {
        Self(symbol.into()).plus(distance)
    }

    #[inline(always)]
    pub fn plus(self, rows: u32) -> Self {
        Self(self.0.wrapping_add(rows << Self::SYMBOL_BITS))
    }

    #[inline(always)]
    pub fn symbol(self) -> Symbol {
        (self.0 % SYMBOLS as u32) as Symbol
    }

    #[inline(always)]
    pub fn target(self, ticket: u16) -> u32 {
        ((self.0 >> Self::SYMBOL_BITS) + u32::from(ticket)) & POSITION_MASK
    }
}

/// One step of a walk.
#[derive(Clone, Copy)]
pub struct Link {
    pub symbol: Symbol,
    pub target: u32,
}

/// The number of a book among those of all stretches.
#[inline(always)]
fn book_number(row: u32, ticket: u16) -> usize {
    (row / STRETCH * BOOKS + u32::from(ticket) / BOOK) as usize % JUMPS
}

/// There is room for a book of tickets after the last row.
const TICKETS: usize = (MAX_BLOCK + BOOK as usize).next_multiple_of(STRETCH as usize);
/// The size of a table in 16-bit halves. It is just over [`ROWS`], so that all but padding lies in one huge page.
const HALVES: usize = ROWS + 2 + if cfg!(fuzzing) { 2 * JUMPS } else { 0 };

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Table {
    pub tickets: [u16; TICKETS],
    jumps: [Jump; JUMPS],
    /// For each stretch, how many of its books are open.
    books: [u32; STRETCHES],
    /// With this, any number below [`ROWS`] is an index into the table as a whole, and needs no bounds check.
    padding: [u16; HALVES - TICKETS - 2 * (JUMPS + STRETCHES)],
}

impl Table {
    /// The first half of [`Self::link`] for eight rows: their tickets, and the numbers of their books.
    #[inline(always)]
    pub fn tickets<K: Kernels>(&self, kernels: K, rows: &Indices<ROWS>) -> (K::Octet, Indices<JUMPS>) {
        let tickets = kernels.gather_halves(bytemuck::cast_ref::<_, [u16; HALVES]>(self), rows);
        let first_books = kernels.octet(*rows.lanes()) >> STRETCH.ilog2() << BOOKS.ilog2();
        (tickets, Indices::new(first_books | tickets >> BOOK.ilog2()))
    }

    /// The second half: the symbols and the targets.
    #[inline(always)]
    pub fn links<K: Kernels>(
        &self,
        kernels: K,
        tickets: K::Octet,
        books: &Indices<JUMPS>,
    ) -> (K::Octet, Indices<ROWS>) {
        let jumps = kernels.gather(bytemuck::cast_ref(&self.jumps), books);
        (jumps & jumps.filled(SYMBOLS as u32 - 1), Indices::new(tickets + (jumps >> Jump::SYMBOL_BITS)))
    }

    #[inline(always)]
    pub fn link(&self, row: u32) -> Link {
        self.link_of(row, self.tickets[row as usize])
    }

    /// The link that a row in the stretch of `row` has with `ticket`.
    #[inline(always)]
    pub fn link_of(&self, row: u32, ticket: u16) -> Link {
        let jump = self.jumps[book_number(row, ticket)];
        Link { symbol: jump.symbol(), target: jump.target(ticket) }
    }

    /// Forgets the books of the stretch of `row`.
    #[inline(always)]
    pub fn clear_stretch(&mut self, row: u32) {
        self.books[(row / STRETCH) as usize] = 0;
    }

    /// How many more books the stretch of `row` can open.
    #[inline(always)]
    pub fn spare_books(&self, row: u32) -> u32 {
        BOOKS - self.books[(row / STRETCH) as usize]
    }

    /// Opens a book in the stretch of `row`, and returns its first ticket, which has `link`.
    #[inline(always)]
    pub fn open_book(&mut self, row: u32, link: Link) -> u16 {
        let books = &mut self.books[(row / STRETCH) as usize % STRETCHES];
        debug_assert!(*books < BOOKS);
        let ticket = (*books * BOOK) as u16;
        *books += 1;
        let jump = Jump::new(link.symbol, link.target.wrapping_sub(ticket.into()));
        self.jumps[book_number(row, ticket)] = jump;
        ticket
    }

    /// Gives `link` to the first of some rows of one stretch, and the next targets to the others.
    #[inline(always)]
    pub fn relink(&mut self, rows: Range<u32>, mut link: Link) {
        for start in rows.clone().step_by(BOOK as usize) {
            let first = self.open_book(start, link);
            let tickets = &mut self.tickets[start as usize..rows.end.min(start + BOOK) as usize];
            for (offset, ticket) in (0..).zip(tickets) {
                *ticket = first + offset;
            }
            link.target += BOOK;
        }
    }

    /// Moves the targets in the stretches before the row `end`, each by its byte's `distance`.
    pub fn move_targets(&mut self, end: u32, distances: &[u32; 256]) {
        let stretches = self.jumps.chunks_mut(BOOKS as usize).zip(self.books);
        for (jumps, books) in stretches.take(end.div_ceil(STRETCH) as usize) {
            for jump in &mut jumps[..books as usize] {
                *jump = jump.plus(distances[usize::from(jump.symbol() as u8)]);
            }
        }
    }
}
