"""The work-permit board at its usual size, and larger."""

from collections.abc import Callable

from tests.barriers.sites import large_site
from workbench import barriers


def workload(factor: int) -> Callable[[], object]:
    """Detectors on a board of ten concurrent permits: 40 times the factor."""
    site = large_site(detectors=40 * factor, permits=10, threshold=1e-6)
    return lambda: barriers.review(site, progress=False)
