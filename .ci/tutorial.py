"""Types the commands of docs/tutorial.md into one shell, and holds their output to what the page shows.

    python .ci/tutorial.py WHEEL

It works in the current folder. In the page's output, `...` stands for anything.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "tutorial.md"
END = "end of the block, status"


def steps():
    """Each block of commands, and the block of output that comes before the next."""
    found = []
    for kind, text in re.findall(r"(?ms)^```(sh|text)\n(.*?)^```", PAGE.read_text("utf-8")):
        if kind == "sh":
            found.append([text.replace("path/to/panelhil", shlex.quote(sys.argv[1])), ""])
        else:
            found[-1][1] += text
    return found


def typed(shell, commands):
    """The output, and 1 if any command failed."""
    serving = "sim serve" in commands
    if serving:  # the second terminal
        commands = f"({commands}) >served 2>&1 & until grep -qs Serving served; do kill -0 $! || break; sleep 1; done"
        commands += "\ncat served"
    shell.stdin.write(f"failed=0; {{\n{commands}\n}} </dev/null; echo {END} $failed\n")
    shell.stdin.flush()
    output = ""
    for line in shell.stdout:
        if line.startswith(END):
            return output, int(line.split()[-1])
        output += line
    sys.exit(f"The shell has gone:\n{output}")


def main():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(["bash"], text=True, start_new_session=True, **pipes) as shell:
        try:
            typed(shell, "export COLUMNS=80; trap failed=1 ERR")
            for commands, shown in steps():
                output, failed = typed(shell, commands)
                patterns = {line: ".*".join(map(re.escape, line.split("..."))) for line in shown.splitlines()}
                lacking = [line for line, pattern in patterns.items() if not re.search(pattern, output)]
                if lacking or failed != bool(re.search("FAIL|NOT VERIFIED|cannot be signed:$", shown, re.M)):
                    sys.exit(f"{commands}\n{output}\nFailed: {bool(failed)}. Not in the output: {lacking}")
                print(f"As the tutorial shows: {commands.splitlines()[-1]}", flush=True)
        finally:
            os.killpg(shell.pid, signal.SIGTERM)


main()
