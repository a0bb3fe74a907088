"""Made-up genotypes, and plink's files of them."""

import numpy as np


def make_calls(people, variants, seed=0):
    random = np.random.default_rng(seed)
    frequencies = np.clip(random.uniform(0, 0.6, variants) + random.normal(0, 0.1, (2, variants)), 0, 1)
    draws = random.random((2, people, variants))
    for j in range(1, variants):
        draws[:, :, j] = np.where(random.random((2, people)) < 0.7, draws[:, :, j - 1], draws[:, :, j])
    calls = (draws < frequencies[np.arange(people) % 2]).sum(axis=0).astype(float)
    calls[random.random(calls.shape) < random.uniform(0, 0.1, variants)] = np.nan
    return calls


CALLS = make_calls(83, 140)
CHROMOSOMES = 1 + np.arange(140) // 50


def write_bed(folder, calls=CALLS, chromosomes=CHROMOSOMES, spacing=10**7):
    codes = np.zeros((calls.shape[1], -(-len(calls) // 4) * 4), np.uint8)
    codes[:, : len(calls)] = np.select([calls.T == 2, calls.T == 1, calls.T == 0], [0, 2, 3], 1)
    packed = (codes.reshape(len(codes), -1, 4) << np.array([0, 2, 4, 6], np.uint8)).sum(axis=2, dtype=np.uint8)
    (folder / "x.bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    (folder / "x.bim").write_text("".join(f"{c} rs{j} 0 {1 + spacing * j} A G\n" for j, c in enumerate(chromosomes)))
    (folder / "x.fam").write_text("".join(f"pop{i % 2} id{i} 0 0 0 -9\n" for i in range(len(calls))))
    return folder / "x.bed"
