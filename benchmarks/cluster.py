"""Measures how much of a cold build on a cluster stays on the client, which is what bounds the gain from more machines.

It starts a Dask scheduler and workers on loopback, and counts processor time, so it needs no idle cores.
"""

import argparse
import logging
import resource
import time

import psutil
from distributed import Client, LocalCluster

from benchmarks import workload
from benchmarks.measuring import MEGABYTE, scratch, shaderbuild

HOST = "127.0.0.1"


def children_seconds() -> float:
    """Of those that have ended."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def worker_seconds(client: Client) -> float:
    return sum(client.run(lambda: sum(psutil.Process().cpu_times()[:2])).values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--kind", choices=["engine", "materials"], default="materials")
    parser.add_argument("--variants", type=int, default=4096, help="a power of two, 8 or more")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    places = {"host": HOST, "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": f"{HOST}:0"}}
    with (
        scratch() as folder,
        LocalCluster(
            n_workers=args.workers, threads_per_worker=1, memory_limit=0, silence_logs=logging.CRITICAL, **places
        ) as cluster,
        Client(cluster) as client,
    ):
        workload.write(args.kind, folder, variants=args.variants)
        before = (children_seconds(), worker_seconds(client), time.process_time())
        shaderbuild(folder, "build", "--cluster", cluster.scheduler_address)
        after = (children_seconds(), worker_seconds(client), time.process_time())
        size = sum(path.stat().st_size for path in folder.glob("out/*/*"))
    here, there, scheduler = (end - start for start, end in zip(before, after, strict=True))
    print(f"client     {here:7.1f} s  {here / (here + there):.1%} of the work, and {size / MEGABYTE:.0f} MB of outputs")
    print(f"workers    {there:7.1f} s")
    print(f"scheduler  {scheduler:7.1f} s")
    for workers in (10, 100):
        gain = (here + there) / max(here, there / workers)
        print(f"with {workers} workers, at best {gain:.1f} times as fast as one core")


if __name__ == "__main__":
    main()
