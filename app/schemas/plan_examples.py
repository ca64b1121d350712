"""An example request of each kind of plan, for the API's reference and the planning page."""

from typing import Any

from app.schemas.demonstrations import DEMONSTRATION_EXAMPLE

_MEAN_LIVES = {
    "distribution": "exponential",
    "laws": [{"stress": "voltage", "law": "linear"}],
    "lives": [{"stress": {"voltage": 15}, "mean_life": 100}, {"stress": {"voltage": 20}, "mean_life": 30}],
}
_STEPS = {"planning_values": _MEAN_LIVES, "use": {"voltage": 10}, "units": 40, "time_unit": "hours"}
_VOLTAGES = [{"voltage": 15}, {"voltage": 20}, {"voltage": 25}]
_LINEAR = [{"stress": "temperature", "law": "linear"}]
PLAN_EXAMPLES: dict[str, dict[str, Any]] = {
    "step_duration": {"kind": "step_duration", **_STEPS, "stresses": _VOLTAGES[:2], "overall_remove_fraction": 0.1},
    "step_times": {"kind": "step_times", **_STEPS, "stresses": _VOLTAGES, "max_time": 90, "min_step": 5},
    "next_inspection": {"kind": "next_inspection", **_STEPS, "stresses": _VOLTAGES, "times": [50]},
    "one_shot": {
        "kind": "one_shot",
        "planning_values": {
            "model": {"distribution": "weibull", "scale": _LINEAR, "shape": _LINEAR},
            "parameters": {
                "intercept": 5.7,
                "coef[temperature]": -0.05,
                "shape_intercept": -0.6,
                "shape_coef[temperature]": 0.03,
            },
        },
        "stresses": [{"temperature": 30}, {"temperature": 40}, {"temperature": 50}],
        "use": {"temperature": 25},
        "mission_time": 60,
        "unit_cost": 1100,
        "running_costs": [100, 150, 200],
        "max_time": 60,
        "min_per_inspection": 20,
        "budget": 300000,
        "time_unit": "months",
    },
    "constant_stress": {
        "kind": "constant_stress",
        "planning_values": {
            "distribution": "weibull",
            "laws": [{"stress": "temperature", "law": "arrhenius", "unit": "C"}],
            "shape": 1.667,
            "lives": [
                {"stress": {"temperature": 50}, "time": 183, "probability": 0.001},
                {"stress": {"temperature": 120}, "time": 183, "probability": 0.9},
            ],
        },
        "use": {"temperature": 50},
        "highest": {"temperature": 120},
        "units": 300,
        "max_time": 183,
        "probability": 0.1,
        "levels": 3,
        "time_unit": "days",
    },
    "demonstration": DEMONSTRATION_EXAMPLE,
}
