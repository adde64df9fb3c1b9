"""Write the synthetic example's tables, artifact and figure again: python artifacts/generate.py"""

from pathlib import Path

import vivarium_blame
from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.inputs.example import write_example

if __name__ == "__main__":
    here = Path(__file__).parent
    write_example(here / "example")
    build_artifact(here / "example", here / "example.hdf")
    results = vivarium_blame.run(here.parent / "model_specifications" / "example.yaml")
    results.plot_blame().savefig(here.parent / "docs" / "blame.png", dpi=130)
