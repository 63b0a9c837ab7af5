//! The stages of bzip2 as filters that can be piped together.
//!
//! ```text
//! transform bwt < text | transform mtf | transform huffman > coded
//! transform huffman -d < coded | transform mtf -d | transform bwt -d
//! transform bwt --block-size 900000 --mtf < huge | transform bwt -d --block-size 900000 --mtf
//! ```
//!
//! `bwt` writes the origin row as four big-endian bytes, and then the last column. With `--block-size` it
//! does so for one block after another, and `--mtf` then codes each column with a fresh list.
//! `mtf` starts from all 256 bytes in order.

use std::io::{self, Read, Write};
use std::process::ExitCode;

use pibz::transform::{self, Alphabet};

const USAGE: &str =
    "usage: transform bwt [-d] [--block-size N] [--mtf] | transform mtf [-d] | transform huffman [-d]";
const ORIGIN_LEN: usize = 4;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Default)]
struct Arguments {
    stage: String,
    inverse: bool,
    block_size: Option<usize>,
    mtf: bool,
}

fn parse() -> Option<Arguments> {
    let mut words = std::env::args().skip(1);
    let mut arguments = Arguments { stage: words.next()?, ..Arguments::default() };
    while let Some(word) = words.next() {
        match (arguments.stage.as_str(), word.as_str()) {
            (_, "-d") => arguments.inverse = true,
            ("bwt", "--mtf") => arguments.mtf = true,
            ("bwt", "--block-size") => {
                arguments.block_size =
                    Some(words.next()?.parse().ok().filter(|size| (1..=transform::MAX_LEN).contains(size))?);
            }
            _ => return None,
        }
    }
    ["bwt", "mtf", "huffman"].contains(&arguments.stage.as_str()).then_some(arguments)
}

fn bwt(block: &[u8], mtf: bool) -> Result<Vec<u8>> {
    let (column, origin) = transform::bwt(block)?;
    let column = if mtf { transform::mtf(&column, &Alphabet::all())? } else { column };
    Ok([&(origin as u32).to_be_bytes()[..], &column].concat())
}

fn inverse_bwt(record: &[u8], mtf: bool) -> Result<Vec<u8>> {
    let (&origin, column) =
        record.split_first_chunk::<ORIGIN_LEN>().ok_or("the input ends inside an origin row")?;
    let column = if mtf { &transform::inverse_mtf(column, &Alphabet::all())? } else { column };
    Ok(transform::inverse_bwt(column, u32::from_be_bytes(origin) as usize)?)
}

fn run(arguments: &Arguments) -> Result<()> {
    let (mut input, mut output) = (io::stdin().lock(), io::BufWriter::new(io::stdout().lock()));
    let limit = arguments
        .block_size
        .map_or(u64::MAX, |size| (size + if arguments.inverse { ORIGIN_LEN } else { 0 }) as u64);
    loop {
        let mut piece = Vec::new();
        (&mut input).take(limit).read_to_end(&mut piece)?;
        if piece.is_empty() && arguments.block_size.is_some() {
            break;
        }
        output.write_all(&match (arguments.stage.as_str(), arguments.inverse) {
            ("bwt", false) => bwt(&piece, arguments.mtf)?,
            ("bwt", true) => inverse_bwt(&piece, arguments.mtf)?,
            ("mtf", false) => transform::mtf(&piece, &Alphabet::all())?,
            ("mtf", true) => transform::inverse_mtf(&piece, &Alphabet::all())?,
            (_, false) => transform::huffman(&piece)?,
            (_, true) => transform::inverse_huffman(&piece)?,
        })?;
        if arguments.block_size.is_none() {
            break;
        }
    }
    Ok(output.flush()?)
}

fn main() -> ExitCode {
    match parse().ok_or(USAGE.into()).and_then(|arguments| run(&arguments)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("transform: {error}");
            ExitCode::FAILURE
        }
    }
}
