"""Runs a page's snippets in order, as a reader would: one folder, one Python session, a new shell for each block."""

import json
import subprocess
import sys

if __name__ == "__main__":
    page, snippets = json.load(sys.stdin)
    session = {"__name__": "__main__"}
    for language, line, code in snippets:
        print(f"--- {page}:{line}", flush=True)
        if language == "python":
            exec(compile("\n" * (line - 1) + code, page, "exec"), session)
        elif subprocess.run(["bash", "-euo", "pipefail", "-c", code], stdin=subprocess.DEVNULL).returncode:
            sys.exit(f"{page}:{line}: this block failed")
