#pragma once
#include <cstdio>
#include <cstdlib>
#include "core/stopwatch.hpp"
namespace spca { inline double trace_now() { static Stopwatch c; return c.seconds(); } }
#define TRACE(comm, ...) do { if (std::getenv("TR") && (comm).is_root()) { std::fprintf(stderr, "%7.2f ", spca::trace_now()); std::fprintf(stderr, __VA_ARGS__); std::fputc(10, stderr);} } while (0)
#define KNOB(n, d) ([] { static const double v = std::getenv("K" n) ? std::atof(std::getenv("K" n)) : d; return v; }())
