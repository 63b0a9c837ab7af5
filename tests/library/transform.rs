//! The stages on their own.

use pibz::Error;
use pibz::transform::{self, Alphabet};

use crate::common::inputs;

fn refused<T>(result: pibz::Result<T>) -> bool {
    matches!(result, Err(Error::InvalidInput(_)))
}

#[test]
fn worked_examples() {
    assert_eq!(transform::bwt(b"ABRACADABRA!").unwrap(), (b"ARD!RCAAAABB".into(), 3));
    assert_eq!(transform::bwt(b"this is a test.").unwrap(), (b"ssat tt hiies .".into(), 14));
    let column = b"ssat tt hiies .";
    assert_eq!(
        transform::mtf(column, &Alphabet::of(column)).unwrap(),
        [6, 0, 3, 7, 3, 1, 0, 1, 6, 7, 0, 7, 6, 4, 7]
    );
    assert_eq!(transform::circular_suffix_array(b"baba").unwrap(), [1, 3, 0, 2]);
}

#[test]
fn every_stage_comes_back_at_any_length() {
    for (seed, (name, shape)) in (0..).zip(inputs::SHAPES) {
        for len in [0, 1, 2, 600, if seed % 2 == 0 { 1_200_000 } else { 20_000 }] {
            let text = inputs::make(shape, seed, len);
            let (column, origin) = transform::bwt(&text).unwrap();
            let order = transform::circular_suffix_array(&text).unwrap();
            assert!(
                order.iter().map(|&start| text[(start as usize + len - 1) % len]).eq(column.iter().copied())
            );
            assert!(transform::inverse_bwt(&column, origin).unwrap() == text, "{len} bytes of {name}");
            for alphabet in [Alphabet::all(), Alphabet::of(&text)] {
                assert!(
                    transform::inverse_mtf(&transform::mtf(&text, &alphabet).unwrap(), &alphabet).unwrap()
                        == text
                );
            }
            assert!(transform::inverse_huffman(&transform::huffman(&text).unwrap()).unwrap() == text);
        }
    }
}

#[test]
fn exactly_the_true_transforms_can_be_undone() {
    for len in 1..=6 {
        let words =
            (0..3_u32.pow(len)).map(|n| (0..len).map(|i| (n / 3_u32.pow(i) % 3) as u8).collect::<Vec<_>>());
        let columns: Vec<_> = words.clone().map(|word| transform::bwt(&word).unwrap().0).collect();
        for (column, origin) in words.zip((0..len as usize).cycle()) {
            assert_eq!(
                refused(transform::inverse_bwt(&column, origin)),
                !columns.contains(&column),
                "{column:?}"
            );
        }
    }
    assert!(refused(transform::inverse_bwt(&b"ab".repeat(600_000), 0)));
}

#[test]
fn invalid_input_is_refused() {
    assert!(refused(transform::inverse_bwt(b"caraab", 6)) && refused(transform::inverse_bwt(b"", 1)));
    assert!(
        refused(transform::mtf(b"abc", &Alphabet::of(b"ab")))
            && refused(transform::inverse_mtf(&[2], &Alphabet::of(b"ab")))
    );
    assert!(refused(transform::code_lengths(&[1])) && refused(transform::code_lengths(&[1; 259])));
    let coded = transform::huffman(b"abracadabra").unwrap();
    assert!((0..coded.len()).all(|len| refused(transform::inverse_huffman(&coded[..len]))));
    assert!(refused(transform::inverse_huffman(&[&coded[..], &[0]].concat())));
}

#[test]
#[cfg(target_pointer_width = "64")]
fn input_past_the_limit_is_refused() {
    // It is never touched, and so takes no memory.
    let huge = vec![0; transform::MAX_LEN + 1];
    assert!(
        refused(transform::bwt(&huge))
            && refused(transform::inverse_bwt(&huge, 0))
            && refused(transform::huffman(&huge))
    );
}
