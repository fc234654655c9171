"""Compilation, PyTensor operations, SIMD, the elimination tape, pickling, and what is asked of the system."""
