"""Finds the stationary distribution of two queues in tandem from a SciPy matrix, and draws it.

PYTHONPATH=build/lib/python python3 examples/from_python.py tandem.png
"""

import sys

import fsaising
import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from matplotlib.colors import LogNorm

# Each queue holds 0 to 99 jobs. Jobs arrive at rate 10, pass on at rate 10.5, and leave at rate 11.
places = 100
up, down, stay = sp.eye(places, k=1), sp.eye(places, k=-1), sp.eye(places)
rates = 10 * sp.kron(up, stay) + 10.5 * sp.kron(down, up) + 11 * sp.kron(stay, down)

x = fsaising.stationary(rates, kind="ctmc", relative=True).reshape(places, places)

jobs = np.arange(places)
print(f"The queues hold {x.sum(axis=1) @ jobs:.6f} and {x.sum(axis=0) @ jobs:.6f} jobs on average")
plt.colorbar(plt.imshow(x.T, origin="lower", norm=LogNorm()), label="probability")
plt.xlabel("jobs in the first queue")
plt.ylabel("jobs in the second queue")
plt.title("Two queues in tandem, in the long run")
plt.savefig(sys.argv[1] if len(sys.argv) > 1 else "tandem.png", dpi=120, bbox_inches="tight")
