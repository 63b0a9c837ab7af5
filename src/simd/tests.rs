//! Every kernel against its definition, and so against its portable twin.

use fastrand::Rng;

use super::*;

macro_rules! on_every_cpu {
    ($check:ident) => {
        for cpu in Cpu::supported() {
            let mut rng = Rng::with_seed(7);
            (0..500).for_each(|_| dispatch!(cpu, |kernels| $check(kernels, &mut rng)));
        }
    };
}

#[test]
fn comparisons() {
    fn check(kernels: impl Kernels, rng: &mut Rng) {
        let a: [u8; 64] = std::array::from_fn(|_| rng.u8(..));
        let rarity = rng.u8(1..60);
        let b = a.map(|byte| if rng.u8(..rarity) == 0 { rng.u8(..) } else { byte });
        assert_eq!(kernels.equal_mask(&a, &b), (0..64).map(|i| u64::from(a[i] == b[i]) << i).sum());
        assert_eq!(kernels.less_mask(&a, &b), (0..64).map(|i| u64::from(a[i] < b[i]) << i).sum());
        let same = (0..32).take_while(|&i| a[i] == b[i]).count();
        assert_eq!(kernels.common_prefix(a.first_chunk().unwrap(), b.first_chunk().unwrap()), same);
    }
    on_every_cpu!(check);
}

/// Keys with many ties, on both sides of the sign bit.
fn some_keys(rng: &mut Rng, len: usize) -> Vec<u32> {
    let choices: Vec<u32> = (0..rng.usize(1..40)).map(|_| rng.u32(..)).chain([0, u32::MAX]).collect();
    (0..len).map(|_| choices[rng.usize(..choices.len())]).collect()
}

#[test]
fn partition() {
    fn check(kernels: impl Kernels, rng: &mut Rng) {
        let len = rng.usize(1..100);
        let original = some_keys(rng, len);
        let pivot = original[rng.usize(..len)];
        let part = |order| {
            (0..len as u32).filter(|&i| original[i as usize].cmp(&pivot) == order).collect::<Vec<_>>()
        };
        let keys_of = |values: &[u32]| values.iter().map(|&i| original[i as usize]).collect::<Vec<_>>();

        let (mut keys, mut values) = (original.clone(), Vec::from_iter(0..len as u32));
        let [equal_values, greater_keys, greater_values] = &mut [(); 3].map(|()| vec![0; len + Spill::SLACK]);
        let mut spill = Spill { equal_values, greater_keys, greater_values };
        let Split { less, equal, greater } = kernels.partition(&mut keys, &mut values, pivot, &mut spill);
        assert_eq!(values[..less], part(std::cmp::Ordering::Less));
        assert_eq!(equal_values[..equal], part(std::cmp::Ordering::Equal));
        assert_eq!(greater_values[..greater], part(std::cmp::Ordering::Greater));
        assert_eq!(keys[..less], keys_of(&values[..less]));
        assert_eq!(greater_keys[..greater], keys_of(&greater_values[..greater]));
    }
    on_every_cpu!(check);
}

#[test]
fn move_to_front() {
    fn check(kernels: impl Kernels, rng: &mut Rng) {
        let mut expected: [u8; 256] = std::array::from_fn(|i| i as u8);
        rng.shuffle(&mut expected);
        let mut list = kernels.list(&expected);
        for _ in 0..600 {
            let rank = rng.u8(..) >> rng.u8(..5);
            expected[..=rank.into()].rotate_right(1);
            assert_eq!(list.take(rank), expected[0]);
        }
    }
    on_every_cpu!(check);
}
