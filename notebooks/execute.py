"""For run.ts: `execute.py NOTEBOOK RESULT KERNEL` executes one notebook with nbconvert's own executor."""
import queue
import sys
from pathlib import Path

import nbformat
from nbconvert.preprocessors import ExecutePreprocessor

QUIET_SECONDS = 0.1


async def collect_late_outputs(cell, cell_index, execute_reply):
    """Deno's kernel now and then reports that it is idle before it sends a cell's last outputs."""
    while True:
        try:
            message = await executor.kc.iopub_channel.get_msg(timeout=QUIET_SECONDS)
        except queue.Empty:
            return
        if message["parent_header"].get("msg_id") == execute_reply["parent_header"]["msg_id"]:
            executor.process_message(message, cell, cell_index)


source, result, kernel = sys.argv[1:]
executor = ExecutePreprocessor(kernel_name=kernel, record_timing=False, on_cell_executed=collect_late_outputs)
try:
    notebook = nbformat.read(source, as_version=4)
    executor.preprocess(notebook, {"metadata": {"path": str(Path(source).parent)}})
except Exception as error:
    sys.exit(str(error) or repr(error))
notebook.metadata.kernelspec = {"display_name": "Deno", "language": "typescript", "name": "deno"}
nbformat.write(notebook, result)
