"""The toolchain under the compiled code, and every use of Numba's internals; see docs/native.md."""
