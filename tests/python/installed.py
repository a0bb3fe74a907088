"""Usage: installed.py FIRST_IMPORT wheel|git. Checks an installed package beside NumPy's BLAS and h5py's HDF5."""

import importlib
import re
import sys
from pathlib import Path

importlib.import_module(sys.argv[1])
h5py, np, spca, scipy_io = map(importlib.import_module, ("h5py", "numpy", "spca", "scipy.io"))
package = Path(spca.__file__).parent
assert package.is_relative_to(sys.prefix) and not spca.has_mpi
assert all((package / name).exists() for name in ("py.typed", "_core.pyi", "_keywords.pyi"))

x = np.random.default_rng(0).integers(3, size=(50, 8)).astype(float)
with h5py.File("data.h5", "w") as file:
    file.create_dataset("X", data=x, compression="lzf")
with scipy_io.netcdf_file("data.nc", "w") as file:
    file.createDimension("time", 50)
    file.createDimension("station", 8)
    file.createVariable("x", "d", ("time", "station"))[:] = x
lines = ["##fileformat=VCFv4.2", "##contig=<ID=1>", '##FORMAT=<ID=GT,Number=1,Type=String,Description="Call">']
lines.append("\t".join("#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT".split() + [f"p{i}" for i in range(50)]))
for j, column in enumerate(x.T.astype(int)):
    lines.append("\t".join(f"1 {j + 1}0000000 rs{j} A G . . . GT".split() + [("0/0", "0/1", "1/1")[c] for c in column]))
Path("data.vcf").write_text("\n".join(lines) + "\n")

for given in (x, "data.h5", "data.nc", "data.vcf"):
    spca.SparsePCA(2, certify=True, quiet=True).fit(given).save("result.h5")
    with h5py.File("result.h5") as file:
        np.testing.assert_allclose(file["explained_variance"], np.linalg.eigvalsh(np.cov(x.T))[:-3:-1])

libraries = set(re.findall(r"/\S+\.so\S*", Path("/proc/self/maps").read_text()))
assert not [library for library in libraries if "libmpi" in library]
if sys.argv[2] == "wheel":
    ours = [library for library in libraries if re.search("blas|lapack|hdf5|hwy|libfmt|libhts|netcdf|gomp", library)]
    assert all(library.startswith(sys.prefix) for library in ours), ours
