"""Fetch one file: retrieve.py PATH SHA256 URL TARGET."""

import sys
from pathlib import Path

from gridbend._util.errors import InputError
from gridbend.study.manifest import Download
from gridbend.study.retrieve import retrieve

*entry, target = sys.argv[1:]
download = Download(*entry)
try:
    retrieve(download, Path(target))
except (InputError, OSError) as error:
    sys.exit(f"error: {error}")
print(f"{target} has the SHA-256 {download.sha256}, as pinned for {download.url}")
