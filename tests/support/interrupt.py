"""`interrupt.py DENO CELLS` runs cells on a real Deno kernel, and prints the outputs of each as JSON.

A cell that prints "stop me" is interrupted, as by the Stop button, and one that prints "stop me later" half a second
after that. One that has "stopAtBar" is, once its bar shows.
"""
import json
import sys
import time

from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec

PATIENCE_SECONDS = 300

deno, cells = sys.argv[1], json.loads(sys.argv[2])
manager = KernelManager()
manager._kernel_spec = KernelSpec(argv=[deno, "jupyter", "--quiet", "--kernel", "--conn", "{connection_file}"])
manager.start_kernel(stdout=sys.stderr)
client = manager.client()
client.start_channels()


def receive():
    """The next message, or None if the kernel has ended."""
    for _ in range(PATIENCE_SECONDS):
        if client.iopub_channel.socket.poll(1000):
            return client.get_iopub_msg()
        if not manager.is_alive():
            return None
    raise TimeoutError("The kernel is silent")


def execute(cell):
    request = client.execute(cell["code"])
    outputs = []
    is_idle = False
    is_stopped = False
    # Deno's kernel may report that it is idle before it sends the last output, so each cell names what to wait for.
    while not (is_idle and any(output["type"] in (cell["until"], "error") for output in outputs)):
        message = receive()
        if message is None:
            return [*outputs, {"type": "death"}]
        kind, content = message["msg_type"], message["content"]
        if message["parent_header"].get("msg_id") != request or kind == "execute_input":
            continue
        if kind == "status":
            is_idle = content["execution_state"] == "idle"
            continue
        outputs.append({"type": kind, **content})
        is_due = "stop me" in content.get("text", "") or (cell.get("stopAtBar") and kind == "display_data")
        if is_due and not is_stopped:
            time.sleep(0.5 if "later" in content.get("text", "") else 0)
            manager.interrupt_kernel()
            is_stopped = True
    return outputs


try:
    client.wait_for_ready(timeout=PATIENCE_SECONDS)
    print(json.dumps([execute(cell) for cell in cells]))
finally:
    client.stop_channels()
    manager.shutdown_kernel(now=True)
