"""A Nipype plugin for one machine. Unlike MultiProc it never polls, and ends when a worker dies."""

import multiprocessing
import os
import sys
import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from nipype import Node
from nipype.pipeline.plugins.base import PluginBase
from nipype.utils.profiler import get_system_total_memory_gb

from sdncmv_bids.errors import SdncmvError


class WorkerPool(PluginBase):
    """Takes MultiProc's `n_procs`, `memory_gb` and `status_callback`."""

    def run(self, graph: Any, config: Any, updatehash: bool = False) -> None:
        # A forked worker already has the libraries and kernels loaded.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        others = set(multiprocessing.active_children())
        pool = ProcessPoolExecutor(self.plugin_args["n_procs"], context, _end_with, (os.getpid(),))
        try:
            self._run_nodes(graph.copy(), pool)
        except BrokenProcessPool as error:
            raise SdncmvError(
                "A worker process was killed, most likely for lack of memory. Finished results are "
                "kept: run again with more memory, a smaller --n-cpus, or --mem-mb."
            ) from error
        finally:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            pool.shutdown(cancel_futures=True)

    def _run_nodes(self, left: Any, pool: ProcessPoolExecutor) -> None:
        cpus, tell = self.plugin_args["n_procs"], self.plugin_args["status_callback"]
        memory = float(self.plugin_args.get("memory_gb") or 0.9 * get_system_total_memory_gb())
        running: dict[Future[None], Node] = {}
        while left:
            ready = (n for n, before in left.in_degree if not before and n not in running.values())
            for node in sorted(ready, key=lambda node: -getattr(node, "priority", 0)):
                nodes = [*running.values(), node]
                fits = (
                    sum(n.n_procs for n in nodes) <= cpus and sum(n.mem_gb for n in nodes) <= memory
                )
                if fits or not running:
                    tell(node, "start")
                    running[pool.submit(_run_node, node)] = node
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                future.result()
                tell(running[future], "end")
                left.remove_node(running.pop(future))


def _run_node(node: Node) -> None:
    node.run()  # Its result is on disk, and need not travel back.


def _end_with(parent: int) -> None:
    """A worker whose parent is killed would otherwise wait for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
