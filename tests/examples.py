"""Run every `sh` and `python` example of the README and the docs, a page at a time, in a scratch folder."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def check(page, folder):
    for name in ("docs", "tests"):
        (folder / name).symlink_to(ROOT / name)
    (folder / "results").mkdir()
    os.chdir(folder)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in re.findall(r"(?ms)^```(sh|python|yaml)\n(.*?)^```", page.read_text("utf-8")):
        if language == "python":
            exec(code, globals())  # later examples build on earlier ones
        elif language == "yaml":
            Path("example.yaml").write_text(code, "utf-8")
            subprocess.run(["sigmalab", "run", "example.yaml", "--dry-run"], check=True, env=environment)
        elif not code.startswith("make"):
            subprocess.run(["bash", "-e", "-c", code], check=True, env=environment)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or [
        ROOT / "README.md",
        *sorted(ROOT.glob("docs/*.md")),
    ]:
        print(f"== {page.name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            check(page, Path(scratch))
    print("Every example ran.")
