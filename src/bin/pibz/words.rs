//! Rewrites the command line so that a conventional parser reads it as the three bzip2 tools do.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// Splits bundles of short flags, in which digits end a value: `-p4k` is `-p4 -k`.
/// pbzip2's `-b#` and `-S#`, which mean nothing here, are dropped.
pub fn unbundle(mut words: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut result = Vec::new();
    for word in words.by_ref() {
        let mut bundle = match word.as_bytes() {
            b"--" => {
                result.push(word);
                break;
            }
            [b'-', bundle @ ..] if bundle.first().is_some_and(|&flag| flag != b'-') => bundle,
            _ => {
                result.push(word);
                continue;
            }
        };
        while let Some((&flag, rest)) = bundle.split_first() {
            let value_len = match flag {
                b'p' | b'n' | b'T' | b'm' | b'b' | b'S' => {
                    rest.iter().take_while(|byte| byte.is_ascii_digit()).count()
                }
                b'o' | 0x80.. => rest.len(),
                _ => 0,
            };
            let (value, after) = rest.split_at(value_len);
            match flag {
                b'b' | b'S' => {}
                // On its own it would become `--`, and end the flags instead of being refused.
                b'-' => result.push("-?".into()),
                _ => result.push(OsString::from_vec([&[b'-', flag], value].concat())),
            }
            bundle = after;
        }
    }
    result.extend(words);
    result
}

#[cfg(test)]
mod tests {
    #[test]
    fn digits_end_a_value_and_the_bundle_goes_on() {
        for (line, expected) in [
            ("-p4k -b15kv -n2k", "-p4 -k -k -v -n2 -k"),
            ("-S64 -Sk -19", "-k -1 -9"),
            ("-kn 3 -koout.bz2 - --keep", "-k -n 3 -k -oout.bz2 - --keep"),
            ("a -dc -- -dc", "a -d -c -- -dc"),
        ] {
            assert_eq!(super::unbundle(line.split(' ').map(Into::into)).join(" ".as_ref()), expected);
        }
    }
}
