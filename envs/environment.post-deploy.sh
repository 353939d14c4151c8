#!/usr/bin/env bash
# Snakemake runs this in the new conda environment, to add obct: the very copy that plans the study,
# which the workflow names in OBCT_LOCATION. The environment's own packages keep precedence.
set -euo pipefail
python - <<'PYTHON'
import os, pathlib, sysconfig

location = os.environ.get("OBCT_LOCATION", os.getcwd())
line = f"import os, sys; sys.path.append(os.environ.get('OBCT_LOCATION', {location!a}))\n"
pathlib.Path(sysconfig.get_path("purelib"), "obct.pth").write_text(line)
PYTHON
