"""What a measurement was taken on."""

import datetime
import os
import platform
import re
from pathlib import Path
from typing import Any

from rlp.core.versions import versions


def provenance(command: str) -> dict[str, Any]:
    return {
        "command": command,
        "date": datetime.date.today().isoformat(),
        "machine": f"{_processor()}, {os.cpu_count()} cores, {platform.system()}",
        "versions": {"python": platform.python_version(), **versions()},
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()
