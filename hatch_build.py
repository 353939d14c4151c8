"""What a wheel carries besides the source: the workflow, and the search as machine code."""

import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class WheelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        editable = version == "editable"
        built = self._build_search(editable)
        if not editable:  # an editable install reads all this from the checkout
            for name in self.config["workflow"]:
                build_data["force_include"][name] = f"obct/_workflow/{name}"
            for path in built:
                build_data["force_include"][str(path)] = f"obct/search/prebuilt/{path.name}"

    def _build_search(self, for_this_machine: bool) -> list[Path]:
        sys.path.insert(0, self.root)
        try:
            from obct.native import targets
            from obct.search.compiling import SEARCH

            return SEARCH.prebuild(targets.usable()[:1] if for_this_machine else targets.allowed())
        except Exception as error:  # obct works without it, so nothing here may stop an install
            self.app.display_warning(f"The search is left to be compiled on first use. {error}")
            return []
        finally:
            sys.path.remove(self.root)
