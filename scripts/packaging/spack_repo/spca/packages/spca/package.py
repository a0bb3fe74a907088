from pathlib import Path

from spack.package import depends_on, extends, variant, version
from spack_repo.builtin.build_systems.cmake import CMakePackage


class Spca(CMakePackage):
    """Sparse principal component analysis for MPI clusters."""

    # The checkout that this file is in.
    git = Path(__file__).resolve().parents[6].as_uri()

    version("main", branch="main")

    variant("python", default=False, description="Build the Python module")
    variant("formats", default=True, description="Read archives, Excel, zarr, classic netCDF, VCF and BCF")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.22:", type="build")
    depends_on("openmpi")
    depends_on("scalapack")
    depends_on("blas")
    depends_on("lapack")
    depends_on("hdf5@1.10:")
    depends_on("boost@1.70: +program_options")
    depends_on("highway@1.0.3:")
    depends_on("fmt@9:")
    depends_on("nlohmann-json@3.9:")
    depends_on("fast-float")
    depends_on("liblzf")
    depends_on("utf8proc")
    depends_on("libdeflate")
    depends_on("zlib-api")
    depends_on("iconv")
    for _name in ("libarchive", "expat", "c-blosc", "zstd", "netcdf-c", "htslib"):
        depends_on(_name, when="+formats")

    extends("python", when="+python")
    depends_on("python@3.10:", when="+python", type=("build", "link", "run"))
    depends_on("py-nanobind@2.12:3", when="+python", type="build")
    for _name in ("py-numpy@1.23:", "py-scipy@1.9:", "py-scikit-learn@1.6:", "py-mpi4py"):
        depends_on(_name, when="+python", type="run")

    def cmake_args(self) -> list[str]:
        arguments = [
            self.define("SPCA_BUILD_TESTS", False),
            self.define("ScaLAPACK_LIBRARIES", self.spec["scalapack"].libs.joined(";")),
            self.define_from_variant("SPCA_BUILD_PYTHON", "python"),
        ]
        if self.spec.satisfies("+python"):
            arguments.append(self.define("SPCA_PYTHON_DESTINATION", self.spec["python"].package.platlib))
        return arguments
