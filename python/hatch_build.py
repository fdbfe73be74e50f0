"""Bundles the Deno module into the package, as spamm/module."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

MODULE_FILES = ["mod.ts", "src", "native/prebuilt", "LICENSE"]


class BundleModule(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        # An editable install uses the clone's module, and a source distribution has its copy already.
        if version != "editable" and not (root / "spamm/module").exists():
            build_data["force_include"].update(
                {str(root.parent / name): f"spamm/module/{name}" for name in MODULE_FILES}
            )
