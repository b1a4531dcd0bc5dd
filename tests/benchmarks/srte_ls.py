"""The peer srte-ls (github.com/rhartert/srte-ls), a local search for waypoints, from its binary."""

import gzip
import re
import subprocess
import tempfile
from pathlib import Path

ITERATIONS = 300_000


def solve(binary, graph, demands, limit):
    """Return its peak, its time, and the time of the shortest halved run that has the same peak."""
    with tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder, "demands")
        unpacked.write_bytes(gzip.decompress(Path(demands).read_bytes()))

        def run(iterations):
            options = ["-unary_weights=false", "-max_nodes=1", f"-max_iterations={iterations}"]
            command = [binary, f"-network={graph}", f"-demands={unpacked}", *options]
            text = subprocess.check_output(command, text=True, timeout=limit)
            peak = re.search(r"\(after\):\s*(\S+)", text)[1]
            return float(peak), int(re.search(r"total time \(ms\):\s*(\d+)", text)[1]) / 1000

        peak, seconds = run(ITERATIONS)
        sooner, iterations = seconds, ITERATIONS // 2
        while iterations and (shorter := run(iterations))[0] <= peak:
            sooner, iterations = shorter[1], iterations // 2
    return {"value": peak, "seconds": seconds, "seconds_to_peak": sooner}
