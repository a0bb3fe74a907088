add_executable(spca_benchmark baselines.cpp cases.cpp)
target_link_libraries(spca_benchmark PRIVATE spca_internal spca_session LAPACKE::LAPACKE)
target_compile_options(spca_benchmark PRIVATE -fopenmp-simd -fno-trapping-math)

add_library(spca_critical_path MODULE critical_path.cpp)
target_link_libraries(spca_critical_path PRIVATE MPI::MPI_CXX)
add_dependencies(spca_benchmark spca_critical_path)
