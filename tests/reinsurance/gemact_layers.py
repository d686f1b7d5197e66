"""Writes gemact_layers.json. Run it by hand, in an environment of its own that has gemact."""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np

POISSON = {"dist": "poisson", "par": {"mu": 4}}
OVERDISPERSED = {"dist": "nbinom", "par": {"n": 5, "p": 0.2}}
PARETO = {"dist": "genpareto", "par": {"c": 0.7, "scale": 10, "loc": 0}}
LOGNORMAL = {"dist": "lognormal", "par": {"shape": 1.3, "scale": 8}}
CASES = [
    (POISSON, PARETO, {"cover": 40, "deductible": 10}),
    (POISSON, PARETO, {"cover": 40, "deductible": 10, "n_reinst": 2, "reinst_percentage": 1}),
    (
        POISSON,
        PARETO,
        {"cover": 100, "deductible": 50, "aggr_deductible": 30, "n_reinst": 1, "reinst_percentage": 0.5},
    ),
    (OVERDISPERSED, LOGNORMAL, {"cover": 50, "deductible": 25, "aggr_deductible": 60, "aggr_cover": 400}),
    (
        OVERDISPERSED,
        LOGNORMAL,
        {"cover": 80, "deductible": 40, "n_reinst": 3, "reinst_percentage": [0, 0.5, 1.0], "share": 0.6},
    ),
]


def priced(count, severity, layer):
    import gemact

    terms = {key: np.array(value) if isinstance(value, list) else value for key, value in layer.items()}
    model = gemact.LossModel(
        frequency=gemact.Frequency(**count),
        severity=gemact.Severity(**severity),
        policystructure=gemact.PolicyStructure(layers=gemact.Layer(**terms)),
        aggr_loss_dist_method="fft",
        sev_discr_method="massdispersal",
        n_sev_discr_nodes=2001,
        sev_discr_step=layer["cover"] / 2000,
        n_aggr_dist_nodes=2**17,
    )
    return {
        "count": count,
        "severity": severity,
        "layer": layer,
        "pure_premium": float(model.pure_premium_dist[0]),
        "standard_deviation": float(model.std()),
        "quantile_90": float(model.ppf(0.9)),
    }


if __name__ == "__main__":
    found = {"gemact": version("gemact"), "cases": [priced(*case) for case in CASES]}
    Path(__file__).with_suffix(".json").write_text(json.dumps(found, indent=1) + "\n")
