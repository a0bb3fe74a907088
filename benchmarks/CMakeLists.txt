add_executable(spca_benchmark baselines.cpp cases.cpp)
target_link_libraries(spca_benchmark PRIVATE spca_internal spca_session LAPACKE::LAPACKE)
target_compile_options(spca_benchmark PRIVATE -fopenmp-simd -fno-trapping-math)
