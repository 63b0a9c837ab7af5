//! Each stage alone, and the whole: `cargo bench --features internals --bench stages`.
//!
//! `PIBZ_BENCH_FILE` names the input; the default is generated text. All rates are per byte of input, so
//! they can be compared with each other.

#[allow(dead_code)]
#[path = "../tests/common/inputs.rs"]
mod inputs;

use std::hint::black_box;
use std::io;

use criterion::{Criterion, Throughput};
use pibz::Options;
use pibz::internals::bit_reader::BitReader;
use pibz::internals::bit_writer::BitWriter;
use pibz::internals::bwt::inverse::Unsorter;
use pibz::internals::bwt::{Method, Sorter};
use pibz::internals::decode::BlockDecoder;
use pibz::internals::encode::BlockEncoder;
use pibz::internals::engine::Engine;
use pibz::internals::header::Preamble;
use pibz::internals::huffman::search::Search;
use pibz::internals::plain::{self, Store};
use pibz::internals::queue::{Queue, Results, Tasks};
use pibz::internals::symbols::Skimmer;
use pibz::internals::{Cpu, Resources, huffman, mtf, rle1, scan};

const CAPACITY: usize = 899_981;
/// Stages are timed on at most this many blocks, spread over the input.
const BLOCKS: usize = 12;

/// One block at every step of its way.
struct Sample<'a> {
    input: &'a [u8],
    packed: Vec<u8>,
    runs: Vec<pibz::internals::bwt::Run>,
    column: Vec<u8>,
    origin: usize,
    used: pibz::internals::byte_set::ByteSet,
    symbols: Vec<u16>,
    plan: huffman::plan::Plan,
    bits: BitWriter,
}

fn samples(cpu: Cpu, mut rest: &[u8]) -> Vec<Sample<'_>> {
    let blocks: Vec<_> = std::iter::from_fn(|| {
        let mut packed = Vec::new();
        let input = rest.split_off(..rle1::Packer::default().pack(cpu, rest, &mut packed, CAPACITY))?;
        (!input.is_empty()).then_some((input, packed))
    })
    .collect();
    let (mut sorter, stride) = (Sorter::default(), blocks.len().div_ceil(BLOCKS));
    let sample = |(input, packed): (_, Vec<u8>)| {
        let (transformed, mut column, mut bits) =
            (sorter.transform(cpu, &packed, Method::Auto), Vec::new(), BitWriter::default());
        let (runs, origin, used) = (transformed.runs.to_vec(), transformed.origin as usize, transformed.used);
        runs.iter().for_each(|run| column.resize(run.end() as usize, run.byte()));
        let symbols = mtf::encode(cpu, &runs, &used, &mut Vec::new(), &mut vec![0; 2 * CAPACITY]).to_vec();
        let plan = Search::default().run(&symbols, used.alphabet_len()).clone();
        BlockEncoder::default().encode(cpu, &packed, &mut bits);
        bits.pad();
        Sample { input, packed, runs, column, origin, used, symbols, plan, bits }
    };
    blocks.into_iter().step_by(stride).map(sample).collect()
}

fn input() -> Vec<u8> {
    match std::env::var_os("PIBZ_BENCH_FILE") {
        Some(path) => std::fs::read(path).expect("PIBZ_BENCH_FILE names a readable file"),
        None => inputs::make(inputs::words, 1, 4 * CAPACITY),
    }
}

fn stages(criterion: &mut Criterion) {
    let (cpu, input) = (Cpu::best(), input());
    let samples = samples(cpu, &input);
    let mut group = criterion.benchmark_group("stage");
    group
        .sample_size(10)
        .throughput(Throughput::BytesDecimal(samples.iter().map(|sample| sample.input.len() as u64).sum()));
    let mut bench = |name: &str, work: &mut dyn FnMut(&Sample)| {
        group.bench_function(name, |bencher| {
            bencher.iter(|| samples.iter().for_each(|sample| work(black_box(sample))))
        });
    };
    let (mut bytes, mut symbols, mut bits) = (Vec::new(), vec![0; 2 * CAPACITY], BitWriter::default());
    let (mut sorter, mut search, mut encoder) =
        (Sorter::default(), Search::default(), BlockEncoder::default());
    let (mut unsorter, mut decoder, mut store) =
        (Unsorter::default(), BlockDecoder::default(), Store::default());

    bench("serial/slice", &mut |sample| {
        bytes.clear();
        rle1::Packer::default().pack(cpu, sample.input, &mut bytes, CAPACITY);
    });
    bench("serial/stitch", &mut |sample| {
        bits.clear();
        bits.put(3, 0);
        bits.append(&sample.bits);
    });
    bench("serial/scan", &mut |sample| {
        scan::Scanner::new(0).scan(sample.bits.bytes(), |_, bit| _ = black_box(bit))
    });
    let mut queue = Queue::new(Engine::new(Resources { threads: 2, ..Resources::default() }), Results::Kept);
    bench("serial/order", &mut |_| {
        if !queue.has_room() {
            queue.wait();
            queue.pop().unwrap();
        }
        queue.submit(false, |_| ());
    });

    bench("compress/checksum", &mut |sample| _ = black_box(plain::checksum(cpu, &sample.packed)));
    bench("compress/sort", &mut |sample| _ = sorter.transform(cpu, &sample.packed, Method::Auto));
    bench("compress/sort by spans", &mut |sample| _ = sorter.transform(cpu, &sample.packed, Method::Spans));
    bench("compress/mtf", &mut |sample| {
        _ = mtf::encode(cpu, &sample.runs, &sample.used, &mut bytes, &mut symbols)
    });
    bench("compress/table search", &mut |sample| _ = search.run(&sample.symbols, sample.used.alphabet_len()));
    bench("compress/write", &mut |sample| {
        bits.clear();
        huffman::encode::write(cpu, &sample.plan, &sample.symbols, &mut bits);
    });
    bench("compress/block", &mut |sample| {
        bits.clear();
        encoder.encode(cpu, &sample.packed, &mut bits);
    });

    fn after_magic<'a>(sample: &'a Sample) -> BitReader<&'a [u8]> {
        BitReader::new(&sample.bits.bytes()[6..], 0)
    }
    bench("decompress/huffman", &mut |sample| {
        let mut input = after_magic(sample);
        let preamble = Preamble::read(&mut input, CAPACITY).unwrap();
        Skimmer::new(&preamble, input.position()).skim(&preamble, &mut input).unwrap();
    });
    bench("decompress/unsort", &mut |sample| {
        unsorter.start(&sample.used, CAPACITY, CAPACITY);
        unsorter.append_bytes(cpu, &sample.column).unwrap();
        bytes.resize(sample.column.len(), 0);
        unsorter.restore(cpu, sample.origin, &mut bytes);
    });
    bench("decompress/unpack and checksum", &mut |sample| {
        store.clear();
        store.add(cpu, &sample.packed).unwrap();
    });
    bench("decompress/block", &mut |sample| {
        store.clear();
        decoder.decode(cpu, &mut after_magic(sample), CAPACITY, &mut store).unwrap();
    });
}

fn whole(criterion: &mut Criterion) {
    let input = input();
    let packed = pibz::compress(&input, &Options::new()).unwrap();
    let mut group = criterion.benchmark_group("whole");
    group.sample_size(10).throughput(Throughput::BytesDecimal(input.len() as u64));
    for (name, options) in [("one thread", Options::new().threads(1)), ("all threads", Options::new())] {
        group.bench_function(format!("compress/{name}"), |bencher| {
            bencher.iter(|| pibz::compress_stream(&input[..], io::sink(), &options).unwrap());
        });
        group.bench_function(format!("decompress/{name}"), |bencher| {
            bencher.iter(|| pibz::decompress_stream(&packed[..], io::sink(), &options).unwrap());
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    stages(&mut criterion);
    whole(&mut criterion);
}
