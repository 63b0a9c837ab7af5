use super::inverse::Unsorter;
use super::inverse::tests::restore;
use super::*;
use crate::testing::{for_each_case, inputs, naive_bwt};

fn transform(sorter: &mut Sorter, cpu: Cpu, block: &[u8], method: Method) -> (Vec<u8>, usize) {
    let Transformed { runs, origin, .. } = sorter.transform(cpu, block, method);
    assert!(runs.windows(2).all(|pair| pair[0].byte() != pair[1].byte() && pair[0].end() < pair[1].end()));
    let mut column = Vec::new();
    runs.iter().for_each(|run| column.resize(run.end() as usize, run.byte()));
    (column, origin as usize)
}

#[test]
fn worked_examples() {
    for (block, column, origin) in [
        ("abraca", "caraab", 1),
        ("abracadabra", "rdarcaaaabb", 2),
        ("ABRACADABRA!", "ARD!RCAAAABB", 3),
        ("this is a test.", "ssat tt hiies .", 14),
    ] {
        assert_eq!(
            transform(&mut Sorter::default(), Cpu::best(), block.as_bytes(), Method::Auto),
            (column.into(), origin)
        );
        assert_eq!(
            restore(&mut Unsorter::default(), Cpu::best(), column.as_bytes(), origin),
            block.as_bytes()
        );
    }
}

#[test]
fn every_short_word_matches_the_naive_sort() {
    let mut sorter = Sorter::default();
    for len in 1..=8 {
        for number in 0..3_u32.pow(len) {
            let block: Vec<u8> =
                (0..len).map(|digit| [0, 1, 255][(number / 3_u32.pow(digit) % 3) as usize]).collect();
            for method in [Method::Lazy, Method::Linear] {
                assert_eq!(
                    transform(&mut sorter, Cpu::best(), &block, method),
                    naive_bwt(&block),
                    "{block:?}"
                );
            }
        }
    }
}

#[test]
fn both_methods_match_the_naive_sort() {
    let mut sorter = Sorter::default();
    for_each_case(500, 6000, |cpu, block, _| {
        if !block.is_empty() {
            let expected = naive_bwt(block);
            for method in [Method::Lazy, Method::Linear, Method::Auto] {
                assert!(transform(&mut sorter, cpu, block, method) == expected, "{method:?}");
            }
        }
    });
}

#[test]
fn both_methods_agree_on_medium_blocks() {
    let mut sorter = Sorter::default();
    for_each_case(130, 150_000, |cpu, block, _| {
        if !block.is_empty() {
            assert!(
                transform(&mut sorter, cpu, block, Method::Lazy)
                    == transform(&mut sorter, cpu, block, Method::Linear)
            );
        }
    });
}

#[test]
fn full_blocks_sort_alike_either_way_and_come_back() {
    let (mut sorter, mut unsorter) = (Sorter::default(), Unsorter::default());
    for (seed, (name, shape)) in (0..).zip(inputs::SHAPES) {
        let block = inputs::make(shape, seed, MAX_BLOCK);
        let expected = transform(&mut sorter, Cpu::best(), &block, Method::Linear);
        for cpu in Cpu::supported() {
            assert!(transform(&mut sorter, cpu, &block, Method::Auto) == expected, "{name}");
            assert!(restore(&mut unsorter, cpu, &expected.0, expected.1) == block, "{name}");
        }
    }
}

#[test]
fn a_sort_that_ran_out_of_budget_leaves_nothing_behind() {
    let (mut sorter, block) = (Sorter::default(), inputs::make(inputs::words, 1, 20_000));
    let (counts, used) = (histogram(&block), block.iter().copied().collect());
    for len in [0, 10, 100, 300] {
        let lazy = sorter.sort_lazily(crate::simd::Portable, &block, &used, &counts, Budget::for_block(len));
        assert!(lazy.is_err());
        assert!(transform(&mut sorter, Cpu::best(), &block[1..], Method::Lazy) == naive_bwt(&block[1..]));
    }
}
