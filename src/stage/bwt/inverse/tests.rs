use super::*;
use crate::format::MAX_BLOCK;
use crate::testing::for_each_case;

fn append(unsorter: &mut Unsorter, cpu: Cpu, column: &[u8]) {
    let (mut bytes, mut lens, mut long_lens) = (Vec::new(), Vec::new(), Vec::new());
    for run in column.chunk_by(|a, b| a == b) {
        let len = u8::try_from(run.len()).unwrap_or(Runs::LONG);
        bytes.push(run[0]);
        lens.push(len);
        long_lens.extend((len == Runs::LONG).then_some(run.len() as u32));
    }
    unsorter.start(&bytes.iter().copied().collect(), MAX_BLOCK, 0);
    let runs = Runs { bytes: &bytes, lens: &lens, long_lens: &long_lens };
    dispatch!(cpu, |kernels| unsorter.append(kernels, runs)).unwrap();
}

pub fn restore(unsorter: &mut Unsorter, cpu: Cpu, column: &[u8], origin: usize) -> Vec<u8> {
    append(unsorter, cpu, column);
    let mut block = vec![0; column.len()];
    unsorter.restore(cpu, origin, &mut block);
    block
}

/// What bzip2 makes of any column. Its walk may close early, on a cycle of any length.
fn single_walk(column: &[u8], origin: usize) -> Vec<u8> {
    let mut later = Vec::from_iter(0..column.len());
    later.sort_by_key(|&row| column[row]);
    let walk = std::iter::successors(Some(later[origin]), |&row| Some(later[row]));
    walk.take(column.len()).map(|row| column[row]).collect()
}

#[test]
fn any_column_is_undone_as_by_a_single_walk() {
    let mut unsorter = Unsorter::default();
    for_each_case(150, 120_000, |cpu, column, rng| {
        if !column.is_empty() {
            let origin = rng.usize(..column.len());
            assert!(restore(&mut unsorter, cpu, column, origin) == single_walk(column, origin));
        }
    });
}

#[test]
fn a_column_may_have_as_many_rows_as_its_limit_and_no_more() {
    let (mut unsorter, used) = (Unsorter::default(), (0..=255).collect());
    for limit in [0, 1, 15, 16, 17, 100_000, MAX_BLOCK] {
        for (len, fits) in [(limit, true), (limit + 1, false)] {
            unsorter.start(&used, limit, 0);
            let column = Vec::from_iter((0..len).map(|row| row as u8));
            assert_eq!(unsorter.append_bytes(Cpu::best(), &column).is_ok(), fits);
        }
    }
}
