"""How the shock engines' functions are compiled."""

import numba

kernel = numba.njit(error_model="numpy", cache=True, nogil=True)
helper = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
# For one that makes no array. Counting references to its arguments would cost more than its arithmetic.
inner = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
# For a small one that runs at every shock or piece.
inline = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False, forceinline=True)
