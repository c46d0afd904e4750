"""The small compiler that kernels are written in: SIMD lanes, the walker and the compile cache.

It is the only code that knows LLVM, and it names no filter.
"""
