"""Every table of docs/speed.md: python benchmarks/speed.py. Run nothing else meanwhile."""

import flowgraph_speed
import other_tools
import solver_speed
from timing import print_machine

if __name__ == "__main__":
    print_machine()
    for part in (solver_speed, flowgraph_speed, other_tools):
        part.main()
