"""Write the synthetic example's tables and artifact again: python artifacts/generate.py"""

from pathlib import Path

from vivarium_blame.inputs.artifact import build_artifact
from vivarium_blame.inputs.example import write_example

if __name__ == "__main__":
    here = Path(__file__).parent
    write_example(here / "example")
    build_artifact(here / "example", here / "example.hdf")
