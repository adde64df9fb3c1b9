"""A bias to plant in a running model of tables, through the pipelines that any component may modify."""

import pandas as pd
import yaml
from vivarium.engine import Component


class ScaledRate(Component):
    """A component that multiplies one of a disease's rates by ``planted.scale``, except in the baseline."""

    CONFIGURATION_DEFAULTS = {"planted": {"rate": "", "scale": 1.0}}  # noqa: RUF012

    def setup(self, builder):
        self.scale = builder.configuration.planted.scale
        if builder.configuration.intervention.scenario != "baseline":
            builder.value.register_attribute_modifier(builder.configuration.planted.rate, self.multiplier)

    def multiplier(self, index):
        return pd.Series(self.scale, index=index)


def with_scaled_rate(path, folder, rate):
    """Copy a toy model, so that ``planted.scale`` acts on a rate such as ``chd.incidence_rate``."""
    specification = yaml.safe_load(path.read_text())
    specification["components"]["tests.planted"] = ["ScaledRate()"]
    specification["configuration"]["planted"] = {"rate": rate}
    (folder / "planted.yaml").write_text(yaml.safe_dump(specification))
    return folder / "planted.yaml"
