//! Lists of names, and output directories.

use crate::Sandbox;

#[test]
fn names_come_from_lists_as_they_are() {
    let sandbox = Sandbox::new();
    for name in ["-", "-k", " c ", "d\ne"] {
        sandbox.write(name, Sandbox::A);
    }
    sandbox.run(r"printf -- '-\n\n-k\n' > list; printf ' c ' | pibz a --files-from list --files-from -", 0);
    sandbox.run("find . -name 'd*' -print0 | pibz --files-from - --null", 0);
    assert_eq!(sandbox.names(), " c .bz2 -.bz2 -k.bz2 a.bz2 b.bz2 d\ne.bz2 list");
}

#[test]
fn an_empty_list_is_no_work_and_a_bad_one_stops_all() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.out("pibz --files-from /dev/null < a"), b"");
    assert!(sandbox.err(r"printf 'a\0' | pibz --files-from -", 1).contains("--null"));
    for line in [
        "pibz a --files-from missing",
        "echo a | pibz - --files-from -",
        "echo a | pibz a -o c --files-from -",
    ] {
        sandbox.run(line, 1);
    }
    assert_eq!(sandbox.names(), "a b.bz2");
}
