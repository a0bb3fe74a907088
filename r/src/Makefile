# R runs this. CMake builds the library in engine/ without MPI, and the binding with it.
all: spca.so

spca.so: FORCE
	cmake -S . -B build -DCMAKE_BUILD_TYPE=Release -DSPCA_RSCRIPT="$(R_HOME)/bin/Rscript" --log-level=WARNING
	MAKEFLAGS= cmake --build build --target spca_r --parallel "$${CMAKE_BUILD_PARALLEL_LEVEL:-2}"
	cp build/spca.so spca.so

clean:
	rm -rf build spca.so

FORCE:

.PHONY: all clean
