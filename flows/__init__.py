"""The Prefect flows. Their parameters are paths, names and dates, as Prefect stores them."""

import os

# Prefect reads these when it is imported, and the servers and workers that it starts inherit them.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120",
}.items():
    os.environ.setdefault(_name, _value)

# A proxy cannot reach this machine's own Prefect server.
_direct = [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1", "localhost"]
if _direct[0] != "*" and any(name.lower() in ("http_proxy", "all_proxy") for name in os.environ):
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join(filter(None, _direct))
