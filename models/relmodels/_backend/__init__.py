"""Compilation, PyTensor operations, SIMD, the elimination tape, threads, caches and pickling."""
