#!/usr/bin/env python3
"""Times building an index and reading 4 kB at random offsets, beside indexed_bzip2 from PyPI.

    pip install indexed_bzip2
    scripts/compare_seek.py ARCHIVE.bz2

Both read the same offsets and must get the same bytes. indexed_bzip2 gets whichever is faster of one
thread and all.
"""

import os
import subprocess
import sys
import time
import zlib
from statistics import median

import indexed_bzip2

READS, READ_LEN, ROUNDS = 50, 4096, 3


def rival(path: str, threads: int) -> tuple[float, float, int]:
    """Does what benches/seek.rs does."""
    start = time.perf_counter()
    with indexed_bzip2.open(path, parallelization=threads) as archive:
        offsets = archive.block_offsets()
        span = max(archive.size() - READ_LEN, 1)
    middle = time.perf_counter()
    state, crc = 1, 0
    with indexed_bzip2.open(path, parallelization=threads) as archive:
        archive.set_block_offsets(offsets)
        for _ in range(READS):
            state = (state * 6364136223846793005 + 1) % 2**64
            archive.seek((state >> 16) % span)
            crc = zlib.crc32(archive.read(READ_LEN), crc)
    return middle - start, time.perf_counter() - middle, crc


def pibz(path: str) -> tuple[float, float, int]:
    command = ["cargo", "bench", "-q", "--bench", "seek", "--", path, str(READS)]
    indexing, reading, crc = subprocess.check_output(command, cwd=os.path.dirname(os.path.abspath(__file__))).split()
    return float(indexing), float(reading), int(crc)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    path = os.path.abspath(sys.argv[1])
    rounds = [(pibz(path), rival(path, 1), rival(path, os.cpu_count() or 1)) for _ in range(ROUNDS)]
    if len({result[2] for turn in rounds for result in turn}) != 1:
        sys.exit("the two read different bytes")
    for k, job in enumerate(["build the index", f"{READS} random reads"]):
        ours = median(turn[0][k] for turn in rounds)
        ratio = median(min(turn[1][k], turn[2][k]) / turn[0][k] for turn in rounds)
        print(f"{job:18} {ours * 1e3:7.0f} ms, {ratio:.1f}x as fast as indexed_bzip2")


if __name__ == "__main__":
    main()
