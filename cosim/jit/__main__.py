"""A helper process, which :mod:`cosim.jit.ahead` starts."""

import sys

from cosim.jit.ahead import assist

if __name__ == "__main__":
    assist(sys.argv[1:])
