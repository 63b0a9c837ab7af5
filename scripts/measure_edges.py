#!/usr/bin/env python3
"""Measures what a race on large files does not: small inputs, many files, floods, memory and scale.

    scripts/measure_edges.py PIBZ TEXT

TEXT is a text file of at least a megabyte. It needs bzip2 and GNU time.
"""

import bz2
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

MAGIC = f"{0x314159265359:048b}"


def timed(command: list[str]) -> tuple[float, float]:
    """CPU seconds and wall seconds."""
    start = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command[:3]
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start


def against_bzip2(pibz: str, label: str, arguments: list[str], rounds: int) -> None:
    pairs = [(timed([pibz, *arguments]), timed(["bzip2", *arguments])) for _ in range(rounds)]
    cpu, wall = (median(ours[k] / theirs[k] for ours, theirs in pairs) for k in (0, 1))
    cores = median(ours[0] / ours[1] for ours, _ in pairs)
    print(f"{label:36} {wall:5.2f}x bzip2's wall time, {cpu:5.2f}x its CPU time, {cores:.1f} cores busy", flush=True)


def with_false_magics(count: int) -> bytes:
    """A stream of one byte, whose spare selectors spell the block magic again and again."""
    bits = "".join(f"{byte:08b}" for byte in bz2.compress(b"a"))
    counts = 32 + 48 + 32 + 1 + 24 + 32
    selectors = "0" + MAGIC * count + "0"
    table = "00010" + "000"
    # The symbols RUNA and EOB in codes of two bits, and then the trailer.
    rest = table * 6 + "00" + "10" + bits[bits.index(f"{0x177245385090:048b}") :][:80]
    stream = bits[:counts] + "110" + f"{selectors.count('0'):015b}" + selectors + rest
    stream += "0" * (-len(stream) % 8)
    return int(stream, 2).to_bytes(len(stream) // 8, "big")


def peak_memory(line: str, pibz: str) -> tuple[list[float], float]:
    """The peak in MB of each PIBZ in a shell line, and its wall seconds."""
    start = time.perf_counter()
    command = ["bash", "-o", "pipefail", "-c", line.replace("PIBZ", f"/usr/bin/time -f%M {pibz}")]
    peaks = subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True).stderr.split()
    return [round(int(peak) * 1024 / 1e6) for peak in peaks], time.perf_counter() - start


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    pibz, text = str(Path(sys.argv[1]).resolve()), Path(sys.argv[2]).read_bytes()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for size in (1000, 71_000):
            Path("small").write_bytes(text[:size])
            Path("small.bz2").write_bytes(bz2.compress(text[:size]))
            against_bzip2(pibz, f"compress {size} bytes", ["-c", "small"], 300)
            against_bzip2(pibz, f"decompress {size} bytes", ["-dc", "small.bz2"], 300)

        Path("tiny.bz2").write_bytes(b"".join(bz2.compress(b"line %d\n" % i) for i in range(1000)) * 200)
        against_bzip2(pibz, "200,000 tiny streams", ["-dc", "tiny.bz2"], 5)
        Path("false.bz2").write_bytes(with_false_magics(1000) * 2000)
        against_bzip2(pibz, "2,000,000 false magics", ["-dc", "false.bz2"], 5)
        for i in range(1000):
            Path(f"f{i}").write_bytes(text[i * 997 % (len(text) - 100_000) :][:100_000])
        against_bzip2(pibz, "compress 1,000 files of 100 kB", ["-c", *(f"f{i}" for i in range(1000))], 3)

        noise = random.Random(1).randbytes(20_000_000)
        growing = b"".join(b"ab" * count + b"c" for count in range(3000))
        Path("mixed").write_bytes(noise + growing + bytes(400_000_000) + text[:20_000_000] + noise)
        for threads in (1, 2, 8):
            line = f"PIBZ -n{threads} < mixed > mixed.bz2; PIBZ -dn{threads} < mixed.bz2 | (sleep 2; cat)"
            print(f"peak MB, {threads} threads, slow reader: {peak_memory(line, pibz)[0]}", flush=True)

        Path("piece").write_bytes((text * (2**26 // len(text) + 1))[: 2**26])
        for pieces in (8, 72):
            source = f"for i in $(seq {pieces}); do cat piece; done"
            peaks, seconds = peak_memory(f"{source} | PIBZ -n2 | PIBZ -dn2 | cmp - <({source})", pibz)
            print(
                f"round trip of {pieces / 16} GiB through pipes: {seconds / pieces * 16:.1f} s per GiB, peak MB {peaks}"
            )


if __name__ == "__main__":
    main()
