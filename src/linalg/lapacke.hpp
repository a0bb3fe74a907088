#pragma once

#include <complex>

// Without these, lapacke.h takes C's complex.h, which defines the macro I.
#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>

#ifdef SPCA_USE_MKL
#include <mkl_cblas.h>
#include <mkl_lapacke.h>
#else
#include <cblas.h>
#include <lapacke.h>
#endif
