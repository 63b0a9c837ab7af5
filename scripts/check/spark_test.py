"""Tests of spark_pibz.py, and of Spark reading pibz's output, with real Spark on the loopback address."""

import bz2
import json
import os
import random
import subprocess
import sys
import tempfile
import unittest
from dataclasses import replace
from pathlib import Path

import spark_pibz

PIBZ = os.environ["PIBZ_PROGRAM"]
RANDOM = random.Random(1)
LINES = [f"{number} {RANDOM.getrandbits(RANDOM.randrange(1, 200)):x}" for number in range(150_000)]
TEXT = "".join(line + "\n" for line in LINES).encode()

# Two cores, and two tries per task.
os.environ.update(
    SPARK_LOCAL_IP="127.0.0.1",
    SPARK_LOCAL_HOSTNAME="localhost",
    PYSPARK_PYTHON=sys.executable,
    PYSPARK_SUBMIT_ARGS="--master local[2,2] --conf spark.ui.enabled=false --conf spark.driver.host=127.0.0.1 "
    "--conf spark.driver.bindAddress=127.0.0.1 --conf spark.log.level=OFF --conf spark.ui.showConsoleProgress=false "
    "pyspark-shell",
)


class SparkTest(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def job(self, mode: str, data: bytes, split_size: int, pibz: str = PIBZ) -> bytes | None:
        """The output, if the job succeeds. It must leave nothing else."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        (folder / "in").write_bytes(data)
        command = [
            sys.executable,
            spark_pibz.__file__,
            mode,
            "in",
            "out",
            f"--split-size={split_size}",
            f"--pibz={pibz}",
        ]
        run = subprocess.run(command, cwd=folder, capture_output=True, check=False)
        self.assertEqual(sorted(os.listdir(folder)), ["in"] if run.returncode else ["in", "out"], run.stderr)
        return None if run.returncode else (folder / "out").read_bytes()

    def test_compress(self) -> None:
        for data in (TEXT, b""):
            packed = self.job("compress", data, 1_000_000)
            self.assertTrue(packed and bz2.decompress(packed) == data)

    def test_decompress_other_encoders_streams(self) -> None:
        packed = bz2.compress(TEXT, 1) + bz2.compress(b"") + bz2.compress(TEXT) + bytes(1000)
        self.assertTrue(self.job("decompress", packed, 300_001) == TEXT * 2)

    def test_a_task_that_fails_after_writing_is_retried(self) -> None:
        flaky = self.folder / "flaky"
        flaky.write_text(f'#!/bin/sh\n"{PIBZ}" "$@" && ! mkdir "{self.folder}/failed" 2>/dev/null\n')
        flaky.chmod(0o755)
        self.assertTrue(self.job("decompress", bz2.compress(TEXT, 1), 500_000, str(flaky)) == TEXT)
        self.assertTrue((self.folder / "failed").exists())

    def test_a_wrong_stream_crc_fails_the_job(self) -> None:
        packed = bytearray(bz2.compress(TEXT, 1))
        packed[-2] ^= 1
        self.assertIsNone(self.job("decompress", bytes(packed), 500_000))

    def test_lost_doubled_and_swapped_blocks_are_noticed(self) -> None:
        archive = self.folder / "a.bz2"
        archive.write_bytes(bz2.compress(TEXT[:350_000], 1) * 2)
        listed = json.loads(subprocess.check_output([PIBZ, "--list", "-v", "--json", archive]))["block_list"]
        blocks = [spark_pibz.Block(b["bit_offset"], b["bits"], b["size"], b["crc"]) for b in listed]
        spark_pibz.check_streams(archive, blocks)
        for i, block in enumerate(blocks):
            for instead in ([], [block, block], [blocks[i - 1]], [replace(block, crc=block.crc ^ 1)]):
                with self.assertRaises(spark_pibz.JobError):
                    spark_pibz.check_streams(archive, blocks[:i] + instead + blocks[i + 1 :])

    def test_text_file_splits_our_output_and_sees_every_line_once(self) -> None:
        from pyspark import SparkContext

        with SparkContext() as spark:
            for flags in ("-1", "-9", "-e"):
                archive = self.folder / f"lines{flags}.bz2"
                archive.write_bytes(subprocess.check_output([PIBZ, flags], input=TEXT))
                partitions = spark.textFile(archive.as_uri(), 7).glom().collect()
                self.assertGreater(sum(1 for lines in partitions if lines), 3)
                self.assertTrue([line for lines in partitions for line in lines] == LINES)


if __name__ == "__main__":
    unittest.main()
