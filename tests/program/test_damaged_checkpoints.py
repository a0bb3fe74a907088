"""Checkpoints whose checksums are right and whose content is not."""

import struct
import zlib

import pytest
from harness import correlated, refusal, save, spca

MARK = b"spca-checkpoint 1\n"


def words(*numbers):
    return struct.pack(f"={len(numbers)}q", *numbers)


def block(content):
    return words(len(content), zlib.crc32(content)) + content


@pytest.mark.parametrize(
    ("rest", "part"),
    [
        (words(1, 1, 0, 1, 0, 1, 1), words(1, 1, 0, 0)),
        (words(1, 1, 0, 1, 0, 1, 1), words(1, 1, 99, 1, 0)),
        (words(1, 1, 0, 1, 0, 1, 2), words(1, 0, 0)),
        (words(1, 1, 0, 0, 0), words(0)),
        (words(1, -1), words(0)),
    ],
    ids=["an index without a value", "no such variable", "too few vectors", "a key without a state", "negative count"],
)
def test_an_inconsistent_checkpoint_is_refused(tmp_path, rest, part):
    saved = tmp_path / "saved"
    job = ["fit", save(tmp_path / "x.h5", correlated(30, 20)), "-k", 3, "-o", tmp_path / "r.h5", "--checkpoint", saved]
    spca(*job, "--wall-time", 1e-6, code=75)
    # The run's identity and its seconds stay; `rest` has the ranks, keys, states and counts of vectors.
    shared = saved.read_bytes()[len(MARK) + 16 :]
    end = 8
    for _ in range(struct.unpack_from("=q", shared)[0]):
        end += 8 + struct.unpack_from("=q", shared, end)[0]
    saved.write_bytes(MARK + block(shared[: end + 8] + rest) + block(part))
    assert "is damaged" in refusal(*job, ranks=2)
