#!/usr/bin/env python3
"""Compresses or decompresses one huge file with Spark tasks that run pibz.

    spark-submit spark_pibz.py compress   IN OUT.bz2
    spark-submit spark_pibz.py decompress IN.bz2 OUT

IN and OUT must be on a file system that every executor sees under the same path. Each task turns one
range of IN into a part, the driver checks that the parts add up, and a second round of tasks copies them
into OUT, which appears only when it is complete. The parts take as much room as OUT meanwhile.

Tasks are safe to retry or to run twice: each attempt writes a file of its own, and copying writes the same
bytes to the same place.

The parts are private to the driver's user. If the executors run as another, --group names a group of both.
"""

import argparse
import contextlib
import json
import os
import re
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, chain
from pathlib import Path
from typing import BinaryIO

BLOCK_MAGIC, END_MAGIC = 0x314159265359, 0x177245385090
HEADERS = [b"BZh%d" % level for level in range(1, 10)]


class JobError(Exception):
    """The job cannot give a right result."""


@dataclass(frozen=True)
class Block:
    bit_offset: int
    bits: int
    size: int
    crc: int


@dataclass(frozen=True)
class Part:
    """One task's output. The blocks are those it decoded, or those it made."""

    path: Path
    size: int
    crc32: int
    blocks: list[Block]


@dataclass(frozen=True)
class Job:
    source: Path
    scratch: Path
    pibz: list[str]

    def new_file(self) -> Path:
        descriptor, name = tempfile.mkstemp(dir=self.scratch, suffix=".part")
        # The scratch directory decides who gets in.
        os.fchmod(descriptor, 0o660)
        os.close(descriptor)
        return Path(name)

    def check_access(self) -> None:
        """Runs on an executor, and says what that lacks."""
        user = f"the executors run as user {os.getuid()}"
        if not os.access(self.scratch, os.W_OK | os.X_OK):
            raise JobError(
                f"{user}, and cannot write in {self.scratch}. "
                "They need to see that directory, and --group must name a group that they and you are in."
            )
        if not os.access(self.source, os.R_OK):
            raise JobError(f"{user}, and need permission to read {self.source}")
        if not shutil.which(self.pibz[0]):
            raise JobError(f"{user}, and cannot run {self.pibz[0]}. Install it there, or name it with --pibz.")

    def compress(self, span: tuple[int, int]) -> Part:
        self.check_access()
        path = self.new_file()
        with (
            open(path, "wb") as file,
            subprocess.Popen([*self.pibz, "-zc"], stdin=subprocess.PIPE, stdout=file) as child,
        ):
            assert child.stdin
            child.stdin.writelines(read(self.source, *span))
        if child.returncode:
            raise JobError(f"pibz failed on bytes {span[0]}:{span[1]} of {self.source}")
        # Listing decodes the part, and so checks all its CRCs.
        part = self.describe(path, ["--list", "-v", str(path)])
        if sum(block.size for block in part.blocks) != span[1] - span[0]:
            raise JobError(f"bytes {span[0]}:{span[1]} of {self.source} did not all arrive")
        return part

    def decompress(self, span: tuple[int, int]) -> Part:
        self.check_access()
        path = self.new_file()
        arguments = ["-d", "--strict", f"--split={span[0]}:{span[1]}", "-f", "-o", str(path), str(self.source)]
        part = self.describe(path, arguments)
        path.chmod(0o660)
        if sum(block.size for block in part.blocks) != part.size:
            raise JobError(f"{path} is not as long as its blocks")
        return part

    def describe(self, path: Path, arguments: list[str]) -> Part:
        run = subprocess.run([*self.pibz, "--json", *arguments], capture_output=True, check=False)
        if run.returncode:
            raise JobError(run.stderr.decode(errors="replace").strip())
        blocks = [Block(b["bit_offset"], b["bits"], b["size"], b["crc"]) for b in json.loads(run.stdout)["block_list"]]
        size, crc32 = path.stat().st_size, 0
        for piece in read(path, 0, size):
            crc32 = zlib.crc32(piece, crc32)
        return Part(path, size, crc32, blocks)


def read(path: Path, start: int, end: int) -> Iterator[bytes]:
    with open(path, "rb") as file:
        file.seek(start)
        while start < end and (piece := file.read(min(end - start, 1 << 20))):
            start += len(piece)
            yield piece


def copy(part: Part, target: Path, offset: int) -> None:
    """Checks the part first, so that a late attempt cannot overwrite good bytes with bad ones."""
    crc32 = 0
    for piece in read(part.path, 0, part.size):
        crc32 = zlib.crc32(piece, crc32)
    if crc32 != part.crc32 or part.path.stat().st_size != part.size:
        raise JobError(f"{part.path} has changed since it was written")
    with open(target, "r+b") as file:
        file.seek(offset)
        file.writelines(read(part.path, 0, part.size))
        file.flush()
        os.fsync(file.fileno())


def bits_at(file: BinaryIO, offset: int, width: int) -> int:
    file.seek(offset // 8)
    wanted = (offset % 8 + width + 7) // 8
    data = file.read(wanted)
    if len(data) < wanted:
        raise JobError("the archive is cut off")
    return int.from_bytes(data, "big") >> (-(offset + width) % 8) & (1 << width) - 1


def check_streams(archive: Path, blocks: list[Block]) -> None:
    """Raises JobError unless these are all the blocks of the archive, in order, by place and by stream CRC."""
    rest, position = iter(blocks), 0
    with open(archive, "rb") as file:
        while file.seek(position // 8) >= 0 and (header := file.read(4)) in HEADERS:
            position, crc = position + 32, 0
            while (magic := bits_at(file, position, 48)) == BLOCK_MAGIC:
                block = next(rest, None)
                if block is None or block.bit_offset != position:
                    raise JobError(f"the block at byte {position // 8} was lost, or the one before it doubled")
                position, crc = position + block.bits, (crc << 1 & 0xFFFFFFFF | crc >> 31) ^ block.crc
            if magic != END_MAGIC or bits_at(file, position + 48, 32) != crc:
                raise JobError(f"the stream that ends at byte {position // 8} fails its CRC")
            position = (position + 80 + 7) // 8 * 8
    if position == 0 or header and b"BZh".startswith(header):
        raise JobError("the archive is cut off, or is not bzip2")
    if next(rest, None):
        raise JobError("a block was doubled, or lies after the last stream")


def joined_blocks(parts: list[Part], offsets: list[int]) -> list[Block]:
    """The blocks of compressed parts, once those lie at these offsets."""
    return [
        Block(block.bit_offset + 8 * offset, block.bits, block.size, block.crc)
        for part, offset in zip(parts, offsets)
        for block in part.blocks
    ]


def share(scratch: Path, group: str) -> None:
    """Lets the members of `group` work in `scratch`, and gives that group to the files they make."""
    try:
        shutil.chown(scratch, group=int(group) if group.isdigit() else group)
    except (LookupError, PermissionError) as error:
        raise JobError(f"--group must name a group that you are in: {error}") from error
    scratch.chmod(0o770 | stat.S_ISGID)


def grant_access(whole: Path, source: Path, target: Path) -> None:
    """Gives `whole` the group and mode of `source`, but never more than a `target` that it replaces has."""
    with contextlib.suppress(PermissionError):
        os.chown(whole, -1, source.stat().st_gid)
    mode = 0o777
    for model in (path.stat() for path in (source, target) if path.exists()):
        mode &= model.st_mode
        if model.st_gid != whole.stat().st_gid:
            mode &= ~stat.S_IRWXG | (model.st_mode & stat.S_IRWXO) << 3
    whole.chmod(mode)


def publish(whole: Path, target: Path, force: bool) -> None:
    """Gives `whole` its name. A link, unlike a rename, fails if someone has taken that meanwhile."""
    if not force:
        try:
            os.link(whole, target)
            return
        except OSError as error:
            # Not every file system has links, and there a last look must do.
            if os.path.lexists(target):
                raise JobError(f"{target} was created while the job ran; --force overwrites it") from error
    whole.replace(target)


def run(args: argparse.Namespace, source: Path, target: Path, pibz: list[str]) -> None:
    from py4j.protocol import Py4JJavaError
    from pyspark import SparkContext

    mode, split_size = args.mode, args.split_size
    before = source.stat()
    spans = [(start, min(start + split_size, before.st_size)) for start in range(0, before.st_size or 1, split_size)]
    spark = SparkContext.getOrCreate()
    scratch = Path(tempfile.mkdtemp(dir=target.parent, prefix=".pibz-spark-"))
    try:
        if args.group:
            share(scratch, args.group)
        job = Job(source, scratch, pibz)
        parts = (
            spark.parallelize(spans, len(spans)).map(job.compress if mode == "compress" else job.decompress).collect()
        )
        *offsets, size = accumulate((part.size for part in parts), initial=0)
        if mode == "decompress":
            check_streams(source, list(chain.from_iterable(part.blocks for part in parts)))

        whole = job.new_file()
        os.truncate(whole, size)
        spark.parallelize(list(zip(parts, offsets)), len(parts)).foreach(lambda task: copy(task[0], whole, task[1]))
        if mode == "compress":
            blocks = joined_blocks(parts, offsets)
            check_streams(whole, blocks)
            if sum(block.size for block in blocks) != before.st_size:
                raise JobError("a part was lost or doubled")

        after = source.stat()
        if (after.st_size, after.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise JobError(f"{source} changed while it was read")
        grant_access(whole, source, target)
        publish(whole, target, args.force)
    except Py4JJavaError as error:
        # A task's own message says more than the pages of stack around it.
        if cause := re.search(r"JobError: (.*)", str(error)):
            raise JobError(cause[1]) from error
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        spark.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("mode", choices=["compress", "decompress"])
    parser.add_argument("source", metavar="IN", type=Path)
    parser.add_argument("target", metavar="OUT", type=Path)
    parser.add_argument("--pibz", default=os.environ.get("PIBZ_PROGRAM", "pibz"), help="the command on the executors")
    parser.add_argument("--threads", type=int, default=1, help="per task; match spark.task.cpus")
    parser.add_argument("--split-size", type=int, default=128 << 20, help="bytes of IN per task")
    parser.add_argument("--force", action="store_true", help="overwrite OUT")
    parser.add_argument("--group", help="a group of yours and the executors', if they run as another user")
    args = parser.parse_args()
    source, target = args.source.resolve(), args.target.resolve()
    if args.split_size < 1:
        parser.error("--split-size must be positive")
    if not source.is_file() or source == target:
        parser.error(f"{source} must be a file, and not the output")
    if target.exists() and not (args.force and target.is_file()):
        parser.error(f"{target} already exists; --force overwrites a file")
    pibz = os.path.abspath(args.pibz) if os.sep in args.pibz else args.pibz
    # An exit, unlike a death, removes the parts.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        run(args, source, target, [pibz, f"-n{args.threads}"])
    except JobError as error:
        sys.exit(f"spark_pibz: {error}")


if __name__ == "__main__":
    main()
