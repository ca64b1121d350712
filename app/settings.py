"""Settings. Each is also an environment variable: `max_rows` is LIFETEST_MAX_ROWS."""

import math
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from platformdirs import user_data_path
from pydantic import BaseModel, Field, PositiveFloat, PositiveInt, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import TooLarge

VERSION = version("lifetest")
MEGABYTE = 2**20


class Limits(BaseModel):
    max_upload_mb: PositiveFloat = 64
    max_unpacked_mb: PositiveFloat = 200
    max_rows: PositiveInt = 1_000_000
    max_columns: PositiveInt = 200
    max_cells: PositiveInt = 8_000_000
    max_json_depth: PositiveInt = 20
    max_json_values: PositiveInt = 1_000_000
    max_units: PositiveInt = 1_000_000_000
    max_steps: PositiveInt = 100
    max_causes: PositiveInt = 20
    max_stresses: PositiveInt = 20
    max_levels: PositiveInt = 100
    max_parameters: PositiveInt = 200
    max_replicates: PositiveInt = 1_000_000
    max_sample_rows: PositiveInt = 2_000_000
    max_work: PositiveFloat = 1e10
    max_exact_units: PositiveInt = 20_000
    max_exact_units_compound: PositiveInt = 2_000
    max_plan_search: PositiveInt = 2_000_000
    max_versions: PositiveInt = 200
    max_revised_rows: PositiveInt = 100_000
    max_result_rows: PositiveInt = 100_000
    max_chart_work: PositiveFloat = 3e8
    max_queue: PositiveInt = 100
    max_views: PositiveInt = 100

    def check(self, setting: str, amount: float, subject: str, remedy: str) -> None:
        """Refuse `amount` of `subject` (a plural, such as "rows") if it is past the limit named `setting`."""
        limit = getattr(self, setting)
        if amount > limit:
            raise TooLarge(
                f"{math.ceil(min(amount, 1e300)):,} {subject} are more than the limit of {limit:,.12g}. {remedy} "
                f"Whoever runs this server can raise LIFETEST_{setting.upper()}.",
                setting=setting,
                limit=limit,
            )


class Settings(Limits, BaseSettings):
    model_config = SettingsConfigDict(env_prefix="LIFETEST_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Field(default_factory=lambda: user_data_path("lifetest", appauthor=False))
    database_url: SecretStr | None = None
    dask_scheduler: str | None = None
    workers: PositiveInt | None = None
    token: SecretStr | None = None
    allowed_hosts: str = ""
    trusted_proxies: str = "127.0.0.1"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
