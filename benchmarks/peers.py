"""Usage: peers.py sklearn|abess MATRIX SAMPLES K M LOADINGS

Both files hold raw doubles, one variable or component after another.
"""

import json
import sys
import time
from collections.abc import Callable

import numpy as np


def scikit_learn(a: np.ndarray, k: int, m: int) -> Callable[[], np.ndarray]:
    """Its penalty is a threshold on |Aᵀu|. It gets, untimed, the largest that leaves k on every dense component."""
    from sklearn.decomposition import SparsePCA
    from sklearn.utils.extmath import randomized_svd

    left = randomized_svd(a, m, random_state=0)[0]
    alpha = np.sort(np.abs(a.T @ left), axis=0)[-k - 1].min()
    return lambda: SparsePCA(m, alpha=alpha, method="cd", random_state=0).fit(a).components_


def abess(a: np.ndarray, k: int, m: int) -> Callable[[], np.ndarray]:
    from abess.decomposition import SparsePCA

    sizes = np.zeros((a.shape[1], m))
    sizes[k - 1] = 1

    def solve() -> np.ndarray:
        # Given a wide matrix in place of its covariance, it returns dense loadings.
        sigma = a.T @ a / (len(a) - 1)
        # It refuses an eigenvalue that rounding has made negative.
        sigma[np.diag_indices_from(sigma)] += 1e-10 * np.trace(sigma)
        return np.asarray(SparsePCA(support_size=sizes).fit(Sigma=sigma, n=len(a), number=m).coef_.T)

    return solve


if __name__ == "__main__":
    matrix = np.fromfile(sys.argv[2]).reshape(-1, int(sys.argv[3])).T
    solve = {"sklearn": scikit_learn, "abess": abess}[sys.argv[1]](matrix, int(sys.argv[4]), int(sys.argv[5]))
    start = time.perf_counter()
    loadings = solve()
    print(json.dumps({"solve_seconds": time.perf_counter() - start}))
    np.ascontiguousarray(loadings).tofile(sys.argv[6])
