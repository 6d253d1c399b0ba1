"""The Toolbox for Adaptive Fourier Decomposition, called in an environment of its own.

It needs an old NumPy, which has wheels up to Python 3.11, and its licence (CC BY-NC-ND) allows no
copying. So this file installs it from PyPI, and then runs itself there as a script.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

ENVIRONMENT = Path(os.environ.get("AFD_ENVIRONMENT", Path(__file__).parent / ".venv-afd"))

_TOOLBOX = "toolbox-for-adaptive-fourier-decomposition==2.1.2"
_NEEDS = ["numpy==1.23.5", "scipy==1.11.4", "matplotlib==3.7.5", "joblib", "mat73"]
_REPEATS = 15


def decompose(samples: Any, terms: int, environment: Path) -> tuple[float, Any]:
    """The least CPU time of the fast method with radii 0, 0.01, …, 0.99, and the points chosen."""
    question = {"samples": samples.view(float).tolist(), "terms": terms}
    finished = subprocess.run(
        [_python(environment), __file__],
        input=json.dumps(question),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "agg"},
    )
    answer = json.loads(finished.stdout.splitlines()[-1])
    return answer["seconds"], np.array(answer["points"]).view(complex)


def _python(environment: Path) -> Path:
    python, ready = environment / "bin" / "python", environment / "ready"
    if not ready.exists():
        base = sys.executable if sys.version_info[:2] == (3, 11) else shutil.which("python3.11")
        if base is None:
            raise RuntimeError("the AFD toolbox needs python3.11 on the PATH")
        subprocess.run([base, "-m", "venv", environment], check=True)
        for packages in _NEEDS, ["--no-deps", _TOOLBOX]:
            subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        ready.touch()
    return python


def _answer(samples: list[float], terms: int) -> dict[str, Any]:
    from AFDCal import AFDCal

    seconds = []
    for _ in range(_REPEATS):
        afd = AFDCal()
        afd.loadInputSignal(np.array(samples).view(complex)[None])
        afd.setDecompMethod(2)  # single channel, fast
        afd.setDicGenMethod(2)  # on circles
        afd.genDic(0.01, 1.0)
        afd.genEva()
        if np.size(afd.dic_an) != 100:
            raise RuntimeError(f"the toolbox made {np.size(afd.dic_an)} radii, not 100")
        start = time.process_time()
        afd.init_decomp()
        for _ in range(terms - 1):
            afd.nextDecomp()
        seconds.append(time.process_time() - start)
    return {"seconds": min(seconds), "points": np.array(afd.an[0], complex).view(float).tolist()}


if __name__ == "__main__":
    print(json.dumps(_answer(**json.load(sys.stdin))))
