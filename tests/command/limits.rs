//! Tight or odd surroundings.

use crate::Sandbox;
use crate::common::text;

#[test]
#[cfg(target_os = "linux")]
fn a_limited_address_space_means_fewer_threads_or_a_clean_failure() {
    let (sandbox, contents) = (Sandbox::new(), text(4_000_000));
    for limit in ["-v 200000", "-v 1000000", "-d 100000"] {
        ["x", "y", "z"].into_iter().for_each(|name| sandbox.write(name, &contents));
        sandbox.run(&format!("ulimit {limit}; pibz -T16 x y z && pibz -T16 -d x.bz2 y.bz2 z.bz2"), 0);
        assert!(sandbox.read("z") == contents);
    }
    assert!(sandbox.err("ulimit -d 8000; pibz x", 1).contains("out of memory"));
    assert_eq!(sandbox.names(), "a b.bz2 x y z");
}
